//go:build gc

package inspection

import (
	"fmt"
	"io"

	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/internal/plot"
	"github.com/pagebench/pagebench/results"
)

func writePage(w io.Writer, document *doc.Document, format Format) error {
	switch format {
	case Markdown:
		return document.WriteMarkdown(w)
	case HTML:
		return document.WriteHTML(w)
	}
	return fmt.Errorf("%q is not a format of an inspection", format)
}

func historyFigure(inspection *results.Inspection) doc.Figure {
	if len(inspection.History) < 2 {
		return doc.Figure{}
	}
	return doc.Figure{
		Name:  "history",
		Title: "Resident memory over time",
		Reading: "The blue area is the part on large pages. If the top line rises as that area grows, " +
			"khugepaged may be filling blocks that the program uses only in part.",
		Drawing: plot.Coverage(inspection.History),
	}
}

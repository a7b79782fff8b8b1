//go:build gc

package inspection

import (
	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/internal/inspect/inspected"
	"github.com/pagebench/pagebench/internal/plot"
)

func historyFigure(inspection *inspected.Inspection) doc.Figure {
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

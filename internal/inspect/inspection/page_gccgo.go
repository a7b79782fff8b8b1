//go:build gccgo

package inspection

import (
	"fmt"
	"io"

	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/results"
)

func writePage(_ io.Writer, _ *doc.Document, format Format) error {
	return fmt.Errorf("this build, made with gccgo, has no format %s; use text or json", format)
}

func historyFigure(*results.Inspection) doc.Figure { return doc.Figure{} }

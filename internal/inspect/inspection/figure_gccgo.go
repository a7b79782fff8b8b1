//go:build gccgo

package inspection

import (
	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/internal/inspect/inspected"
)

func historyFigure(*inspected.Inspection) doc.Figure { return doc.Figure{} }

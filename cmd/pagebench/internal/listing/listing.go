// Package listing writes the text of the commands that the gccgo build has too, and that
// therefore cannot use package report.
// Start at [Host], [Checks] or [Plan].
package listing

import (
	"fmt"
	"io"
	"strings"

	"github.com/pagebench/pagebench/internal/text"
)

const width = 100

// page gathers text, so that writing can fail in one place only.
type page struct{ strings.Builder }

func (p *page) line(format string, values ...interface{}) { fmt.Fprintf(p, format+"\n", values...) }

// wrapped writes the prose after the label, with later lines indented as far.
func (p *page) wrapped(label, prose string) {
	lines := text.Fill(strings.Fields(prose), width-len(label))
	wrapped := label + strings.Join(lines, "\n"+strings.Repeat(" ", len(label)))
	p.line("%s", strings.TrimRight(wrapped, " "))
}

func (p *page) flush(w io.Writer) error {
	_, err := io.WriteString(w, text.PrintableLines(p.String()))
	return err
}

// Package listing writes the text of the commands that the gccgo build has too, and that
// therefore cannot use package report.
package listing

import (
	"fmt"
	"io"
	"strings"

	"github.com/pagebench/pagebench/cmd/pagebench/internal/cli"
)

const width = 100

// page gathers text, so that writing can fail in one place only.
type page struct{ strings.Builder }

func (p *page) line(format string, values ...interface{}) { fmt.Fprintf(p, format+"\n", values...) }

// wrapped writes the text after the label, with later lines indented as far.
func (p *page) wrapped(label, text string) {
	line, empty := label, true
	for _, word := range strings.Fields(text) {
		if !empty && len(line)+1+len(word) > width {
			p.line("%s", line)
			line = strings.Repeat(" ", len(label))
			empty = true
		}
		if !empty {
			line += " "
		}
		line += word
		empty = false
	}
	p.line("%s", strings.TrimRight(line, " "))
}

func (p *page) flush(w io.Writer) error {
	_, err := io.WriteString(w, cli.Printable(p.String()))
	return err
}

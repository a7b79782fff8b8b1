// Package progress shows how far a run has come.
// Start at [New].
package progress

import (
	"fmt"
	"io"
	"os"
	"strings"
	"time"
)

const barWidth = 30

// Bar redraws one line on a terminal, and writes nothing anywhere else. It uses no escape codes.
type Bar struct {
	out   io.Writer // nil if not a terminal
	drawn int
}

// New returns a bar on the stream.
func New(stream io.Writer) *Bar {
	if file, isFile := stream.(*os.File); isFile && os.Getenv("TERM") != "dumb" {
		if info, err := file.Stat(); err == nil && info.Mode()&os.ModeCharDevice != 0 {
			return &Bar{out: file}
		}
	}
	return &Bar{}
}

// Line is the bar's text.
func Line(done, total int, remaining time.Duration) string {
	filled := barWidth * done / total
	return fmt.Sprintf("[%s%s] %d/%d trials, about %s left",
		strings.Repeat("#", filled), strings.Repeat(".", barWidth-filled), done, total, remaining.Round(time.Second))
}

// Show replaces the line.
func (b *Bar) Show(line string) {
	if b.out != nil {
		fmt.Fprintf(b.out, "\r%-*s", b.drawn, line)
		b.drawn = len(line)
	}
}

// Clear takes the bar away, so that other text can follow.
func (b *Bar) Clear() {
	if b.drawn > 0 {
		b.Show("")
		fmt.Fprint(b.out, "\r")
	}
}

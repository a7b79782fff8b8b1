package supervise

import (
	"bufio"
	"fmt"
	"os"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/pagebench/pagebench/results/text"
)

// transcript keeps the end of a command's output, and the last match of each metric.
type transcript struct {
	last    []string
	matches []string
	done    chan struct{}
	source  *os.File
}

func record(output *os.File, metrics []*regexp.Regexp) *transcript {
	const (
		keptLines   = 20
		longestLine = 64 << 10
	)
	t := &transcript{matches: make([]string, len(metrics)), done: make(chan struct{}), source: output}
	go func() {
		defer close(t.done)
		defer output.Close()
		for lines := bufio.NewReaderSize(output, longestLine); ; {
			line, _, err := lines.ReadLine()
			if err != nil {
				return
			}
			t.last = append(t.last, fmt.Sprintf("%.300s", line))
			if len(t.last) > keptLines {
				t.last = t.last[1:]
			}
			for i, metric := range metrics {
				if found := metric.FindSubmatch(line); len(found) > 1 {
					t.matches[i] = string(found[1])
				} else if found != nil {
					t.matches[i] = string(found[0])
				}
			}
		}
	}()
	return t
}

func (t *transcript) ending() string {
	if len(t.last) == 0 {
		return "; it printed nothing"
	}
	return "; its last output was:\n  " + strings.Join(t.last, "\n  ")
}

// figures returns the number that each metric last matched. A comma is an error, since it could separate
// either thousands or decimals. Only the first metric must be above 0, because the answer rests on its ratios.
func (t *transcript) figures(patterns []string) ([]float64, error) {
	var values []float64
	for i, match := range t.matches {
		if match == "" {
			return nil, fmt.Errorf("no line of the command's output matches --metric %s", text.Quote(patterns[i]))
		}
		value, err := strconv.ParseFloat(strings.TrimSpace(match), 64)
		usable := value > 1e-30 && value < 1e30 || value == 0 && i > 0
		if err != nil || !usable {
			return nil, fmt.Errorf("--metric matched %q, which is not a plain number above 0; "+
				"its first group must hold just such a number", match)
		}
		values = append(values, value)
	}
	return values, nil
}

// await returns once the output has ended, which it has unless something outside the tree holds the pipe.
func (t *transcript) await() {
	if t.done == nil {
		return
	}
	_ = t.source.SetReadDeadline(time.Now().Add(5 * time.Second)) // It fails if the pipe is closed already.
	<-t.done
}

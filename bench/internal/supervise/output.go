package supervise

import (
	"bufio"
	"errors"
	"fmt"
	"os"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// transcript keeps the end of a command's output, and the last match of the metric.
type transcript struct {
	last   []string
	match  string
	done   chan struct{}
	source *os.File
}

func record(output *os.File, metric *regexp.Regexp) *transcript {
	const (
		keptLines   = 20
		longestLine = 64 << 10
	)
	t := &transcript{done: make(chan struct{}), source: output}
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
			if metric == nil {
				continue
			}
			if found := metric.FindSubmatch(line); len(found) > 1 {
				t.match = string(found[1])
			} else if found != nil {
				t.match = string(found[0])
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

// figure returns the number that the metric last matched. A comma is an error, since it could separate
// either thousands or decimals.
func (t *transcript) figure() (float64, error) {
	if t.match == "" {
		return 0, errors.New("no line of the command's output matches --metric")
	}
	value, err := strconv.ParseFloat(strings.TrimSpace(t.match), 64)
	if err != nil || !(value > 1e-30 && value < 1e30) {
		return 0, fmt.Errorf("--metric matched %q, which is not a plain number above 0; "+
			"its first group must hold just such a number", t.match)
	}
	return value, nil
}

// await returns once the output has ended, which it has unless something outside the tree holds the pipe.
func (t *transcript) await() {
	if t.done == nil {
		return
	}
	_ = t.source.SetReadDeadline(time.Now().Add(5 * time.Second)) // It fails if the pipe is closed already.
	<-t.done
}

package supervise

import (
	"bytes"
	"fmt"
	"io"
	"math"
	"os"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/pagebench/pagebench/internal/text"
)

// A command waits whenever its pipe is full, so the time that is spent on its output would be measured as its own.
// The reader therefore does nothing for each line. It keeps the end, and searches whole chunks from their ends.

const (
	chunkBytes  = 256 << 10
	longestLine = 64 << 10
	tailBytes   = 16 << 10
)

// transcript keeps the end of a command's output, and the last match of each metric.
type transcript struct {
	tail    []byte
	metrics []*lastMatch
	done    chan struct{}

	// The reader holds this while it changes anything. It changes nothing once isFinished is set.
	sync.Mutex
	unfinished []byte // the start of a line
	isFinished bool
}

func record(output *os.File, patterns []*regexp.Regexp) *transcript {
	t := &transcript{done: make(chan struct{})}
	for _, pattern := range patterns {
		t.metrics = append(t.metrics, newLastMatch(pattern))
	}
	go func() {
		defer close(t.done)
		defer output.Close()
		t.readAll(output)
	}()
	return t
}

func (t *transcript) readAll(output io.Reader) {
	buffer := make([]byte, longestLine+chunkBytes)
	kept := 0
	for {
		count, err := output.Read(buffer[kept:])
		kept = t.take(buffer[:kept+count], count)
		if err != nil {
			return
		}
	}
}

// take searches the whole lines in a buffer, whose last bytes are new. It moves the rest to the start, and returns its length.
func (t *transcript) take(filled []byte, newBytes int) int {
	t.Lock()
	defer t.Unlock()
	if t.isFinished {
		return 0
	}
	t.keepTail(filled[len(filled)-newBytes:])
	whole := bytes.LastIndexByte(filled, '\n') + 1
	if len(filled)-whole >= longestLine {
		whole = len(filled)
	}
	t.search(filled[:whole])
	t.unfinished = filled[:copy(filled, filled[whole:])]
	return len(t.unfinished)
}

func (t *transcript) search(lines []byte) {
	for _, metric := range t.metrics {
		metric.add(lines)
	}
}

func (t *transcript) keepTail(chunk []byte) {
	if len(chunk) >= tailBytes {
		t.tail = append(t.tail[:0], chunk[len(chunk)-tailBytes:]...)
		return
	}
	if len(t.tail) > 4*tailBytes {
		t.tail = append(t.tail[:0], t.tail[len(t.tail)-tailBytes:]...)
	}
	t.tail = append(t.tail, chunk...)
}

func (t *transcript) ending() string {
	const keptLines = 20
	if len(t.tail) == 0 {
		return "; it printed nothing"
	}
	lines := strings.Split(strings.TrimSuffix(string(t.tail), "\n"), "\n")
	if len(lines) > keptLines {
		lines = lines[len(lines)-keptLines:]
	}
	ending := "; its last output was:"
	for _, line := range lines {
		ending += fmt.Sprintf("\n  %.300s", strings.TrimSuffix(line, "\r"))
	}
	return ending
}

// figures returns the number that each metric last matched. A comma is an error, since it could separate
// either thousands or decimals.
func (t *transcript) figures() ([]float64, *Failure) {
	var values []float64
	for _, metric := range t.metrics {
		pattern := text.Quote(metric.pattern.String())
		match := metric.result()
		if match == "" {
			return nil, &Failure{Problem: "no line of the command's output matches --metric " + pattern, Output: t.ending()}
		}
		value, err := strconv.ParseFloat(strings.TrimSpace(match), 64)
		if isUsable := value > 1e-30 && value < 1e30 || value == 0; err != nil || !isUsable {
			// The text may be private, so it goes with the output, which no run file has.
			return nil, &Failure{
				Problem: "--metric " + pattern + " matched text that is not a plain number of 0 or more; " +
					"its first group must hold just such a number",
				Output: fmt.Sprintf("; it matched %.300q%s", match, t.ending()),
			}
		}
		values = append(values, math.Abs(value)) // That turns -0 into 0.
	}
	return values, nil
}

// await returns once the output has ended, which it has unless some other process still holds the pipe.
func (t *transcript) await(timeout time.Duration) {
	if t.done == nil || t.isFinished {
		return
	}
	select {
	case <-t.done:
	case <-time.After(timeout):
	}
	t.Lock()
	defer t.Unlock()
	t.search(t.unfinished)
	t.unfinished = nil
	t.isFinished = true
}

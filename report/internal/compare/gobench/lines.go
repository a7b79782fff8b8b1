package gobench

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	"github.com/pagebench/pagebench/internal/text"
	"github.com/pagebench/pagebench/results"
)

const (
	maxLineBytes = 16 * results.MiB
	// longestResult is below the length of line at which benchfmt gives up. A longer one is some program's output.
	longestResult = bufio.MaxScanTokenSize - 2
	// mostConfigKeys bounds the "key: value" lines that are believed, since a benchmark's own output can look like them.
	mostConfigKeys = 100
)

// lines is a reader that turns what CI captured into the plain benchmark format, a line at a time.
// On the way it notes the failures, which that format has no place for.
type lines struct {
	input  *bufio.Scanner
	name   string // of the input, for warnings
	file   *File
	output bytes.Buffer

	readBytes results.Size
	written   int // lines
	ended     bool
	cutOff    int // the number of a last line that lacks its end
	failed    bool
	err       error

	configKeys map[string]bool
	// unfinished holds, for each package, the start of a line whose end is in a later JSON event.
	unfinished map[string]string
	log        packageLog

	isStamped bool // a CI system has put the time before each line
	// waiting is the name of a benchmark whose figures have not come yet.
	waiting     string
	waitingLine int
}

func newLines(input io.Reader, name string, file *File) *lines {
	l := &lines{input: bufio.NewScanner(input), name: name, file: file}
	l.configKeys = map[string]bool{}
	l.unfinished = map[string]string{}
	l.input.Buffer(nil, int(maxLineBytes))
	l.input.Split(func(data []byte, atEOF bool) (int, []byte, error) {
		advance, line, err := text.ScanLines(data, atEOF)
		if advance > 0 && advance == len(line) {
			l.cutOff = l.written + 1
		}
		l.readBytes += results.Size(advance)
		return advance, line, err
	})
	return l
}

func (l *lines) Read(buffer []byte) (int, error) {
	for l.output.Len() == 0 && !l.ended && l.err == nil {
		l.advance()
	}
	return l.output.Read(buffer)
}

func (l *lines) advance() {
	switch {
	case !l.input.Scan():
		l.end()
	case l.readBytes > maxFileBytes:
		l.err = fmt.Errorf("a benchmark file may have at most %s; split it, and name the folder", maxFileBytes.Rounded())
	default:
		l.take(l.withoutStamp(l.input.Text()))
	}
}

func (l *lines) end() {
	l.ended = true
	if l.waitingLine != l.cutOff {
		l.giveUpWaiting()
	}
	l.file.failures.add(l.log, "")
	err := l.input.Err()
	switch {
	case errors.Is(err, bufio.ErrTooLong):
		l.err = fmt.Errorf("line %d is longer than the limit of %s; delete it", l.written+1, maxLineBytes.Rounded())
	case !errors.Is(err, io.ErrUnexpectedEOF): // A gzip stream that is cut off gives this.
		l.err = err
	}
}

// event is a line of `go test -json`.
type event struct{ Action, Package, Output string }

func (l *lines) take(line string) {
	var next event
	isEvent := strings.HasPrefix(strings.TrimSpace(line), "{") && json.Unmarshal([]byte(line), &next) == nil && next.Action != ""
	if !isEvent {
		l.takeText(line)
		return
	}
	start, known := l.unfinished[next.Package]
	if !known {
		l.keepName(next.Package)
	}
	pieces := strings.Split(start+next.Output, "\n")
	whole := pieces[:len(pieces)-1]
	l.unfinished[next.Package] = pieces[len(pieces)-1]
	if len(l.unfinished[next.Package]) > longestResult {
		l.unfinished[next.Package] = ""
	}
	if len(whole) == 0 {
		l.write("") // This keeps the line numbers in warnings true.
	}
	for _, line := range whole {
		// The events of several packages may be mixed, so a result says anew which one it is of.
		if next.Package != "" && next.Package != l.log.name && strings.HasPrefix(line, "Benchmark") {
			l.takeText("pkg: " + next.Package)
		}
		l.takeText(strings.TrimSuffix(line, "\r"))
	}
}

var configKey = regexp.MustCompile(`^(\p{Ll}[^\s:]*):([ \t]|$)`)

func (l *lines) takeText(line string) {
	if len(line) > longestResult {
		l.write("")
		return
	}
	if l.noteFailure(line) || strings.Contains(line, "--- SKIP: ") {
		l.waiting = "" // Such a benchmark prints no figures.
		l.write("")
		return
	}
	if result := l.wholeResult(line); result != "" || strings.HasPrefix(line, "Benchmark") {
		l.write(result)
		return
	}
	if strings.HasPrefix(line, "Unit") {
		l.keepName(line)
	}
	match := configKey.FindStringSubmatch(line)
	switch {
	case match == nil:
	case l.waiting != "" && match[1] != "pkg": // This is the running benchmark's log.
		line = ""
	case match[1] == "pkg":
		l.log.name = strings.TrimSpace(line[len(match[0]):])
	case len(l.configKeys) < mostConfigKeys:
		l.configKeys[match[1]] = true
	case !l.configKeys[match[1]]:
		line = ""
	}
	l.write(line)
}

func (l *lines) write(line string) {
	l.output.WriteString(line)
	l.output.WriteByte('\n')
	l.written++
}

func (l *lines) keepName(name string) {
	if l.err == nil {
		l.err = l.file.keepName(name)
	}
}

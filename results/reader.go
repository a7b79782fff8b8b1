//go:build gc

package results

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"unicode/utf8"

	"github.com/pagebench/pagebench/internal/text"
)

// Limits on what is read, far above real use.
const (
	maxFileBytes   = 128 * MiB // so that a report fits in 512 MiB of memory
	maxLineBytes   = 16 * MiB
	maxBannerLines = 200
)

// limitVariable names the environment variable that replaces maxFileBytes.
const limitVariable = "PAGEBENCH_MAX_RUN_SIZE"

func fileLimit() (Size, error) {
	given := os.Getenv(limitVariable)
	if given == "" {
		return maxFileBytes, nil
	}
	limit, err := ParseSize(given)
	if err != nil {
		return 0, fmt.Errorf("%s: %w", limitVariable, err)
	}
	return limit, nil
}

// FileError says where and why a run file cannot be read.
type FileError struct {
	File  string
	Line  int // from 1; 0 where the whole file is at fault
	Cause string
	// Foreign means that the file is no run file at all, not even a damaged one.
	Foreign bool
}

func (e *FileError) Error() string {
	if e.Line == 0 {
		return e.File + ": " + e.Cause
	}
	return fmt.Sprintf("%s:%d: %s", e.File, e.Line, e.Cause)
}

// ReadFile reads the run file at path, as [Read] does.
func ReadFile(path string) (*Run, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return Read(file, path)
}

// Read reads a run file; name is for its errors, which are of type *[FileError].
//
// It accepts what tools do to text on its way: gzip, a byte-order mark and UTF-16 with one, CRLF, blank
// lines, and other text above the header or below the end. A last line that was cut off is dropped.
// A file may have 128 MiB, or the size in the environment variable PAGEBENCH_MAX_RUN_SIZE.
func Read(r io.Reader, name string) (*Run, error) {
	limit, err := fileLimit()
	if err != nil {
		return nil, &FileError{File: name, Cause: err.Error()}
	}
	plain, err := text.Unzip(r)
	if err != nil {
		return nil, &FileError{File: name, Cause: err.Error()}
	}
	lines := bufio.NewScanner(text.Decode(plain))
	lines.Buffer(nil, int(maxLineBytes))
	lines.Split(text.ScanLines)
	var parser parser
	var total Size
	number := 0
	for lines.Scan() {
		number++
		total += Size(len(lines.Bytes()) + 1)
		if total > limit {
			cause := fmt.Sprintf("the file is larger than the limit of %s; with memory for three times its size, "+
				"raise the limit, as in %s=2G", limit.Rounded(), limitVariable)
			return nil, &FileError{File: name, Line: number, Cause: cause}
		}
		if err := parser.take(bytes.Trim(lines.Bytes(), " \t\r\x00\x1a"), number); err != nil {
			err.File = name
			return nil, err
		}
	}
	err = lines.Err()
	switch {
	case errors.Is(err, bufio.ErrTooLong):
		cause := "the line is longer than the limit of " + maxLineBytes.Rounded()
		return nil, &FileError{File: name, Line: number + 1, Cause: cause}
	case err != nil && !errors.Is(err, io.ErrUnexpectedEOF): // A gzip stream may be cut off too.
		return nil, &FileError{File: name, Cause: err.Error()}
	case parser.run == nil:
		missing := parser.noHeader()
		missing.File = name
		return nil, missing
	}
	return parser.run, nil
}

// errCodePage is for bytes that are not UTF-8, which encoding/json would replace without an error.
var errCodePage = errors.New("it is not UTF-8, as happens when an editor saves in a code page")

// parser takes a run file line by line.
type parser struct {
	run     *Run
	checker *checker
	banner  int
	// broken is a line that is not JSON. It is damage only if a good line follows it.
	broken *FileError
}

func (p *parser) take(line []byte, number int) *FileError {
	var err error
	switch {
	case len(line) == 0:
		return nil
	case p.run == nil:
		return p.takeHeader(line, number)
	case p.run.End != nil && line[0] != '{':
		return nil
	case isHeader(line):
		err = errors.New("a second run starts here; keep each run in a file of its own")
	case p.run.End != nil:
		err = errors.New("a record follows the end of the run; remove it")
	case p.broken != nil:
		return p.broken
	default:
		err = p.takeRecord(line, number)
	}
	if err != nil {
		return &FileError{Line: number, Cause: err.Error()}
	}
	return nil
}

func isHeader(line []byte) bool {
	return line[0] == '{' && bytes.Contains(line, []byte(`"`+formatName+`"`)) && bytes.Contains(line, []byte(`"format"`))
}

func (p *parser) takeHeader(line []byte, number int) *FileError {
	if !isHeader(line) {
		p.banner++
		if p.banner > maxBannerLines {
			return p.noHeader()
		}
		return nil
	}
	// The version is read alone first, since a later format may have changed any other field.
	var declared struct{ Version int }
	run := new(Run)
	err := json.Unmarshal(line, &declared)
	if err == nil && declared.Version > Version {
		return &FileError{Line: number, Cause: fmt.Sprintf(
			"the file has format version %d and this pagebench reads up to %d; upgrade pagebench", declared.Version, Version)}
	}
	if err == nil {
		err = json.Unmarshal(line, &run.Header)
	}
	if !utf8.Valid(line) {
		err = errCodePage
	}
	if err == nil {
		p.checker, err = newChecker(run.Header)
	}
	if err != nil {
		return &FileError{Line: number, Cause: "the header is damaged (" + err.Error() + "); copy the file again from its source"}
	}
	p.run = run
	return nil
}

func (p *parser) noHeader() *FileError {
	if p.banner == 0 {
		return &FileError{Cause: "the file is empty; `pagebench run` writes a run file"}
	}
	return &FileError{Line: 1, Foreign: true, Cause: "not a run file: no line is a pagebench header; give the *.jsonl file " +
		"as `pagebench run` wrote it, one JSON object to a line"}
}

func (p *parser) takeRecord(line []byte, number int) error {
	const remedy = "; delete that line to read the rest"
	var next record
	var syntax *json.SyntaxError
	err := json.Unmarshal(line, &next)
	switch {
	case errors.As(err, &syntax):
		p.broken = &FileError{Line: number, Cause: "the line is damaged (" + err.Error() + ")" + remedy}
		return nil
	case err != nil:
	case !utf8.Valid(line):
		err = errCodePage
	case next.Trial != nil:
		err = p.checker.check(*next.Trial)
		if err == nil {
			p.run.Trials = append(p.run.Trials, *next.Trial)
		}
	case next.End != nil:
		p.run.End = next.End
	default:
		err = errors.New("it is neither a trial nor the end of the run")
	}
	if err != nil {
		return fmt.Errorf("the line is damaged (%w)%s", err, remedy)
	}
	return nil
}

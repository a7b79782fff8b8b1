package paste

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"strings"
	"unicode"

	"github.com/pagebench/pagebench/internal/text"
	"github.com/pagebench/pagebench/results"
)

const (
	// longestText is the most that is read from one file. It holds the smaps of 300,000 mappings.
	longestText = 256 * results.MiB
	// longestLine is far more than the longest path that a mapping can have.
	longestLine = 64 << 10
)

var errTooLong = fmt.Errorf("it is longer than %s; give smaps_rollup instead", longestText.Rounded())

// lineScanner reads a text line by line, so that a large one is never held whole.
type lineScanner struct {
	raw   *io.LimitedReader
	lines *bufio.Scanner

	// These describe the last line.
	number       int
	isTooLong    bool // Its text is then empty.
	isUnfinished bool // It has no line break.
}

func newLineScanner(saved io.Reader) (*lineScanner, error) {
	if file, isFile := saved.(*os.File); isFile {
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() && results.Size(info.Size()) > longestText {
			return nil, errTooLong
		}
	}
	s := &lineScanner{raw: &io.LimitedReader{R: saved, N: int64(longestText) + 1}}
	s.lines = bufio.NewScanner(text.Decode(s.raw))
	s.lines.Buffer(nil, 2*longestLine)
	s.lines.Split(s.split)
	return s, nil
}

// split drops the start of a line that is too long, so that the lines after it are still read.
func (s *lineScanner) split(data []byte, atEOF bool) (advance int, content []byte, err error) {
	advance, content, err = text.ScanLines(data, atEOF)
	if advance == 0 && len(data) > longestLine {
		s.isTooLong = true
		return longestLine, nil, nil
	}
	s.isUnfinished = advance == len(content)
	return advance, content, err
}

func (s *lineScanner) scan() bool {
	s.isTooLong = false
	s.number++
	return s.lines.Scan()
}

func (s *lineScanner) err() error {
	if s.raw.N == 0 {
		return errTooLong
	}
	return s.lines.Err()
}

func (s *lineScanner) text() string {
	content := s.lines.Text()
	if s.isTooLong {
		return ""
	}
	if strings.Contains(content, "\x1b") {
		return colourCode().ReplaceAllString(content, "")
	}
	return content
}

// colourCode is what grep --color puts around a match, and a terminal's log keeps.
var colourCode = text.Pattern(`\x1b\[[0-9;]*[mK]`)

var (
	// fileName is what grep puts before a line if it searches several files.
	fileName = text.Pattern(`^((?:[\w.@-]*/)*(?:smaps|smaps_rollup|status|meminfo)|/proc/[\w/]+)[:-] *`)
	// lineNumber is that of cat -n or grep -n, before a field or a mapping.
	lineNumber = text.Pattern(`^\d{1,7}(?:\s+|[:-])([A-Z]\w*(?:\(\w+\))?:|Node \d|[0-9a-f]+-[0-9a-f]+ )`)
)

// undecorated drops what a mail, a forum, cat -n or grep puts around a line, and returns any file that grep named.
// It also turns tabs and no-break spaces into spaces, and drops byte-order marks.
func undecorated(text string) (content, file string) {
	const quoting = "> |#*`"
	text = strings.Map(func(char rune) rune {
		switch {
		case char == '\ufeff' || char == '\u200b':
			return -1
		case unicode.IsSpace(char):
			return ' '
		}
		return char
	}, text)
	text = strings.TrimRight(strings.TrimLeft(text, quoting), " `")
	first, _ := cutWord(text)
	if strings.Contains(first, "/") {
		if found := fileName().FindStringSubmatch(text); found != nil && len(found[0]) < len(text) {
			file = found[1]
			text = text[len(found[0]):]
		}
	}
	if text != "" && isDigit(text[0]) && !startsMapping(text) {
		if found := lineNumber().FindStringSubmatchIndex(text); found != nil {
			text = text[found[2]:]
		}
	}
	return text, file
}

func isDigit(char byte) bool { return '0' <= char && char <= '9' }

// cutWord cuts the first word off, and the spaces after it.
func cutWord(text string) (word, rest string) {
	word, rest, _ = strings.Cut(text, " ")
	return word, strings.TrimLeft(rest, " ")
}

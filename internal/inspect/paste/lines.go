package paste

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/pagebench/pagebench/results"
)

const (
	// LongestText is the most that is read from one file. It holds the smaps of 300,000 mappings.
	LongestText = 256 * results.MiB
	// longestLine is far more than the longest path that a mapping can have.
	longestLine = 64 << 10
)

var errTooLong = fmt.Errorf("it is longer than %s; give smaps_rollup instead", LongestText.Rounded())

// lineScanner reads a text line by line, so that a large one is never held whole.
type lineScanner struct {
	raw     *io.LimitedReader
	decoded *bufio.Reader
	err     error

	// These describe the last line.
	content      []byte
	number       int
	isTooLong    bool // Its text is then empty.
	isUnfinished bool // It has no line break.
}

func newLineScanner(text io.Reader) (*lineScanner, error) {
	if file, isFile := text.(*os.File); isFile {
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() && results.Size(info.Size()) > LongestText {
			return nil, errTooLong
		}
	}
	raw := &io.LimitedReader{R: text, N: int64(LongestText) + 1}
	return &lineScanner{raw: raw, decoded: decode(bufio.NewReaderSize(raw, longestLine))}, nil
}

// scan goes to the next line, which may end as on Unix, on Windows or on an old Macintosh.
func (s *lineScanner) scan() bool {
	s.content = s.content[:0]
	s.isTooLong = false
	s.number++
	for !s.isUnfinished {
		if _, err := s.decoded.Peek(1); err != nil {
			return s.finish(err)
		}
		buffered, _ := s.decoded.Peek(s.decoded.Buffered())
		end := bytes.IndexAny(buffered, "\r\n")
		if end < 0 {
			s.take(buffered)
			continue
		}
		s.take(buffered[:end])
		s.skipLineBreak()
		return true
	}
	return false
}

func (s *lineScanner) take(part []byte) {
	s.isTooLong = s.isTooLong || len(s.content)+len(part) > longestLine
	if !s.isTooLong {
		s.content = append(s.content, part...)
	}
	_, _ = s.decoded.Discard(len(part)) // It is in the buffer.
}

func (s *lineScanner) skipLineBreak() {
	first, _ := s.decoded.ReadByte()
	if next, _ := s.decoded.Peek(1); first == '\r' && string(next) == "\n" {
		_, _ = s.decoded.Discard(1)
	}
}

// finish reports whether a last line without a line break is left.
func (s *lineScanner) finish(err error) bool {
	s.isUnfinished = true
	if s.raw.N == 0 {
		s.err = errTooLong
	} else if !errors.Is(err, io.EOF) {
		s.err = err
	}
	return s.err == nil && (len(s.content) > 0 || s.isTooLong)
}

func (s *lineScanner) text() string {
	if s.isTooLong {
		return ""
	}
	if bytes.IndexByte(s.content, '\x1b') >= 0 {
		return string(colourCode.ReplaceAll(s.content, nil))
	}
	return string(s.content)
}

// colourCode is what grep --color puts around a match, and a terminal's log keeps.
var colourCode = regexp.MustCompile(`\x1b\[[0-9;]*[mK]`)

// decode handles UTF-8, and the UTF-16 that Windows PowerShell writes.
func decode(text *bufio.Reader) *bufio.Reader {
	start, _ := text.Peek(2)
	switch {
	case len(start) < 2:
		return text
	case start[0] == 0xff && start[1] == 0xfe, start[0] != 0 && start[1] == 0:
		return bufio.NewReader(utf16Reader{text, binary.LittleEndian})
	case start[0] == 0xfe && start[1] == 0xff, start[0] == 0 && start[1] != 0:
		return bufio.NewReader(utf16Reader{text, binary.BigEndian})
	}
	return text
}

// utf16Reader gives UTF-8.
type utf16Reader struct {
	units *bufio.Reader
	order binary.ByteOrder
}

func (r utf16Reader) Read(buffer []byte) (length int, err error) {
	const unitBytes = 2
	for length+utf8.UTFMax <= len(buffer) {
		pair, err := r.units.Peek(2 * unitBytes)
		if len(pair) < unitBytes {
			return length, err
		}
		char := rune(r.order.Uint16(pair))
		if utf16.IsSurrogate(char) && len(pair) == 2*unitBytes {
			char = utf16.DecodeRune(char, rune(r.order.Uint16(pair[unitBytes:])))
			_, _ = r.units.Discard(unitBytes) // It is in the buffer.
		}
		_, _ = r.units.Discard(unitBytes)
		length += utf8.EncodeRune(buffer[length:], char)
	}
	return length, nil
}

var (
	// fileName is what grep puts before a line if it searches several files.
	fileName = regexp.MustCompile(`^((?:[\w.@-]*/)*(?:smaps|smaps_rollup|status|meminfo)|/proc/[\w/]+)[:-] *`)
	// lineNumber is that of cat -n or grep -n, before a field or a mapping.
	lineNumber = regexp.MustCompile(`^\d{1,7}(?:\s+|[:-])([A-Z]\w*(?:\(\w+\))?:|Node \d|[0-9a-f]+-[0-9a-f]+ )`)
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
		if found := fileName.FindStringSubmatch(text); found != nil && len(found[0]) < len(text) {
			file = found[1]
			text = text[len(found[0]):]
		}
	}
	if text != "" && isDigit(text[0]) && !startsMapping(text) {
		if found := lineNumber.FindStringSubmatchIndex(text); found != nil {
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

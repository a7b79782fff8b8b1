// Package paste reads text that people copied from a host: files of /proc and /sys, and the output of a few tools.
// It takes no fact from the host that it runs on.
//
// Start at [Reader.Read]. It is the splitter: it notes which command or file each line belongs to, and offers the
// line to the parser of each of the [formats]. [Reader.Facts] then puts together what they found.
package paste

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/pagebench/pagebench/internal/inspect/inspected"
)

// Reader collects what several texts show.
type Reader struct {
	found
	parsers []parser
	source  *source
	// position counts the lines of all texts, so that a request can be told to have come before a reading.
	position int
}

// found is what the parsers have read.
type found struct {
	processes processes
	host      hostReadings
	limits    []string
	unused    []inspected.UnusedLines // for each text
}

// limit notes, once, something that the text cannot show.
func (f *found) limit(sentence string) {
	if !slices.Contains(f.limits, sentence) {
		f.limits = append(f.limits, sentence)
	}
}

// line is one line without its decoration.
type line struct {
	text   string
	source *source
	place
	position int
}

// place is where a line stands.
type place struct {
	textIndex int // of the texts that were read
	number    int
}

// NewReader returns one that has read nothing.
func NewReader() *Reader {
	r := &Reader{found: found{processes: processes{interned: map[string]string{}}, host: newHostReadings()}}
	for _, format := range formats {
		r.parsers = append(r.parsers, format.newParser(&r.found))
	}
	return r
}

// Read takes in one text. Its name may tell which file it is a copy of.
// A line of a known format that cannot be read is an error, unless it is the last, which may be cut off.
func (r *Reader) Read(name string, text io.Reader) error {
	r.unused = append(r.unused, inspected.UnusedLines{Name: name, First: []int{}})
	if err := r.begin(sourceOfName(name)); err != nil {
		return err
	}
	lines, err := newLineScanner(text)
	if err != nil {
		return err
	}
	var unreadable error
	for lines.scan() {
		content, file := undecorated(lines.text())
		if content == "" && !lines.isTooLong {
			continue
		}
		if unreadable != nil {
			return unreadable
		}
		r.position++
		next := line{text: content, place: place{len(r.unused) - 1, lines.number}, position: r.position}
		if file != "" && file != r.source.prefix {
			if err := r.begin(r.source.forFile(file)); err != nil {
				return err
			}
		}
		err := r.split(next)
		if errors.Is(err, errAmbiguous) {
			return err
		}
		if err != nil {
			unreadable = fmt.Errorf("line %d: %w", lines.number, err)
		}
		if lines.isUnfinished && strings.Contains(content, "HugePages_") && unreadable == nil {
			r.limit("The text ends in a count of pages without a line break, so that count may be cut off.")
		}
	}
	if err := lines.err(); err != nil {
		return err
	}
	if unreadable != nil {
		r.limit("The last line is cut off, and was left out.")
	}
	return r.begin(new(source))
}

// begin ends the output of the last command.
func (r *Reader) begin(next *source) error {
	r.source = next
	for _, p := range r.parsers {
		if err := p.end(); err != nil {
			return err
		}
	}
	return nil
}

func (r *Reader) split(l line) error {
	l.source = r.source
	if l.source.write.File != "" && refusal().MatchString(l.text) {
		l.source.undoWrite()
		r.limit("A command that was to change a setting was refused, and so changed nothing. It needs root, and a writable /sys.")
		return nil
	}
	for _, p := range r.parsers {
		if isUsed, err := p.read(l); isUsed || err != nil {
			return err
		}
	}
	if next := sourceOfLine(l.text); next != nil {
		next.undoWrite = r.host.noteWrite(next.write, l.position)
		return r.begin(next)
	}
	if !isFiller(l.text) {
		r.leaveOut(l.place)
	}
	return nil
}

// isFiller is true for a line that says nothing, such as a ruler or a bare prompt.
func isFiller(text string) bool { return text != "" && strings.Trim(text, "-=$%~ ") == "" }

// leaveOut notes a line that was not used.
func (f *found) leaveOut(where place) {
	const listed = 5
	unused := &f.unused[where.textIndex]
	unused.Count++
	if len(unused.First) < listed {
		unused.First = append(unused.First, where.number)
	}
}

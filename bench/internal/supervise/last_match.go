package supervise

import (
	"bytes"
	"regexp"
	"regexp/syntax"
	"strings"
)

// lastMatch finds the last line of some output that a pattern matches, at little cost while the output comes.
type lastMatch struct {
	pattern *regexp.Regexp
	literal []byte // text that every matching line has; may be empty
	match   string // the pattern's first group, or its whole match
	// unsearched has later lines than that of match, which would have taken too long to search as they came.
	unsearched      [][]byte
	unsearchedBytes int
}

func newLastMatch(pattern *regexp.Regexp) *lastMatch {
	found := &lastMatch{pattern: pattern}
	if parsed, err := syntax.Parse(pattern.String(), syntax.Perl); err == nil {
		found.literal = []byte(requiredLiteral(parsed))
	}
	return found
}

// requiredLiteral returns the longest text that is in every match.
func requiredLiteral(expression *syntax.Regexp) (longest string) {
	switch expression.Op {
	case syntax.OpLiteral:
		// The replacement character stands for any byte that is not UTF-8.
		if literal := string(expression.Rune); expression.Flags&syntax.FoldCase == 0 && !strings.Contains(literal, "\uFFFD") {
			return literal
		}
	case syntax.OpConcat, syntax.OpCapture, syntax.OpPlus:
		for _, part := range expression.Sub {
			if literal := requiredLiteral(part); len(literal) > len(longest) {
				longest = literal
			}
		}
	}
	return longest
}

// add takes the next whole lines.
func (m *lastMatch) add(lines []byte) {
	const (
		mostLinesAtOnce = 4
		mostUnsearched  = 256 << 20
	)
	if !bytes.Contains(lines, m.literal) {
		return
	}
	rest := m.search(lines, mostLinesAtOnce)
	if len(rest) == 0 {
		return
	}
	m.unsearched = append(m.unsearched, append([]byte(nil), rest...))
	m.unsearchedBytes += len(rest)
	if m.unsearchedBytes > mostUnsearched {
		m.result()
	}
}

// search tries at most that many lines, from the last. Unless one matches, it returns those that it did not try.
func (m *lastMatch) search(lines []byte, most int) (rest []byte) {
	for ; len(lines) > 0 && most > 0; most-- {
		lines = bytes.TrimSuffix(lines, []byte("\n"))
		start := bytes.LastIndexByte(lines, '\n') + 1
		line := bytes.TrimSuffix(lines[start:], []byte("\r"))
		lines = lines[:start]
		if !bytes.Contains(line, m.literal) {
			continue
		}
		if found := m.pattern.FindSubmatch(line); found != nil {
			m.match = string(found[0])
			if len(found) > 1 {
				m.match = string(found[1])
			}
			m.unsearched = nil
			m.unsearchedBytes = 0
			return nil
		}
	}
	return lines
}

// result finishes the search. It is empty if no line matched.
func (m *lastMatch) result() string {
	for len(m.unsearched) > 0 {
		last := m.unsearched[len(m.unsearched)-1]
		m.unsearched = m.unsearched[:len(m.unsearched)-1]
		m.search(last, len(last))
	}
	m.unsearchedBytes = 0
	return m.match
}

package text

import (
	"bufio"
	"bytes"
)

// ScanLines is [bufio.ScanLines], except that a lone CR ends a line too.
func ScanLines(data []byte, atEOF bool) (advance int, line []byte, err error) {
	end := bytes.IndexAny(data, "\r\n")
	if end < 0 {
		return bufio.ScanLines(data, atEOF)
	}
	// A tool that converts line ends twice leaves several CRs before the LF.
	const mostCRs = 3
	next := end
	for next < len(data) && next < end+mostCRs && data[next] == '\r' {
		next++
	}
	switch {
	case next == len(data) && !atEOF: // An LF may be still to come.
		return 0, nil, nil
	case next < len(data) && data[next] == '\n':
		return next + 1, data[:end], nil
	}
	return end + 1, data[:end], nil
}

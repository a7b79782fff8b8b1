//go:build gc

package text

import (
	"bufio"
	"compress/gzip"
	"io"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// Decode gives a saved file as UTF-8, going by its byte-order mark.
func Decode(r io.Reader) io.Reader {
	return fullReader{transform.NewReader(r, unicode.BOMOverride(transform.Nop))}
}

// fullReader fills the whole buffer. A scanner searches a long line anew after each read, so short reads take quadratic time.
type fullReader struct{ io.Reader }

func (r fullReader) Read(buffer []byte) (filled int, err error) {
	for filled < len(buffer) && err == nil {
		var count int
		count, err = r.Reader.Read(buffer[filled:])
		filled += count
	}
	return filled, err
}

// Unzip unpacks a stream if it is gzipped.
func Unzip(r io.Reader) (io.Reader, error) {
	const gzipMark = "\x1f\x8b"
	in := bufio.NewReader(r)
	if start, _ := in.Peek(len(gzipMark)); string(start) != gzipMark { // An error comes back at the next read.
		return in, nil
	}
	return gzip.NewReader(in)
}

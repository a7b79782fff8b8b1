package results

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"io"
	"unicode/utf16"
)

// PlainText undoes gzip, UTF-16 and byte-order marks, going by the first bytes. [Read] does this
// itself; it is for other text that has travelled the same way.
func PlainText(r io.Reader) (io.Reader, error) {
	in := bufio.NewReader(r)
	start, err := in.Peek(4)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	if bytes.HasPrefix(start, []byte{0x1f, 0x8b}) {
		unzipped, err := gzip.NewReader(in)
		if err != nil {
			return nil, err
		}
		in = bufio.NewReader(unzipped)
		start, _ = in.Peek(4) // An error comes back at the next read.
	}
	if order := utf16Order(start); order != nil {
		in = bufio.NewReader(&utf16Reader{in: in, order: order})
	}
	const mark = "\ufeff"
	for {
		start, _ = in.Peek(len(mark))
		if string(start) != mark {
			return in, nil
		}
		_, _ = in.Discard(len(mark)) // The bytes are buffered.
	}
}

// utf16Order knows UTF-16 by its mark, or by the zero halves of two ASCII characters.
func utf16Order(start []byte) binary.ByteOrder {
	switch {
	case len(start) < 4:
		return nil
	case start[0] == 0xff && start[1] == 0xfe, start[0] != 0 && start[1] == 0 && start[3] == 0:
		return binary.LittleEndian
	case start[0] == 0xfe && start[1] == 0xff, start[0] == 0 && start[1] != 0 && start[2] == 0:
		return binary.BigEndian
	}
	return nil
}

// utf16Reader turns UTF-16 into UTF-8. x/text would, but it does not build with gccgo's library.
type utf16Reader struct {
	in      io.Reader
	order   binary.ByteOrder
	unit    [2]byte
	decoded bytes.Buffer
	err     error
}

func (r *utf16Reader) Read(p []byte) (int, error) {
	for r.err == nil && r.decoded.Len() < len(p) {
		char := r.next()
		if utf16.IsSurrogate(char) {
			char = utf16.DecodeRune(char, r.next())
		}
		if r.err == nil {
			r.decoded.WriteRune(char)
		}
	}
	if r.decoded.Len() == 0 {
		return 0, r.err
	}
	return r.decoded.Read(p)
}

func (r *utf16Reader) next() rune {
	_, r.err = io.ReadFull(r.in, r.unit[:])
	return rune(r.order.Uint16(r.unit[:]))
}

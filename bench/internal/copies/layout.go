package copies

import (
	"bytes"
	"debug/elf"
	"errors"
	"io"

	"github.com/pagebench/pagebench/results"
)

// Where the fields are in a 64-bit ELF file.
const (
	headersAt     = 32 // e_phoff
	headerBytesAt = 54 // e_phentsize
	offsetField   = 8  // p_offset
	alignField    = 48 // p_align
)

// layout says where the code of a file is, and where it must be in a copy.
type layout struct {
	file *elf.File
	// header is the place of the program header that describes the code.
	header    results.Size
	code      *elf.Prog
	largePage results.Size
	// offset is the place of the code in the copy. It lies to the bounds of large pages as its address does.
	offset results.Size
}

// layoutOf reads a file of that length.
func layoutOf(source io.ReaderAt, length, largePage results.Size) (layout, results.CopyObstacle) {
	file, err := elf.NewFile(source)
	if err != nil || file.Class != elf.ELFCLASS64 {
		return layout{}, results.UnreadableFile
	}
	start := make([]byte, headerBytesAt+2)
	if _, err := source.ReadAt(start, 0); err != nil {
		return layout{}, results.UnreadableFile
	}
	l := layout{file: file, largePage: largePage}
	for i, segment := range file.Progs {
		isCode := segment.Type == elf.PT_LOAD && segment.Flags&elf.PF_X != 0
		if isCode && (l.code == nil || segment.Filesz > l.code.Filesz) {
			l.code = segment
			headerBytes := results.Size(file.ByteOrder.Uint16(start[headerBytesAt:]))
			l.header = results.Size(file.ByteOrder.Uint64(start[headersAt:])) + results.Size(i)*headerBytes
		}
	}
	if l.code == nil || l.code.Filesz > uint64(length) || l.code.Off > uint64(length)-l.code.Filesz {
		return layout{}, results.UnreadableFile
	}
	l.offset = results.Size(l.code.Off)
	withinPage := results.Size(l.code.Vaddr) % largePage
	isAligned := l.offset%largePage == withinPage
	if !isAligned { // lld and mold pack the segments so. The loader does not mind where in the file one is.
		l.offset = length.RoundUp(largePage) + withinPage
	}
	switch {
	case len(l.wholePages()) == 0:
		return l, results.TooLittleText
	case !isAligned && results.Size(l.code.Off) <= l.header: // The loader finds the headers through this segment.
		return l, results.ImmovableText
	}
	return l, ""
}

// wholePages lists the places in the copy at which a large page holds nothing but code.
func (l layout) wholePages() (offsets []results.Size) {
	end := l.offset + results.Size(l.code.Filesz)
	for offset := l.offset.RoundUp(l.largePage); offset+l.largePage <= end; offset += l.largePage {
		offsets = append(offsets, offset)
	}
	return offsets
}

// write makes the copy. Its header asks the loader for an address that suits large pages, as the linker's flag would.
func (l layout) write(copied io.WriterAt, source io.ReaderAt, length results.Size) error {
	if err := l.copyPart(copied, 0, io.NewSectionReader(source, 0, int64(length))); err != nil {
		return err
	}
	if l.offset != results.Size(l.code.Off) {
		padding := l.offset % l.largePage
		padded := io.MultiReader(bytes.NewReader(make([]byte, padding)), l.code.Open())
		if err := l.copyPart(copied, l.offset-padding, padded); err != nil {
			return err
		}
	}
	if err := l.setField(copied, offsetField, l.offset); err != nil {
		return err
	}
	if results.Size(l.code.Align) >= l.largePage {
		return nil
	}
	return l.setField(copied, alignField, l.largePage)
}

// copyPart writes a whole large page at a time, because some kernels size a page of the cache by the write that makes it.
func (l layout) copyPart(copied io.WriterAt, offset results.Size, part io.Reader) error {
	buffer := make([]byte, l.largePage)
	for ; ; offset += l.largePage {
		count, readErr := io.ReadFull(part, buffer)
		if _, err := copied.WriteAt(buffer[:count], int64(offset)); err != nil {
			return err
		}
		if errors.Is(readErr, io.EOF) || errors.Is(readErr, io.ErrUnexpectedEOF) {
			return nil
		}
		if readErr != nil {
			return readErr
		}
	}
}

func (l layout) setField(copied io.WriterAt, field, value results.Size) error {
	encoded := make([]byte, 8)
	l.file.ByteOrder.PutUint64(encoded, uint64(value))
	_, err := copied.WriteAt(encoded, int64(l.header+field))
	return err
}

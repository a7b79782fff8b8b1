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
	headersAt       = 32 // e_phoff
	sectionsAt      = 40 // e_shoff
	headerBytesAt   = 54 // e_phentsize
	sectionBytes    = 64 // of one section header
	namesIndexAt    = 62 // e_shstrndx
	fileHeaderBytes = 64
	offsetField     = 8  // p_offset
	alignField      = 48 // p_align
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
	// kept is what is copied: all that is loaded, and the list of sections. Debug information is left as a hole.
	kept []part
}

// part is a range of a file.
type part struct{ start, end results.Size }

// layoutOf reads a file of that length.
func layoutOf(source io.ReaderAt, length, largePage results.Size) (layout, results.CopyObstacle) {
	file, err := elf.NewFile(source)
	if err != nil || file.Class != elf.ELFCLASS64 {
		return layout{}, results.UnreadableFile
	}
	start := make([]byte, fileHeaderBytes)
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
	l.kept = keptParts(file, start, length)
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

func keptParts(file *elf.File, header []byte, length results.Size) (kept []part) {
	keep := func(start, bytes uint64) {
		if start <= uint64(length) && bytes <= uint64(length)-start {
			kept = append(kept, part{start: results.Size(start), end: results.Size(start + bytes)})
		}
	}
	headerBytes := uint64(file.ByteOrder.Uint16(header[headerBytesAt:]))
	loadedEnd := file.ByteOrder.Uint64(header[headersAt:]) + uint64(len(file.Progs))*headerBytes
	for _, segment := range file.Progs {
		if end := segment.Off + segment.Filesz; end > loadedEnd && end <= uint64(length) {
			loadedEnd = end
		}
	}
	keep(0, loadedEnd)
	// With these, pagebench can still tell which software the copy is.
	if index := int(file.ByteOrder.Uint16(header[namesIndexAt:])); index < len(file.Sections) {
		keep(file.Sections[index].Offset, file.Sections[index].FileSize)
		keep(file.ByteOrder.Uint64(header[sectionsAt:]), uint64(len(file.Sections))*sectionBytes)
	}
	return kept
}

// memory is what the copy takes if it is cached in large pages.
func (l layout) memory() results.Size {
	isUsed := map[results.Size]bool{}
	for _, written := range append([]part{{start: l.offset, end: l.offset + results.Size(l.code.Filesz)}}, l.kept...) {
		for page := written.start.RoundDown(l.largePage); page < written.end; page += l.largePage {
			isUsed[page] = true
		}
	}
	return results.Size(len(isUsed)) * l.largePage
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
func (l layout) write(copied io.WriterAt, source io.ReaderAt) error {
	for _, kept := range l.kept {
		content := io.NewSectionReader(source, int64(kept.start), int64(kept.end-kept.start))
		if err := l.copyPart(copied, kept.start, content); err != nil {
			return err
		}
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
func (l layout) copyPart(copied io.WriterAt, offset results.Size, content io.Reader) error {
	buffer := make([]byte, l.largePage)
	for ; ; offset += l.largePage {
		count, readErr := io.ReadFull(content, buffer)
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

package procfs

import (
	"encoding/binary"
	"errors"
	"io"
	"os"

	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

// The bits of /proc/PID/pagemap and /proc/kpageflags.
const (
	pagePresent  = 1 << 63
	frameMask    = 1<<55 - 1
	compoundHead = 1 << 15
	compoundTail = 1 << 16
)

// errFramesHidden means that the reader lacks CAP_SYS_ADMIN: frame numbers then read as zero.
var errFramesHidden = errors.New("the kernel hides frame numbers from this process")

// wordFile reads an array of 64-bit words through a buffer, so that it needs neither much memory nor many reads.
type wordFile struct {
	file   io.ReaderAt
	order  binary.ByteOrder
	first  uint64
	window []byte
}

func (w *wordFile) at(index, readAhead uint64) (uint64, error) {
	const mostWords = 8192
	if index < w.first || index-w.first >= uint64(len(w.window)/8) {
		if readAhead > mostWords {
			readAhead = mostWords
		}
		if w.window == nil {
			w.window = make([]byte, 8*mostWords)
		}
		length, err := w.file.ReadAt(w.window[:8*readAhead], int64(8*index))
		w.first = index
		w.window = w.window[:length]
		if length < 8 {
			return 0, err
		}
	}
	return w.order.Uint64(w.window[8*(index-w.first):]), nil
}

// forget makes the next word come from the file.
func (w *wordFile) forget() { w.window = w.window[:0] }

func (fs FS) withWords(name string, use func(*wordFile) error) error {
	file, err := os.Open(fs.path(name))
	if err != nil {
		return err
	}
	defer file.Close()
	return use(&wordFile{file: file, order: vm.NativeOrder()})
}

// present returns the bytes of the span that are mapped to memory.
func (fs FS) present(span vm.Span, basePage results.Size) (resident results.Size, err error) {
	err = fs.withWords("proc/self/pagemap", func(pagemap *wordFile) error {
		return readPresent(pagemap, span, basePage, func(present vm.Span) { resident += present.Size() })
	})
	return resident, err
}

// folios returns the resident bytes of the span by the size of the folio that holds them.
func (fs FS) folios(span vm.Span, basePage results.Size) (bytes map[results.Size]results.Size, err error) {
	err = fs.withPageTables("self", basePage, true, func(tables *pageTables) error {
		bytes, err = countFolios(tables.pagemap, tables.flags, span, basePage)
		return err
	})
	return bytes, err
}

// countFolios counts a folio at its size only if all of it is mapped, in order and aligned.
// No processor can treat any other folio as more than base pages.
func countFolios(pagemap, flags *wordFile, span vm.Span, basePage results.Size) (map[results.Size]results.Size, error) {
	bytes := map[results.Size]results.Size{}
	page := uint64(span.Start) / uint64(basePage)
	end := uint64(span.End) / uint64(basePage)
	for page < end {
		frame, run, err := contiguousFrames(pagemap, page, end)
		if err != nil {
			return nil, err
		}
		if run == 0 {
			page++
		}
		for run > 0 {
			length, err := folioLength(flags, frame, run)
			if err != nil {
				return nil, err
			}
			size := basePage * results.Size(length)
			if length&(length-1) == 0 && page%length == 0 {
				bytes[size] += size
			} else {
				bytes[basePage] += size
			}
			page += length
			frame += length
			run -= length
		}
	}
	return bytes, nil
}

// contiguousFrames returns the frame of a page, and how many pages from it are on successive frames.
func contiguousFrames(pagemap *wordFile, page, end uint64) (frame, run uint64, err error) {
	for ; page+run < end; run++ {
		entry, err := pagemap.at(page+run, end-page-run)
		switch {
		case err != nil || entry&pagePresent == 0:
			return frame, run, err
		case entry&frameMask == 0:
			return 0, 0, errFramesHidden
		case run == 0:
			frame = entry & frameMask
		case entry&frameMask != frame+run:
			return frame, run, nil
		}
	}
	return frame, run, nil
}

// folioLength returns the pages of the folio that starts at frame, or 1 unless it fits in run.
func folioLength(flags *wordFile, frame, run uint64) (uint64, error) {
	if run == 1 || frame%2 != 0 {
		return 1, nil
	}
	if word, err := flags.at(frame, run+1); err != nil || word&compoundHead == 0 {
		return 1, err
	}
	for length := uint64(1); length <= run; length++ {
		word, err := flags.at(frame+length, run+1-length)
		if errors.Is(err, io.EOF) || err == nil && word&compoundTail == 0 {
			return length, nil
		}
		if err != nil {
			return 0, err
		}
	}
	return 1, nil
}

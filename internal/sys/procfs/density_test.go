package procfs

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

// writeWords writes 64-bit words at their places in a file such as pagemap. The file ends after the word at end.
func writeWords(t *testing.T, fs FS, name string, end uint64, words map[uint64]uint64) {
	t.Helper()
	content := make([]byte, 8*(end+1))
	for index, word := range words {
		vm.NativeOrder().PutUint64(content[8*index:], word)
	}
	if err := os.WriteFile(filepath.Join(string(fs), name), content, 0o644); err != nil {
		t.Fatal(err)
	}
}

func inspected(t *testing.T, fs FS, detail vm.Detail, scan Scanner) []results.Mapping {
	t.Helper()
	process, err := fs.Inspect(7, 4*kib, detail, scan)
	if err != nil {
		t.Fatal(err)
	}
	return process.Mappings
}

func TestAnArenaAfterAFullOneIsNoThreadStack(t *testing.T) {
	fs := unpack(t, `
-- proc/7/smaps --
7f7238000000-7f723bffc000 rw-p 00000000 00:00 0
7f723bffc000-7f723c000000 ---p 00000000 00:00 0
7f723c000000-7f723fffc000 rw-p 00000000 00:00 0
7f724c436000-7f724c437000 ---p 00000000 00:00 0
7f724c437000-7f724cc37000 rw-p 00000000 00:00 0
`)
	mappings := inspected(t, fs, vm.Detail{}, nil)
	equal(t, "kinds", fmt.Sprint(mappings[0].Kind, " ", mappings[1].Kind, " ", mappings[2].Kind),
		"anonymous anonymous thread-stack")
}

func TestHugetlbIsFoundInPagemapWhereSmapsLacksIt(t *testing.T) {
	fs := unpack(t, `
-- proc/7/smaps --
00200000-00800000 rw-s 00000000 00:0c 0 /SYSV00000000 (deleted)
Rss: 0 kB
KernelPageSize: 2048 kB
VmFlags: rd wr sh ht
`)
	present := map[uint64]uint64{}
	for page := uint64(512); page < 3*512; page++ {
		present[page] = pagePresent
	}
	writeWords(t, fs, "proc/7/pagemap", 4*512, present)
	equal(t, "on the pool", inspected(t, fs, vm.Detail{}, nil)[0].Large, map[results.Pages]results.Size{"hugetlb:2M": 4 * mib})
}

func TestTheUnmappedRestOfALargePageIsHeld(t *testing.T) {
	fs := unpack(t, `
-- proc/7/smaps --
00200000-00800000 rw-p 00000000 00:00 0
Rss: 12 kB
`)
	// Each block has its fourth page. That is in a whole THP, in one of half the size, and on a base page.
	writeWords(t, fs, "proc/7/pagemap", 4*512, map[uint64]uint64{
		512 + 3: pagePresent | (1024 + 3), 1024 + 3: pagePresent | (1536 + 3), 1536 + 3: pagePresent | 77,
	})
	writeWords(t, fs, "proc/kpageflags", 2048, map[uint64]uint64{
		1024: compoundHead, 1024 + 256: compoundTail, 1536: compoundHead, 1536 + 256: compoundHead,
	})
	equal(t, "held", inspected(t, fs, vm.Detail{Density: true, HeldTHP: true}, nil)[0].HeldBytes, 2*mib-4*kib)
}

func TestAReservationIsScannedOrElseLeftUnread(t *testing.T) {
	const start = 0x100000000000
	fs := unpack(t, `
-- proc/7/smaps --
100000000000-1a0000000000 rw-p 00000000 00:00 0
Rss: 8 kB
-- proc/7/pagemap --
`)
	twoPages := func(_ *os.File, span vm.Span, visit func(vm.Span)) error {
		visit(vm.SpanAt(span.Start, 4*kib))
		visit(vm.SpanAt(span.End-4096, 4*kib))
		return nil
	}
	want := []results.Extent{{Start: start, Bytes: 2 * mib}, {Start: start + uint64(10*results.TiB-2*mib), Bytes: 2 * mib}}
	equal(t, "scanned", inspected(t, fs, vm.Detail{Placement: true}, twoPages)[0].Touched, want)

	// The pagemap is empty, so any attempt to read it would fail.
	oldKernel := func(*os.File, vm.Span, func(vm.Span)) error { return os.ErrInvalid }
	equal(t, "without the call", inspected(t, fs, vm.Detail{Placement: true}, oldKernel)[0].Touched, nil)
}

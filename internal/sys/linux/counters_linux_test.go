package linux

import (
	"errors"
	"runtime"
	"slices"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/pagebench/pagebench/internal/sys/procfs"
	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

// skipWithoutEvents asks the kernel directly, so that a fault in the code under test cannot skip the test.
func skipWithoutEvents(t *testing.T) {
	t.Helper()
	attributes := unix.PerfEventAttr{
		Type: unix.PERF_TYPE_SOFTWARE, Config: unix.PERF_COUNT_SW_PAGE_FAULTS,
		Bits: unix.PerfBitExcludeKernel | unix.PerfBitExcludeHv,
	}
	fd, err := unix.PerfEventOpen(&attributes, 0, -1, -1, unix.PERF_FLAG_FD_CLOEXEC)
	if err != nil {
		t.Skip("this user may count no events:", err)
	}
	_ = unix.Close(fd)
}

// countFaults touches that many new pages, and returns the page faults that the kernel counted meanwhile.
func countFaults(t *testing.T, pages int) uint64 {
	t.Helper()
	span, release, err := System{}.Allocate(vm.Request{Region: results.Mmap, Pages: results.Plain.Pages(basePage),
		Bytes: results.Size(pages) * basePage})
	if err != nil {
		t.Fatal(err)
	}
	faults, err := count(procfs.Event{Type: 1, Config: 2}, func() {
		for memory := span.Bytes(); len(memory) > 0; memory = memory[basePage:] {
			memory[0] = 1
		}
	})
	if err := errors.Join(err, release()); err != nil {
		t.Fatal(err)
	}
	return faults
}

// Few test machines have hardware counters, so the same code counts the kernel's page-fault event.
func TestCountingAnEvent(t *testing.T) {
	const pages = 500
	skipWithoutEvents(t)
	runtime.LockOSThread()
	// The Go runtime's own faults on this thread can only add to a count, so the least count is the true one.
	var counts []uint64
	for range 10 {
		counts = append(counts, countFaults(t, pages))
	}
	if slices.Min(counts) != pages {
		t.Errorf("%d faults for %d pages", counts, pages)
	}
	if _, err := count(procfs.Event{Type: 1, Config: 9999}, func() {}); err == nil {
		t.Error("an event that does not exist was counted")
	}
}

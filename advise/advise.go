// Package advise chooses page sizes, locks memory, and asks what the system really did.
//
// Start at [AllocateVerified], which gives memory on large pages, and [Slice], which shows it as values.
//
// The rest is shaped after memcntl(2) of illumos and Solaris, and means the same on Linux:
//
//	MC_HAT_ADVISE   [Range], [Heap], [Stack]; [Allocate] maps, aligns and advises in one step
//	MC_LOCK         [Lock]          MC_UNLOCK    [Unlock]
//	MC_LOCKAS       [LockAll]       MC_UNLOCKAS  [UnlockAll]
//	MC_SYNC         [Sync]
//
// Advice that is accepted proves nothing, because every system falls back to base pages without saying so.
// Advise before the first write, write to the memory, then ask [Obtained].
//
// Memory given to these functions must start on a page boundary and must not be Go's own, which
// the runtime manages. On any other system, they return an error.
package advise

import (
	"os"
	"syscall"

	"github.com/pagebench/pagebench/internal/sys"
	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

var system = sys.Native

// PageSizes lists every page size that the host has, the base size first. On Linux some may be
// switched off; [Host] says which.
func PageSizes() ([]results.Pages, error) { return system.PageSizes() }

// Range asks for a page size on existing memory, both of whose ends must be aligned to that size
// (MHA_MAPSIZE_VA). [results.Default] does nothing.
//
// Linux takes the base size or a THP size, with or without "thp:". For a size below the largest that is switched on,
// the memory is cut into mappings too small for the larger ones, by MADV_RANDOM on every other.
func Range(memory []byte, pages results.Pages) error {
	span, err := spanOf(memory, 0)
	size := pages.Size()
	if err == nil && size != 0 && !span.AlignedTo(size) {
		err = invalid("both ends of the range must be multiples of " + size.String())
	}
	if err == nil {
		err = system.Advise(span, pages.Requested())
	}
	return explain(vm.Advise, span.Size(), err)
}

// Heap asks for a page size on the brk heap (MHA_MAPSIZE_BSSBRK). On illumos and Solaris it holds
// for later growth too; on Linux it does not.
func Heap(pages results.Pages) error {
	return explain(vm.Advise, 0, system.AdviseHeap(pages.Requested()))
}

// Stack asks for a page size on the main thread's stack (MHA_MAPSIZE_STACK), where no goroutine runs.
func Stack(pages results.Pages) error {
	return explain(vm.Advise, 0, system.AdviseStack(pages.Requested()))
}

// Obtained says which pages back the resident part of the memory. It is slow: never time it.
//
// Linux shows THP sizes below the largest to root alone. Others can prove them by passing the
// write faults that populated the memory, counted with [ReadThreadUsage]; pass 0 otherwise.
func Obtained(memory []byte, faults uint64) (results.Backing, error) {
	span, err := spanOf(memory, 0)
	if err != nil {
		return results.Backing{}, explain(vm.Verify, 0, err)
	}
	backing, err := system.Obtained(span, faults)
	return backing, explain(vm.Verify, span.Size(), err)
}

// spanOf applies the checks that memcntl makes and Linux does not. The end is rounded up to a page.
func spanOf(memory []byte, selection Selection) (vm.Span, error) {
	span := vm.SpanOf(memory)
	basePage := results.Size(os.Getpagesize())
	span.End = vm.AlignUp(span.End, basePage)
	switch {
	case len(memory) == 0:
		return span, invalid("the range is empty")
	case !span.AlignedTo(basePage):
		return span, invalid("the range must start on a multiple of " + basePage.String())
	}
	return span, selection.check()
}

func invalid(cause string) error { return vm.Refusal{Errno: syscall.EINVAL, Cause: cause} }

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
	"github.com/pagebench/pagebench/internal/sys"
	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

// PageSizes lists every page size that the host has, the base size first. On Linux some may be
// switched off; `pagebench host` says which.
func PageSizes() ([]results.Pages, error) {
	if system == nil {
		return nil, sys.ErrUnsupported
	}
	return system.PageSizes()
}

// Range asks for a page size on existing memory, both of whose ends must be aligned to that size
// (MHA_MAPSIZE_VA). [results.Default] does nothing.
//
// Linux takes the base size or a THP size, with or without "thp:". For a size below the largest that is switched on,
// the memory is cut into mappings too small for the larger ones, by MADV_RANDOM on every other.
func Range(memory []byte, pages results.Pages) error {
	return onRange(vm.Advise, memory, All, func(span vm.Span) error {
		if size := pages.Size(); size != 0 && !span.AlignedTo(size) {
			return invalid("both ends of the range must be multiples of " + size.String())
		}
		return system.Advise(span, pages.Requested())
	})
}

// Heap asks for a page size on the brk heap (MHA_MAPSIZE_BSSBRK). On illumos and Solaris it holds
// for later growth too; on Linux it does not.
func Heap(pages results.Pages) error {
	return call(vm.Advise, 0, func() error { return system.AdviseHeap(pages.Requested()) })
}

// Stack asks for a page size on the main thread's stack (MHA_MAPSIZE_STACK), where no goroutine runs.
func Stack(pages results.Pages) error {
	return call(vm.Advise, 0, func() error { return system.AdviseStack(pages.Requested()) })
}

// Obtained says which pages back the resident part of the memory. It is slow: never time it.
//
// Linux shows THP sizes below the largest to root alone. Others can prove them by passing the
// write faults that populated the memory, as getrusage counts them for the thread; pass 0 otherwise.
func Obtained(memory []byte, faults uint64) (backing results.Backing, err error) {
	err = onRange(vm.Verify, memory, All, func(span vm.Span) (err error) {
		backing, err = system.Obtained(span, faults)
		return err
	})
	return backing, err
}

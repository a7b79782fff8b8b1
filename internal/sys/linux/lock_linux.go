package linux

import (
	"syscall"

	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

const lockOnFault = 1 // MLOCK_ONFAULT

// onSelected makes the call on each part of the span that the selection takes.
func onSelected(number uintptr, span vm.Span, flags uintptr, selection vm.Selection) error {
	if selection == 0 {
		return onSpan(number, span, flags)
	}
	mappings, err := live.Maps("self")
	if err != nil {
		return err
	}
	for _, mapping := range mappings {
		part := span.Within(mapping.Span)
		// mlock fails on a mapping without access, and the vsyscall page is no mapping at all.
		skipped := number == sysMlock && mapping.Kind&(vm.Read|vm.Write) == 0 || mapping.Name == "[vsyscall]"
		if part.Len() > 0 && selection.Matches(mapping.Kind) && !skipped {
			if err := onSpan(number, part, flags); err != nil {
				return err
			}
		}
	}
	return nil
}

// refuseHoles fails if part of the span is not mapped. mlock would lock the part before the hole and only
// then fail, which memcntl does not. An asynchronous msync does nothing on Linux but check the range.
func refuseHoles(span vm.Span) error {
	if err := onSpan(sysMsync, span, syscall.MS_ASYNC); err != nil {
		return vm.Refusal{Errno: syscall.ENOMEM, Cause: "part of the range is not mapped"}
	}
	return nil
}

func onWhole(number uintptr, span vm.Span, flags uintptr, selection vm.Selection) error {
	if err := refuseHoles(span); err != nil {
		return err
	}
	return onSelected(number, span, flags, selection)
}

func (System) Lock(span vm.Span, selection vm.Selection) error {
	return onWhole(sysMlock, span, 0, selection)
}

func (System) LockOnFault(span vm.Span) error { return onWhole(sysMlock2, span, lockOnFault, 0) }

func (System) Unlock(span vm.Span, selection vm.Selection) error {
	return onWhole(sysMunlock, span, 0, selection)
}

func (System) Sync(span vm.Span, mode vm.SyncMode, selection vm.Selection) error {
	flags := uintptr(syscall.MS_SYNC)
	if mode&vm.Async != 0 {
		flags = syscall.MS_ASYNC
	}
	if mode&vm.Invalidate != 0 {
		flags |= syscall.MS_INVALIDATE
	}
	return onWhole(sysMsync, span, flags, selection)
}

func (System) LockAll(scope vm.Scope, selection vm.Selection) error {
	var flags uintptr
	if scope&vm.Future != 0 {
		flags = mclFuture
	}
	if scope&vm.OnFault != 0 {
		flags |= 2 * mclFuture // That is MCL_ONFAULT on every architecture, and gccgo has no name for it.
	}
	if scope&vm.Current != 0 && selection == 0 {
		flags |= mclCurrent
	} else if scope&vm.Current != 0 {
		if err := onSelected(sysMlock, vm.Everything, 0, selection); err != nil || flags == 0 {
			return err
		}
	}
	_, err := call(sysMlockall, flags, 0, 0, 0, 0, 0)
	return err
}

// UnlockAll with a selection unlocks everything and locks the rest again, because only
// munlockall ends the locking of future mappings.
func (System) UnlockAll(selection vm.Selection) error {
	if selection == 0 {
		_, err := call(sysMunlockall, 0, 0, 0, 0, 0, 0)
		return err
	}
	if !futureIsLocked() {
		return onSelected(sysMunlock, vm.Everything, 0, selection)
	}
	mappings, err := live.Smaps("self")
	if err == nil {
		_, err = call(sysMunlockall, 0, 0, 0, 0, 0, 0)
	}
	for _, mapping := range mappings {
		if err == nil && mapping.Has("lo") && !selection.Matches(mapping.Kind) {
			err = onSpan(sysMlock2, mapping.Span, lockOnFault) // The pages are still resident.
		}
	}
	return err
}

// futureIsLocked reports whether MCL_FUTURE is in force. It makes a mapping and tries to invalidate it,
// which fails with EBUSY if the mapping is locked.
func futureIsLocked() bool {
	start, err := mmap(0, uintptr(basePage), syscall.PROT_NONE, syscall.MAP_ANON|syscall.MAP_PRIVATE, -1)
	if err != nil {
		return true
	}
	probe := vm.SpanAt(start, basePage)
	defer func() { _ = onSpan(sysMunmap, probe, 0) }() // This cannot fail for a new mapping.
	return onSpan(sysMsync, probe, syscall.MS_INVALIDATE) != nil
}

func (System) Locked(span vm.Span) (results.Size, error) {
	mappings, err := live.Smaps("self")
	var locked results.Size
	for _, mapping := range mappings {
		if mapping.Has("lo") {
			locked += span.Within(mapping.Span).Size()
		}
	}
	return locked, err
}

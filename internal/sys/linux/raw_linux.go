package linux

import (
	"runtime"
	"strconv"
	"syscall"
	"unsafe"

	"github.com/pagebench/pagebench/internal/arith"
	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

// Memcntl makes the nearest Linux call. Linux's calls take no selection, so a selection is applied one
// mapping at a time.
func (s System) Memcntl(c vm.Call) error {
	wholeSpace := c.Command == vm.McLockAS || c.Command == vm.McUnlockAS
	takesArg := c.Command == vm.McLockAS || c.Command == vm.McSync
	if c.Mask != 0 || !c.Attr.Valid() || wholeSpace && c.Span != (vm.Span{}) || !takesArg && c.Arg != 0 {
		return vm.ErrNoSuchCall
	}
	switch c.Command {
	case vm.McLock:
		return onSelected(sysMlock, c.Span, 0, c.Attr)
	case vm.McUnlock:
		return onSelected(sysMunlock, c.Span, 0, c.Attr)
	case vm.McSync:
		return onSelected(sysMsync, c.Span, translate(c.Arg, syscall.MS_ASYNC, syscall.MS_INVALIDATE, syscall.MS_SYNC), c.Attr)
	case vm.McLockAS:
		if c.Attr != 0 {
			return s.LockAll(vm.Scope(c.Arg), c.Attr)
		}
		_, err := call(sysMlockall, translate(c.Arg, mclCurrent, mclFuture), 0, 0, 0, 0, 0)
		return err
	case vm.McUnlockAS:
		return s.UnlockAll(c.Attr)
	case vm.McHatAdvise:
		return s.hatAdvise(c)
	}
	return vm.ErrNoSuchCall
}

// translate replaces the lowest bits of illumos's flag word by Linux's flags, and keeps the rest.
func translate(word uintptr, flags ...uintptr) uintptr {
	translated := word >> uint(len(flags)) << uint(len(flags))
	for bit, flag := range flags {
		if word>>uint(bit)&1 != 0 {
			translated |= flag
		}
	}
	return translated
}

func (s System) hatAdvise(c vm.Call) error {
	pages := results.THP.Pages(c.Advice.PageSize)
	if c.Advice.PageSize == basePage {
		pages = results.Plain.Pages(basePage)
	}
	knownSize := c.Advice.PageSize == basePage || c.Advice.PageSize == live.THP(basePage).THPBytes
	expressible := c.Attr == 0 && c.Advice.Flags == 0 && knownSize
	target := c.Advice.Target
	switch {
	case !expressible || c.Advice.PageSize == 0:
	case target == vm.MapsizeVA:
		return s.Advise(c.Span, pages)
	case target == vm.MapsizeBSSBrk && c.Span == vm.Span{}:
		return s.AdviseHeap(pages)
	case target == vm.MapsizeStack && c.Span == vm.Span{}:
		return s.AdviseStack(pages)
	}
	return vm.ErrNoSuchCall
}

// The protection bits of a selection are also Linux's, on every architecture.
const protectionBits = vm.Read | vm.Write | vm.Exec

func (System) Map(size results.Size, kind vm.Selection, fd int) (vm.Span, error) {
	flags := syscall.MAP_PRIVATE
	if kind&vm.Shared != 0 {
		flags = syscall.MAP_SHARED
	}
	if fd < 0 {
		flags |= syscall.MAP_ANON
	}
	start, err := mmap(0, uintptr(size), int(kind&protectionBits), flags, fd)
	return vm.SpanAt(start, size), err
}

func (System) Unmap(span vm.Span) error { return onSpan(sysMunmap, span, 0) }

func (System) Protect(span vm.Span, protection vm.Selection) error {
	return onSpan(sysMprotect, span, uintptr(protection&protectionBits))
}

func (System) LockedIn(pid int, span vm.Span) (results.Size, error) {
	mappings, err := live.Smaps(strconv.Itoa(pid))
	var held results.Size
	for _, mapping := range mappings {
		if mapping.Has("lo") {
			held += arith.MinSize(span.Within(mapping.Span).Size(), mapping.Resident)
		}
	}
	return held, err
}

// DropLockPrivilege gives up every capability, which any process may do.
func (System) DropLockPrivilege() error {
	const version3 = 0x20080522
	header := &[2]uint32{version3, 0}
	none := new([6]uint32)
	_, err := call(sysCapset, uintptr(unsafe.Pointer(header)), uintptr(unsafe.Pointer(none)), 0, 0, 0, 0)
	runtime.KeepAlive(header)
	runtime.KeepAlive(none)
	return err
}

func (s System) LimitLocking(limit results.Size) error {
	if err := s.DropLockPrivilege(); err != nil {
		return err
	}
	return syscall.Setrlimit(rlimitMemlock, &syscall.Rlimit{Cur: uint64(limit), Max: uint64(limit)})
}

package solaris

import (
	"fmt"
	"syscall"

	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

func (s System) hatAdvise(target vm.AdviceTarget, span vm.Span, pages results.Pages) error {
	switch {
	case pages == results.Default:
		return nil
	case pages != results.Auto && (pages.Size() == 0 || pages.Mechanism() != results.Plain):
		return vm.Refusal{
			Errno: syscall.EINVAL,
			Cause: fmt.Sprintf("%q is no advice here; give a size from `pagesize -a`, auto or default", pages),
		}
	}
	advice := &vm.Advice{Target: target, PageSize: pages.Size()}
	return s.Libc.Memcntl(vm.Call{Span: span, Command: vm.McHatAdvise, Advice: advice})
}

func (s System) Advise(span vm.Span, pages results.Pages) error {
	return s.hatAdvise(vm.MapsizeVA, span, pages)
}

func (s System) AdviseHeap(pages results.Pages) error {
	return s.hatAdvise(vm.MapsizeBSSBrk, vm.Span{}, pages)
}

func (s System) AdviseStack(pages results.Pages) error {
	return s.hatAdvise(vm.MapsizeStack, vm.Span{}, pages)
}

// selecting makes the call once for each kind of mapping that the selection takes. The kernel
// matches attr exactly, whatever the manual says: PRIVATE alone takes only inaccessible mappings,
// and PROC_DATA only executable ones, which the heap and the stack are not.
func (s System) selecting(selection vm.Selection, call vm.Call) error {
	if selection == 0 {
		return s.Libc.Memcntl(call)
	}
	for _, kind := range selection.Kinds() {
		call.Attr = kind
		if err := s.Libc.Memcntl(call); err != nil {
			return err
		}
	}
	return nil
}

func (s System) Lock(span vm.Span, selection vm.Selection) error {
	return s.selecting(selection, vm.Call{Span: span, Command: vm.McLock})
}

func (s System) LockOnFault(vm.Span) error { return notSupported("only Linux can lock on fault") }

func (s System) Unlock(span vm.Span, selection vm.Selection) error {
	return s.selecting(selection, vm.Call{Span: span, Command: vm.McUnlock})
}

// LockAll asks for the future last: given both flags, the kernel keeps that one even if the call fails.
func (s System) LockAll(scope vm.Scope, selection vm.Selection) error {
	if scope&vm.Current != 0 {
		err := s.selecting(selection, vm.Call{Command: vm.McLockAS, Arg: uintptr(vm.Current)})
		if err != nil || scope == vm.Current {
			return err
		}
	}
	return s.Libc.Memcntl(vm.Call{Command: vm.McLockAS, Arg: uintptr(vm.Future)})
}

func (s System) UnlockAll(selection vm.Selection) error {
	return s.selecting(selection, vm.Call{Command: vm.McUnlockAS})
}

func (s System) Sync(span vm.Span, mode vm.SyncMode, selection vm.Selection) error {
	return s.selecting(selection, vm.Call{Span: span, Command: vm.McSync, Arg: uintptr(mode)})
}

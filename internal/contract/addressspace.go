package contract

import (
	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

var addressSpaceChecks = []Check{
	{Name: "lockall-current", Statement: "MCL_CURRENT locks what is mapped", want: locked, stated: memcntls | cxux, Relied: true,
		probe: func(f *fixture) Observation {
			span := f.anonymous(private)
			f.lockAll(vm.Current)
			return f.state(span)
		}},
	{Name: "lockall-current-only", Statement: "MCL_CURRENT does not lock later mappings",
		want: notLocked, stated: memcntls | cxux,
		probe: func(f *fixture) Observation {
			f.lockAll(vm.Current)
			return f.newMappingState()
		}},
	{Name: "lockall-does-not-nest", Statement: "One unlock of the address space undoes two locks of it",
		want: notLocked, stated: cxux,
		probe: func(f *fixture) Observation {
			span := f.anonymous(private)
			f.lockAll(vm.Current)
			f.lockAll(vm.Current)
			f.unlockAll()
			return f.state(span)
		}},
	{Name: "heap-growth", Statement: "After MCL_CURRENT, growth of the heap is not locked",
		want: notLocked, stated: memcntls, cxuxHas: locked,
		probe: func(f *fixture) Observation { return f.growthAfterLock(results.Heap) }},
	{Name: "stack-growth", Statement: "After MCL_CURRENT, growth of the stack is not locked",
		want: notLocked, stated: memcntls, cxuxHas: locked,
		probe: func(f *fixture) Observation { return f.growthAfterLock(results.Stack) }},
	{Name: "future-alone", Statement: "MCL_FUTURE may be given without MCL_CURRENT",
		want: success, stated: memcntls, cxuxHas: einval,
		probe: func(f *fixture) Observation {
			err := f.mayLock().Memcntl(vm.Call{Command: vm.McLockAS, Arg: uintptr(vm.Future)})
			f.unlockAll()
			return outcome(err)
		}},
	{Name: "future", Statement: "MCL_FUTURE locks later mappings", want: locked, stated: memcntls | cxux, Relied: true,
		probe: func(f *fixture) Observation {
			f.lockAll(vm.Future)
			return f.newMappingState()
		}},
	{Name: "current-and-future", Statement: "The two flags together lock later mappings too",
		want: locked, stated: memcntls | cxux,
		probe: func(f *fixture) Observation {
			f.lockAll(vm.Current | vm.Future)
			return f.newMappingState()
		}},
	{Name: "unlockall", Statement: "Unlocking the address space removes a lock on a range",
		want: notLocked, stated: memcntls | cxux, Relied: true,
		probe: func(f *fixture) Observation {
			span := f.anonymous(private)
			f.lock(span)
			f.unlockAll()
			return f.state(span)
		}},
	{Name: "unlockall-ends-future", Statement: "Unlocking the address space ends MCL_FUTURE",
		want: notLocked, stated: memcntls | cxux, Relied: true,
		probe: func(f *fixture) Observation {
			f.lockAll(vm.Future)
			f.unlockAll()
			return f.newMappingState()
		}},
	{Name: "lockall-no-flags", Statement: "Locking the address space with no flag fails", want: einval, stated: memcntls | cxux,
		probe: func(f *fixture) Observation { return f.mayLock().try(vm.McLockAS, vm.Span{}, 0) }},
	{Name: "lockall-unknown-flag", Statement: "Locking the address space with an unknown flag fails",
		want: einval, stated: memcntls | cxux,
		probe: func(f *fixture) Observation {
			return f.mayLock().try(vm.McLockAS, vm.Span{}, uintptr(vm.Current)|unknownFlag)
		}},
}

const unknownFlag = 0x100

func (f *fixture) growthAfterLock(region results.Region) Observation {
	if region == results.Heap {
		f.written(f.allocate(region, f.size())) // So that there is a heap to lock.
	}
	f.lockAll(vm.Current)
	return f.pageState(f.written(f.allocate(region, f.size())))
}

// selects locks a mapping of each kind with the selection, and says whether exactly those were taken.
func selects(selection vm.Selection, taken map[vm.Selection]bool) func(*fixture) Observation {
	return func(f *fixture) Observation {
		for kind, want := range taken {
			span := f.anonymous(kind)
			f.prepare(vm.Lock, vm.Call{Command: vm.McLock, Span: span, Attr: selection})
			if (f.pageState(span) == locked) != want {
				return no
			}
			f.unlock(span)
		}
		return yes
	}
}

const (
	readOnly = vm.Private | vm.Read
	text     = vm.Private | vm.Read | vm.Exec
)

var selectionChecks = []Check{
	{Name: "select-shared", Statement: "SHARED takes shared mappings only", want: yes, stated: memcntls,
		probe: selects(vm.Shared, map[vm.Selection]bool{shared: true, private: false})},
	{Name: "select-private", Statement: "PRIVATE takes private mappings only", want: yes, stated: memcntls,
		probe: selects(vm.Private, map[vm.Selection]bool{shared: false, private: true})},
	{Name: "select-protection", Statement: "Protections must match exactly", want: yes, stated: illumos, Relied: true,
		probe: selects(private, map[vm.Selection]bool{private: true, readOnly: false, shared: false})},
	{Name: "select-text", Statement: "PROC_TEXT takes private mappings that can be read and executed",
		want: yes, stated: memcntls, Relied: true,
		probe: selects(text, map[vm.Selection]bool{text: true, private: false, readOnly: false})},
	{Name: "select-data", Statement: "PROC_DATA takes private mappings that can be written", want: yes, stated: memcntls,
		probe: selects(vm.Data, map[vm.Selection]bool{private: true, shared: false, readOnly: false})},
	{Name: "unlockall-selects", Statement: "Unlocking the address space leaves what is not selected", want: yes, stated: memcntls,
		probe: func(f *fixture) Observation {
			kept := f.anonymous(private)
			released := f.anonymous(shared)
			f.lock(kept)
			f.lock(released)
			f.prepare(vm.Unlock, vm.Call{Command: vm.McUnlockAS, Attr: shared})
			return whether(f.state(kept) == locked && f.state(released) == notLocked)
		}},
}

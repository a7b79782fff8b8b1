package contract

import (
	"github.com/pagebench/pagebench/advise/internal/vm"
	"github.com/pagebench/pagebench/results"
)

var addressSpaceChecks = []Check{
	{Name: "lockall-current", Statement: "MCL_CURRENT locks what is mapped", want: locked, stated: memcntls | cxux, Relied: true,
		probe: func(l *lab) Observation {
			span := l.anonymous(private)
			l.lockAll(vm.Current)
			return l.state(span)
		}},
	{Name: "lockall-current-only", Statement: "MCL_CURRENT does not lock later mappings", want: notLocked, stated: memcntls | cxux,
		probe: func(l *lab) Observation {
			l.lockAll(vm.Current)
			return l.newMappingState()
		}},
	{Name: "lockall-does-not-nest", Statement: "One unlock of the address space undoes two locks of it", want: notLocked, stated: cxux,
		probe: func(l *lab) Observation {
			span := l.anonymous(private)
			l.lockAll(vm.Current)
			l.lockAll(vm.Current)
			l.unlockAll()
			return l.state(span)
		}},
	{Name: "heap-growth", Statement: "After MCL_CURRENT, growth of the heap is not locked", want: notLocked, stated: memcntls, cxuxHas: locked,
		probe: func(l *lab) Observation { return l.growthAfterLock(results.Heap) }},
	{Name: "stack-growth", Statement: "After MCL_CURRENT, growth of the stack is not locked", want: notLocked, stated: memcntls, cxuxHas: locked,
		probe: func(l *lab) Observation { return l.growthAfterLock(results.Stack) }},
	{Name: "future-alone", Statement: "MCL_FUTURE may be given without MCL_CURRENT", want: success, stated: memcntls, cxuxHas: einval,
		probe: func(l *lab) Observation {
			err := l.mayLock().Memcntl(vm.Call{Command: vm.McLockAS, Arg: uintptr(vm.Future)})
			l.unlockAll()
			return outcome(err)
		}},
	{Name: "future", Statement: "MCL_FUTURE locks later mappings", want: locked, stated: memcntls | cxux, Relied: true,
		probe: func(l *lab) Observation {
			l.lockAll(vm.Future)
			return l.newMappingState()
		}},
	{Name: "current-and-future", Statement: "The two flags together lock later mappings too", want: locked, stated: memcntls | cxux,
		probe: func(l *lab) Observation {
			l.lockAll(vm.Current | vm.Future)
			return l.newMappingState()
		}},
	{Name: "unlockall", Statement: "Unlocking the address space removes a lock on a range", want: notLocked, stated: memcntls | cxux, Relied: true,
		probe: func(l *lab) Observation {
			span := l.anonymous(private)
			l.lock(span)
			l.unlockAll()
			return l.state(span)
		}},
	{Name: "unlockall-ends-future", Statement: "Unlocking the address space ends MCL_FUTURE", want: notLocked, stated: memcntls | cxux, Relied: true,
		probe: func(l *lab) Observation {
			l.lockAll(vm.Future)
			l.unlockAll()
			return l.newMappingState()
		}},
	{Name: "lockall-no-flags", Statement: "Locking the address space with no flag fails", want: einval, stated: memcntls | cxux,
		probe: func(l *lab) Observation { return l.mayLock().try(vm.McLockAS, vm.Span{}, 0) }},
	{Name: "lockall-unknown-flag", Statement: "Locking the address space with an unknown flag fails", want: einval, stated: memcntls | cxux,
		probe: func(l *lab) Observation {
			return l.mayLock().try(vm.McLockAS, vm.Span{}, uintptr(vm.Current)|unknownFlag)
		}},
}

const unknownFlag = 0x100

func (l *lab) growthAfterLock(region results.Region) Observation {
	if region == results.Heap {
		l.written(l.allocate(region, l.size())) // So that there is a heap to lock.
	}
	l.lockAll(vm.Current)
	return l.pageState(l.written(l.allocate(region, l.size())))
}

// selects locks a mapping of each kind with the selection, and says whether exactly those were taken.
func selects(selection vm.Selection, taken map[vm.Selection]bool) func(*lab) Observation {
	return func(l *lab) Observation {
		for kind, want := range taken {
			span := l.anonymous(kind)
			l.prepare(vm.Lock, vm.Call{Command: vm.McLock, Span: span, Attr: selection})
			if (l.pageState(span) == locked) != want {
				return no
			}
			l.unlock(span)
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
	{Name: "select-text", Statement: "PROC_TEXT takes private mappings that can be read and executed", want: yes, stated: memcntls, Relied: true,
		probe: selects(text, map[vm.Selection]bool{text: true, private: false, readOnly: false})},
	{Name: "select-data", Statement: "PROC_DATA takes private mappings that can be written", want: yes, stated: memcntls,
		probe: selects(vm.Data, map[vm.Selection]bool{private: true, shared: false, readOnly: false})},
	{Name: "unlockall-selects", Statement: "Unlocking the address space leaves what is not selected", want: yes, stated: memcntls,
		probe: func(l *lab) Observation {
			kept := l.anonymous(private)
			released := l.anonymous(shared)
			l.lock(kept)
			l.lock(released)
			l.prepare(vm.Unlock, vm.Call{Command: vm.McUnlockAS, Attr: shared})
			return whether(l.state(kept) == locked && l.state(released) == notLocked)
		}},
}

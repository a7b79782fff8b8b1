package contract

import (
	"os"
	"syscall"

	"github.com/pagebench/pagebench/advise/internal/vm"
)

var lockChecks = []Check{
	{Name: "lock", Statement: "A lock makes untouched pages resident and holds them", want: locked, stated: ranges, Relied: true,
		probe: func(l *lab) Observation {
			span := l.anonymous(private)
			l.lock(span)
			return l.state(span)
		}},
	{Name: "locks-do-not-nest", Statement: "One unlock undoes two locks", want: notLocked, stated: ranges, Relied: true,
		probe: func(l *lab) Observation {
			span := l.anonymous(private)
			l.lock(span)
			l.lock(span)
			l.unlock(span)
			return l.state(span)
		}},
	{Name: "lock-through-two-mappings", Statement: "Unlocking a page through one mapping leaves its lock through another", want: locked, stated: ranges,
		probe: func(l *lab) Observation {
			file := l.file()
			first := l.mapFile(file, shared)
			second := l.mapFile(file, shared)
			l.lock(first)
			l.lock(second)
			l.unlock(first)
			return l.pageState(second)
		}},
	{Name: "lock-follows-private-copy", Statement: "The lock moves to the copy that a write to a private page makes", want: locked, stated: illumos | smartOS,
		probe: func(l *lab) Observation {
			// Locked while it is read-only, so that no system can copy it early.
			span := l.mapFile(l.file(), vm.Private|vm.Read)
			l.lock(span)
			must(l.Protect(span, vm.Read|vm.Write))
			return l.pageState(l.written(span))
		}},
	{Name: "failed-lock", Statement: "A lock that fails at a hole leaves the pages before it as they were", want: notLocked, stated: smartOS,
		probe: func(l *lab) Observation {
			span := l.mayLock().holed(l.written(l.anonymous(private)))
			if result := l.try(vm.McLock, span, 0); result == success {
				return result
			}
			return l.state(l.pageOf(span, 0))
		}},
	{Name: "lock-hole", Statement: "Locking a range with a hole fails", want: enomem, stated: ranges, Relied: true,
		probe: func(l *lab) Observation { return l.mayLock().try(vm.McLock, l.holed(l.anonymous(private)), 0) }},
	{Name: "unlock-hole", Statement: "Unlocking a range with a hole fails", want: enomem, stated: ranges,
		probe: func(l *lab) Observation { return l.mayLock().try(vm.McUnlock, l.holed(l.anonymous(private)), 0) }},
	{Name: "lock-outside", Statement: "Locking addresses that no process can have fails", want: enomem, stated: ranges,
		probe: func(l *lab) Observation {
			return l.mayLock().try(vm.McLock, vm.SpanAt(vm.AlignDown(vm.Everything.End, l.page)-2*uintptr(l.page), l.page), 0)
		}},
	{Name: "lock-unaligned", Statement: "Locking from inside a page fails", want: einval, stated: ranges,
		probe: func(l *lab) Observation { return l.mayLock().try(vm.McLock, unaligned(l.anonymous(private)), 0) }},
	{Name: "unlock-unaligned", Statement: "Unlocking from inside a page fails", want: einval, stated: ranges,
		probe: func(l *lab) Observation { return l.mayLock().try(vm.McUnlock, unaligned(l.anonymous(private)), 0) }},
}

var lifetimeChecks = []Check{
	{Name: "fork", Statement: "The child of a fork does not inherit a lock", want: notLocked, stated: illumos | smartOS | cxux,
		probe: func(l *lab) Observation {
			span := l.written(l.anonymous(private))
			l.lock(span)
			wait, release, err := os.Pipe()
			must(err)
			pid, err := l.Fork(wait.Fd(), release.Fd())
			must(err)
			defer func() {
				release.Close()
				if child, err := os.FindProcess(pid); err == nil {
					_, _ = child.Wait() // Only so that it is gone before the probe is.
				}
			}()
			return l.stateIn(pid, span)
		}},
	{Name: "exec", Statement: "Locks, on future mappings too, end at exec", want: notLocked, stated: cxux, Relied: true,
		probe: func(l *lab) Observation {
			if !isSecond() {
				second := secondProcess()
				l.lock(l.anonymous(private))
				l.lockAll(vm.Future)
				must(syscall.Exec(second.Path, second.Args, second.Env))
			}
			return l.newMappingState()
		}},
	{Name: "munmap", Statement: "Removing a mapping gives its locked memory back", want: yes, stated: ranges,
		probe: func(l *lab) Observation {
			span := l.anonymous(private)
			l.lock(span)
			before, err := l.ProcessUsage(os.Getpid())
			must(err)
			must(l.Unmap(span))
			after, err := l.ProcessUsage(os.Getpid())
			must(err)
			return whether(before.LockedBytes-after.LockedBytes == span.Size())
		}},
	{Name: "truncation", Statement: "Truncating a file unlocks its pages", want: notLocked, stated: ranges,
		probe: func(l *lab) Observation {
			file := l.file()
			span := l.mapFile(file, shared)
			l.lock(span)
			must(file.Truncate(0))
			return l.state(span)
		}},
	{Name: "held-by-another-process", Statement: "A page stays locked when another process that locked it unlocks", want: locked, stated: all,
		probe: func(l *lab) Observation {
			if isSecond() {
				span := l.mapping(shared, 3)
				l.lock(span)
				l.unlock(span)
				l.unlockAll()
				return success
			}
			file := l.file()
			span := l.mapFile(file, shared)
			l.lock(span)
			askSecond(file, success)
			return l.pageState(span)
		}},
}

var privilegeChecks = []Check{
	{Name: "lock-unprivileged", Statement: "Locking needs a privilege", want: eperm, stated: ranges,
		probe: func(l *lab) Observation { return l.unprivileged().try(vm.McLock, l.anonymous(private), 0) }},
	{Name: "unlock-unprivileged", Statement: "Unlocking needs a privilege", want: eperm, stated: ranges,
		probe: func(l *lab) Observation { return l.unprivileged().try(vm.McUnlock, l.anonymous(private), 0) }},
	{Name: "lockall-unprivileged", Statement: "Locking the address space needs a privilege", want: eperm, stated: memcntls | cxux,
		probe: func(l *lab) Observation { return l.unprivileged().try(vm.McLockAS, vm.Span{}, uintptr(vm.Current)) }},
	{Name: "unlockall-unprivileged", Statement: "Unlocking the address space needs a privilege", want: eperm, stated: memcntls,
		probe: func(l *lab) Observation { return l.unprivileged().try(vm.McUnlockAS, vm.Span{}, 0) }},
	{Name: "lock-over-limit", Statement: "A lock beyond the limit fails", want: eagain, stated: ranges,
		probe: func(l *lab) Observation { return l.limited().try(vm.McLock, l.anonymous(private), 0) }},
	{Name: "lockall-over-limit", Statement: "When locking the address space fails, nothing is locked", want: notLocked, stated: cxux,
		probe: func(l *lab) Observation {
			span := l.written(l.anonymous(private))
			if result := l.limited().try(vm.McLockAS, vm.Span{}, uintptr(vm.Current)); result == success {
				return result
			}
			return l.state(span)
		}},
	{Name: "future-over-limit", Statement: "A new mapping that cannot be locked is reported to its maker", want: yes, stated: cxux,
		probe: func(l *lab) Observation {
			l.limited().lockAll(vm.Future)
			_, err := l.Map(l.size(), private, -1)
			l.unlockAll()
			return whether(err != nil)
		}},
}

func (l *lab) unprivileged() *lab {
	must(l.DropLockPrivilege())
	return l
}

func (l *lab) limited() *lab {
	must(l.mayLock().LimitLocking(l.page))
	return l
}

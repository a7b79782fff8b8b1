package contract

import (
	"os"
	"syscall"

	"github.com/pagebench/pagebench/internal/sys/vm"
)

var lockChecks = []Check{
	{Name: "lock", Statement: "A lock makes untouched pages resident and holds them", want: locked, stated: ranges, Relied: true,
		probe: func(f *fixture) Observation {
			span := f.anonymous(private)
			f.lock(span)
			return f.state(span)
		}},
	{Name: "locks-do-not-nest", Statement: "One unlock undoes two locks", want: notLocked, stated: ranges, Relied: true,
		probe: func(f *fixture) Observation {
			span := f.anonymous(private)
			f.lock(span)
			f.lock(span)
			f.unlock(span)
			return f.state(span)
		}},
	{Name: "lock-through-two-mappings", Statement: "Unlocking a page through one mapping leaves its lock through another",
		want: locked, stated: ranges,
		probe: func(f *fixture) Observation {
			file := f.file()
			first := f.mapFile(file, shared)
			second := f.mapFile(file, shared)
			f.lock(first)
			f.lock(second)
			f.unlock(first)
			return f.pageState(second)
		}},
	{Name: "lock-follows-private-copy", Statement: "The lock moves to the copy that a write to a private page makes",
		want: locked, stated: illumos | smartOS,
		probe: func(f *fixture) Observation {
			// Locked while it is read-only, so that no system can copy it early.
			span := f.mapFile(f.file(), vm.Private|vm.Read)
			f.lock(span)
			must(f.Protect(span, vm.Read|vm.Write))
			return f.pageState(f.written(span))
		}},
	{Name: "failed-lock", Statement: "A lock that fails at a hole leaves the pages before it as they were",
		want: notLocked, stated: smartOS,
		probe: func(f *fixture) Observation {
			span := f.mayLock().withHole(f.written(f.anonymous(private)))
			if result := f.try(vm.McLock, span, 0); result == success {
				return result
			}
			return f.state(f.pageOf(span, 0))
		}},
	{Name: "lock-hole", Statement: "Locking a range with a hole fails", want: enomem, stated: ranges, Relied: true,
		probe: func(f *fixture) Observation { return f.mayLock().try(vm.McLock, f.withHole(f.anonymous(private)), 0) }},
	{Name: "unlock-hole", Statement: "Unlocking a range with a hole fails", want: enomem, stated: ranges,
		probe: func(f *fixture) Observation { return f.mayLock().try(vm.McUnlock, f.withHole(f.anonymous(private)), 0) }},
	{Name: "lock-outside", Statement: "Locking addresses that no process can have fails", want: enomem, stated: ranges,
		probe: func(f *fixture) Observation {
			return f.mayLock().try(vm.McLock, vm.SpanAt(vm.AlignDown(vm.Everything.End, f.page)-2*uintptr(f.page), f.page), 0)
		}},
	{Name: "lock-unaligned", Statement: "Locking from inside a page fails", want: einval, stated: ranges,
		probe: func(f *fixture) Observation { return f.mayLock().try(vm.McLock, unaligned(f.anonymous(private)), 0) }},
	{Name: "unlock-unaligned", Statement: "Unlocking from inside a page fails", want: einval, stated: ranges,
		probe: func(f *fixture) Observation { return f.mayLock().try(vm.McUnlock, unaligned(f.anonymous(private)), 0) }},
}

var lifetimeChecks = []Check{
	{Name: "fork", Statement: "The child of a fork does not inherit a lock", want: notLocked, stated: illumos | smartOS | cxux,
		probe: func(f *fixture) Observation {
			span := f.written(f.anonymous(private))
			f.lock(span)
			wait, release, err := os.Pipe()
			must(err)
			pid, err := f.Fork(wait.Fd(), release.Fd())
			must(err)
			defer func() {
				release.Close()
				if child, err := os.FindProcess(pid); err == nil {
					_, _ = child.Wait() // Only so that it is gone before the probe is.
				}
			}()
			return f.stateIn(pid, span)
		}},
	{Name: "exec", Statement: "Locks, on future mappings too, end at exec", want: notLocked, stated: cxux, Relied: true,
		probe: func(f *fixture) Observation {
			if !isSecond() {
				second := secondProcess()
				f.lock(f.anonymous(private))
				f.lockAll(vm.Future)
				must(syscall.Exec(second.Path, second.Args, second.Env))
			}
			return f.newMappingState()
		}},
	{Name: "munmap", Statement: "Removing a mapping gives its locked memory back", want: yes, stated: ranges,
		probe: func(f *fixture) Observation {
			span := f.anonymous(private)
			f.lock(span)
			before, err := f.ProcessUsage(os.Getpid())
			must(err)
			must(f.Unmap(span))
			after, err := f.ProcessUsage(os.Getpid())
			must(err)
			return whether(before.LockedBytes-after.LockedBytes == span.Size())
		}},
	{Name: "truncation", Statement: "Truncating a file unlocks its pages", want: notLocked, stated: ranges,
		probe: func(f *fixture) Observation {
			file := f.file()
			span := f.mapFile(file, shared)
			f.lock(span)
			must(file.Truncate(0))
			return f.state(span)
		}},
	{Name: "held-by-another-process", Statement: "A page stays locked when another process that locked it unlocks",
		want: locked, stated: all,
		probe: func(f *fixture) Observation {
			if isSecond() {
				span := f.mapping(shared, 3)
				f.lock(span)
				f.unlock(span)
				f.unlockAll()
				return success
			}
			file := f.file()
			span := f.mapFile(file, shared)
			f.lock(span)
			askSecond(file, success)
			return f.pageState(span)
		}},
}

var privilegeChecks = []Check{
	{Name: "lock-unprivileged", Statement: "Locking needs a privilege", want: eperm, stated: ranges,
		probe: func(f *fixture) Observation { return f.unprivileged().try(vm.McLock, f.anonymous(private), 0) }},
	{Name: "unlock-unprivileged", Statement: "Unlocking needs a privilege", want: eperm, stated: ranges,
		probe: func(f *fixture) Observation { return f.unprivileged().try(vm.McUnlock, f.anonymous(private), 0) }},
	{Name: "lockall-unprivileged", Statement: "Locking the address space needs a privilege", want: eperm, stated: memcntls | cxux,
		probe: func(f *fixture) Observation { return f.unprivileged().try(vm.McLockAS, vm.Span{}, uintptr(vm.Current)) }},
	{Name: "unlockall-unprivileged", Statement: "Unlocking the address space needs a privilege", want: eperm, stated: memcntls,
		probe: func(f *fixture) Observation { return f.unprivileged().try(vm.McUnlockAS, vm.Span{}, 0) }},
	{Name: "lock-over-limit", Statement: "A lock beyond the limit fails", want: eagain, stated: ranges,
		probe: func(f *fixture) Observation { return f.limited().try(vm.McLock, f.anonymous(private), 0) }},
	{Name: "lockall-over-limit", Statement: "When locking the address space fails, nothing is locked",
		want: notLocked, stated: cxux,
		probe: func(f *fixture) Observation {
			span := f.written(f.anonymous(private))
			if result := f.limited().try(vm.McLockAS, vm.Span{}, uintptr(vm.Current)); result == success {
				return result
			}
			return f.state(span)
		}},
	{Name: "future-over-limit", Statement: "A new mapping that cannot be locked is reported to its maker",
		want: yes, stated: cxux,
		probe: func(f *fixture) Observation {
			f.limited().lockAll(vm.Future)
			_, err := f.Map(f.size(), private, -1)
			f.unlockAll()
			return whether(err != nil)
		}},
}

func (f *fixture) unprivileged() *fixture {
	must(f.DropLockPrivilege())
	return f
}

func (f *fixture) limited() *fixture {
	must(f.mayLock().LimitLocking(f.page))
	return f
}

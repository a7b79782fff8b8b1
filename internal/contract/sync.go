package contract

import (
	"github.com/pagebench/pagebench/internal/sys/vm"
)

func (f *fixture) dirty() vm.Span { return f.written(f.mapFile(f.file(), shared)) }

// reachesFile syncs a written mapping, and then reads the file.
func reachesFile(kind vm.Selection) func(*fixture) Observation {
	return func(f *fixture) Observation {
		file := f.file()
		if result := f.try(vm.McSync, f.written(f.mapFile(file, kind)), uintptr(vm.Wait)); result != success {
			return result
		}
		first := make([]byte, 1)
		_, err := file.ReadAt(first, 0)
		must(err)
		return whether(first[0] == 1)
	}
}

var syncChecks = []Check{
	{Name: "sync-shared", Statement: "After MS_SYNC the file holds what was written to a shared mapping",
		want: yes, stated: illumos, Relied: true,
		probe: reachesFile(shared)},
	{Name: "sync-private", Statement: "A private mapping is not written to its file",
		want: no, stated: illumos, probe: reachesFile(private)},
	{Name: "sync-async", Statement: "MS_ASYNC is accepted", want: success, stated: illumos,
		probe: func(f *fixture) Observation { return f.try(vm.McSync, f.dirty(), uintptr(vm.Async)) }},
	{Name: "sync-invalidate", Statement: "MS_INVALIDATE drops the copies in memory", want: yes, stated: illumos,
		probe: func(f *fixture) Observation {
			span := f.dirty()
			if result := f.try(vm.McSync, span, uintptr(vm.Wait|vm.Invalidate)); result != success {
				return result
			}
			backing, err := f.Obtained(span, 0)
			must(err)
			return whether(backing.ResidentBytes == 0)
		}},
	{Name: "invalidate-locked", Statement: "Invalidating locked pages fails", want: ebusy, stated: memcntls, Relied: true,
		probe: func(f *fixture) Observation {
			span := f.dirty()
			f.lock(span)
			return f.try(vm.McSync, span, uintptr(vm.Wait|vm.Invalidate))
		}},
	{Name: "sync-both-modes", Statement: "MS_SYNC with MS_ASYNC fails", want: einval, stated: illumos,
		probe: func(f *fixture) Observation { return f.try(vm.McSync, f.dirty(), uintptr(vm.Wait|vm.Async)) }},
	{Name: "sync-hole", Statement: "Syncing a range with a hole fails", want: enomem, stated: memcntls, Relied: true,
		probe: func(f *fixture) Observation { return f.try(vm.McSync, f.withHole(f.dirty()), uintptr(vm.Async)) }},
	{Name: "sync-unaligned", Statement: "Syncing from inside a page fails", want: einval, stated: memcntls,
		probe: func(f *fixture) Observation { return f.try(vm.McSync, unaligned(f.dirty()), uintptr(vm.Wait)) }},
}

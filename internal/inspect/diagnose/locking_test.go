package diagnose

import (
	"fmt"
	"testing"

	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

func TestEachHazardOfLockedMemoryIsNamedOnlyIfSeen(t *testing.T) {
	const size = 8 * results.MiB
	locked := results.Mapping{
		Extent: results.Extent{Start: 1 << 30, Bytes: size}, Kind: results.AnonymousMapping, Writable: true,
		Advice:        results.NoAdvice,
		ResidentBytes: size, IsLocked: true, LockedBytes: size, Data: map[results.Pages]results.Size{"4K": size},
	}
	for want, change := range map[string]func(*System, *results.Mapping){
		// One node has nothing to balance.
		"[]":                 func(s *System, _ *results.Mapping) { s.BalancesNodes = true },
		"[{forked 2M}]":      func(_ *System, m *results.Mapping) { m.ForkedBytes = 2 * results.MiB },
		"[{unlocked 8M}]":    func(_ *System, m *results.Mapping) { m.IsLocked, m.LockedBytes = false, 0 },
		"[{untouched 24M}]":  func(_ *System, m *results.Mapping) { m.Bytes = 4 * size },
		"[{writeback 8M}]":   func(_ *System, m *results.Mapping) { m.Kind, m.Shared = results.FileMapping, true },
		"[{khugepaged 8M}]":  func(_ *System, m *results.Mapping) { m.Eligibility = results.Eligible },
		"[{compaction 16M}]": func(s *System, _ *results.Mapping) { s.THPState = vm.THPState{CompactsLocked: true} },
		"[{numa-balancing 16M}]": func(s *System, _ *results.Mapping) {
			s.BalancesNodes, s.Nodes = true, make([]results.Node, 2)
		},
	} {
		system := System{Host: results.Host{OS: "linux", BasePageBytes: 4 * results.KiB, THPBytes: 2 * results.MiB}}
		other := locked
		other.Start *= 2
		change(&system, &other)
		child := results.Process{PID: 2, Mappings: []results.Mapping{{Extent: locked.Extent, Writable: true,
			Advice: results.NoAdvice}}}
		found := Inspect(system, []results.Process{{PID: 1, Mappings: []results.Mapping{locked, other}}, child})
		if got := fmt.Sprint(found.Locking.Hazards); got != want || *found.LockedBytes != size+other.LockedBytes {
			t.Errorf("got %s with %s locked, want %s", got, found.LockedBytes, want)
		}
	}
}

package room

import (
	"testing"

	"github.com/pagebench/pagebench/results"
)

func TestTheTightestBoundCounts(t *testing.T) {
	const gib = results.GiB
	host := results.Host{MemoryBytes: 64 * gib, AvailableBytes: 20 * gib, Nodes: []results.Node{
		{ID: 0, MemoryBytes: 32 * gib, FreeBytes: 18 * gib}, {ID: 1, MemoryBytes: 32 * gib, FreeBytes: 2 * gib},
	}}
	limited := host
	limited.Limits.Cgroups = []results.CgroupLimit{{File: "memory.max", RoomBytes: gib}, {PageBytes: 2 * results.MiB}}
	for want, got := range map[Room]Room{
		{20 * gib, "the host's available memory"}:                  OutsideCgroup(limited, nil),
		{2 * gib, "the available memory of node 1"}:                Of(host, new(1)),
		{gib, "what is left under the cgroup limit in memory.max"}: Of(limited, new(1)),
	} {
		if got != want {
			t.Errorf("%v, want %v", got, want)
		}
	}
}

func TestAQuarterOfWhatIsLeftStaysForOthers(t *testing.T) {
	left := Room{Bytes: 1000}.After(200)
	if !left.MayAdd(600) || left.MayAdd(601) || left.After(900).MayAdd(1) {
		t.Errorf("%+v", left)
	}
}

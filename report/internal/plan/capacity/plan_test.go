package capacity

import (
	"testing"

	"github.com/pagebench/pagebench/results"
)

func planFor(t *testing.T, load Load) *Plan {
	t.Helper()
	host := results.Host{
		OS: "linux", Arch: "amd64", BasePageBytes: 4 * results.KiB, THPBytes: 2 * results.MiB, DefaultPoolBytes: 2 * results.MiB,
		PageSizes: []results.PageSize{{Pages: "4K"}, {Pages: "hugetlb:2M"}},
	}
	plan := &Plan{Host: host, Load: load, RAM: 64 * results.GiB, RAMGiven: true}
	if err := plan.Work(""); err != nil {
		t.Fatal(err)
	}
	return plan
}

func wantAmount(t *testing.T, name string, got Amount, want uint64) {
	t.Helper()
	if got.Cmp(Of(want)) != 0 {
		t.Errorf("%s = %s, want %d", name, got, want)
	}
}

func TestPageTablesOfASharedSegment(t *testing.T) {
	plan := planFor(t, Load{Areas: []Area{{Bytes: 8 * results.GiB, Count: 1, Shared: true}}, Processes: 500})
	base := plan.Options[0]
	pool := plan.Options[1]
	// A table maps 2 MiB at the lowest level, 1 GiB at the next, and 512 GiB above that.
	wantAmount(t, "tables on 4K", *base.PageTables, 500*(4096+8+1)*4096)
	wantAmount(t, "tables on 2M", *pool.PageTables, 500*(8+1)*4096)
	wantAmount(t, "pool pages", pool.PoolPages(), 4096)
	wantAmount(t, "saving", plan.Saving(pool), 500*4096*4096)
}

func TestEachMappingIsRoundedUp(t *testing.T) {
	pool := planFor(t, Load{Areas: []Area{{Bytes: 3 * results.MiB, Count: 10, Shared: true}}, Processes: 1}).Options[1]
	wantAmount(t, "pool pages", pool.PoolPages(), 20)
	wantAmount(t, "waste", pool.Waste, 10<<20)
}

func TestAPoolMustSaveOnePercent(t *testing.T) {
	// Each process's lowest tables take a 512th of the segment, so the sixth process passes 1%.
	for processes, want := range map[uint64]results.Pages{5: "4K", 6: "hugetlb:2M"} {
		plan := planFor(t, Load{Areas: []Area{{Bytes: 8 * results.GiB, Count: 1, Shared: true}}, Processes: processes})
		if plan.Chosen.Pages != want {
			t.Errorf("%d processes get %s, want %s", processes, plan.Chosen.Pages, want)
		}
	}
}

func TestMostProcesses(t *testing.T) {
	plan := planFor(t, Load{Areas: []Area{{Bytes: 8 * results.GiB, Count: 1, Shared: true}}, Processes: 10})
	const want = (56 << 30) / ((4096 + 8 + 1) * 4096)
	if got := plan.Options[0].MostProcesses; got != want {
		t.Errorf("%d processes fit, want %d", got, want)
	}
}

func TestAPoolIsSpreadOverTheNodesWithMemory(t *testing.T) {
	nodes := []results.Node{{ID: 0, MemoryBytes: results.GiB}, {ID: 1}, {ID: 2, MemoryBytes: results.GiB}}
	plan := planFor(t, Load{Areas: []Area{{Bytes: 14 * results.MiB, Count: 1, Shared: true}}, Processes: 1})
	plan.Host.Nodes = nodes
	shares := plan.NeedByNode(plan.Options[1], 2*results.MiB)
	if len(shares) != 2 || shares[1].Node != 2 {
		t.Fatalf("shares = %v", shares)
	}
	wantAmount(t, "node 0", shares[0].Pages, 4)
	wantAmount(t, "node 2", shares[1].Pages, 3)
}

func TestAmounts(t *testing.T) {
	hundred := Of(uint64(100))
	wantAmount(t, "10% of 100", hundred.Share(0.1), 10)
	wantAmount(t, "10.1% of 100", hundred.Share(0.101), 11)
	wantAmount(t, "100 over 3", hundred.DivCeil(3), 34)
	if got := Of(64 * results.TiB).Times(1 << 20).Rounded(); got != "65536 PiB" {
		t.Errorf("an amount past 64 bits reads %s", got)
	}
}

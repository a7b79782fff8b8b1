package capacity

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/report/internal/finding"
	"github.com/pagebench/pagebench/results"
)

// Fleet is the same load on each of one or more hosts.
type Fleet struct {
	Outlook
	Members []*Member // those that run out first come first
	Groups  []Group   // in the order of their first members
}

// Member is one host's plan, and what becomes of it on the chosen pages and on the base size.
type Member struct {
	*Plan
	Stages, BaseStages []Stage // by year
	Full, BaseFull     Month   // the first in which it does not fit
}

// Group is hosts of one kind, which get the same pages.
type Group []*Member

// NewFleet sums plans up. They must share an outlook.
func NewFleet(plans []*Plan) *Fleet {
	fleet := &Fleet{Outlook: plans[0].Outlook}
	for _, plan := range plans {
		fleet.Members = append(fleet.Members, &Member{
			Plan:       plan,
			Stages:     plan.Years(plan.Chosen.Pages),
			BaseStages: plan.Years(plan.basePages()),
			Full:       plan.RunsOut(plan.Chosen.Pages),
			BaseFull:   plan.RunsOut(plan.basePages()),
		})
	}
	slices.SortFunc(fleet.Members, func(a, b *Member) int {
		return cmp.Or(cmp.Compare(a.Full, b.Full), a.Stages[0].Room.Cmp(b.Stages[0].Room), cmp.Compare(a.Host.Name, b.Host.Name))
	})
	byKind := map[string][]int{}
	for _, member := range fleet.Members {
		kind := member.kind()
		place := slices.IndexFunc(byKind[kind], func(group int) bool { return haveLikeMemory(fleet.Groups[group][0], member) })
		if place < 0 {
			place = len(byKind[kind])
			byKind[kind] = append(byKind[kind], len(fleet.Groups))
			fleet.Groups = append(fleet.Groups, nil)
		}
		group := byKind[kind][place]
		fleet.Groups[group] = append(fleet.Groups[group], member)
	}
	return fleet
}

// Superseded counts the runs that were left out, because a later one has the same host.
type Superseded int

func (Superseded) Code() finding.Code { return SameHostCode }

func (count Superseded) String() string {
	return fmt.Sprintf("Only the latest run of each host's name counts; that leaves out %s.", words.Count(int(count), "run"))
}

// kind is a key that is equal for hosts that differ at most in their memory.
func (m *Member) kind() string {
	host := m.Host
	return fmt.Sprintln(host.OS, host.Arch, host.BasePageBytes, host.DefaultPoolBytes, len(m.usableNodes(nil)), m.Chosen.Pages,
		m.Stages[0].Fits)
}

// haveLikeMemory compares the hosts' own, and what other programs' pools leave of it.
// It allows for firmware and kernels, which keep back different amounts of the same modules.
func haveLikeMemory(a, b *Member) bool {
	const tolerance = 1.03
	areClose := func(x, y float64) bool { return max(x, y) <= tolerance*min(x, y) }
	return areClose(float64(a.Host.MemoryBytes), float64(b.Host.MemoryBytes)) &&
		areClose(a.Stages[0].Room.Float(), b.Stages[0].Room.Float())
}

// UsesLargePages reports whether the plan puts any memory on pages above the base size.
func (p *Plan) UsesLargePages() bool {
	return slices.ContainsFunc(p.Chosen.Placed, func(pages results.Pages) bool { return pages.Size() > p.Host.BasePageBytes })
}

// Totals is a year of some hosts together, on their chosen pages and without headroom.
type Totals struct {
	PoolPages, InPools, Memory Amount
	// PageTables and Saving are nil if they are unknown on any host.
	PageTables, Saving *Amount
	Fitting            int // hosts
	FittingOnBase      int
}

// TotalsIn adds the members' year up.
func TotalsIn(year int, members []*Member) Totals {
	var totals Totals
	var tables, saving Amount
	areTablesKnown := true
	for _, member := range members {
		stage := member.Stages[year]
		totals.PoolPages = totals.PoolPages.Plus(stage.PoolPages())
		totals.InPools = totals.InPools.Plus(stage.InPools())
		totals.Memory = totals.Memory.Plus(stage.Memory.Total())
		saving = saving.Plus(stage.Saving)
		if stage.PageTables == nil {
			areTablesKnown = false
		} else {
			tables = tables.Plus(*stage.PageTables)
		}
		if stage.Fits {
			totals.Fitting++
		}
		if member.BaseStages[year].Fits {
			totals.FittingOnBase++
		}
	}
	if areTablesKnown {
		totals.PageTables = &tables
		totals.Saving = &saving
	}
	return totals
}

// FirstFull returns the first month in which any of the members runs out, on its chosen pages and on the base size.
func FirstFull(members []*Member) (chosen, base Month) {
	chosen, base = Never, Never
	for _, member := range members {
		chosen = min(chosen, member.Full)
		base = min(base, member.BaseFull)
	}
	return chosen, base
}

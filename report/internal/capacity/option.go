// Package capacity works out what a workload needs on each page size of a host.
// Start at [Plan.Work], which fills in an [Option] for each size and chooses one.
package capacity

import (
	"math"

	"github.com/pagebench/pagebench/results"
)

// Option is the need on one page size, without headroom.
type Option struct {
	Pages results.Pages
	// PageTables is the worst case, and Expected what a live tree's resident ranges need. Nil is unknown.
	PageTables, Expected *Amount
	PoolPages            Amount
	Waste                Amount
	Memlock              Amount // for one process
	OnPages              Amount // the memory that goes on these pages, rounded up
	// Fixed is the memory that all processes share, and Scaling what they take between them.
	Fixed, Scaling Amount
	Processes      uint64
	// MostProcesses is how many fit in the memory, headroom allowed for; Unbounded if they cost nothing.
	MostProcesses uint64
	Unserved      string // why the host can never have this size, if so
}

// Unbounded is the MostProcesses of processes that take no memory.
const Unbounded = math.MaxUint64

// Total returns the memory for everything.
func (o Option) Total() Amount { return o.Fixed.Plus(o.Scaling) }

// TotalFor returns the memory for another count of such processes.
func (o Option) TotalFor(processes uint64) Amount {
	return o.Fixed.Plus(o.Scaling.Times(processes).Over(o.Processes))
}

// sum adds up mappings that grow by a share and are each rounded up to a page.
func sum(all []Mappings, growth float64, page results.Size) (exact, rounded Amount) {
	for _, mappings := range all {
		grown := Of(mappings.Bytes).Share(1 + growth)
		exact = exact.Plus(grown.Times(mappings.Count))
		rounded = rounded.Plus(grown.Over(uint64(page)).Times(uint64(page)).Times(mappings.Count))
	}
	return exact, rounded
}

func (p *Plan) optionFor(pages results.Pages) Option {
	load := p.Load
	base := p.Host.BasePageBytes
	unit := pages.Size()
	if pages.Mechanism() == results.THP {
		unit = base // What does not fill a large page stays on small ones.
	}
	shared := load.Shared
	each := load.Private
	together := []Mappings(nil)
	var restShared, restPrivate Amount
	if live := load.Live; live != nil {
		together = live.Pooled
		restShared = Of(live.RestShared)
		restPrivate = Of(live.RestPrivate)
		for _, entry := range live.Entries {
			if entry.Shared && entry.Covers(pages.Size()) {
				shared = append(shared, Mappings{entry.Bytes, 1})
			} else if entry.Shared && entry.Eligible {
				restShared = restShared.Plus(Of(entry.Bytes))
			}
		}
	}
	sharedExact, sharedBytes := sum(shared, p.Growth, unit)
	eachExact, eachBytes := sum(each, p.Growth, unit)
	togetherExact, togetherBytes := sum(together, p.Growth, unit)
	privateBytes := eachBytes.Times(load.Processes).Plus(togetherBytes)
	option := Option{
		Pages: pages, Processes: load.Processes, OnPages: sharedBytes.Plus(privateBytes),
		Memlock: sharedBytes.Plus(privateBytes.Over(load.Processes)),
		Fixed:   sharedBytes.Plus(restShared.Share(1 + p.Growth)), Scaling: privateBytes.Plus(restPrivate.Share(1 + p.Growth)),
	}
	option.Waste = option.OnPages.Minus(sharedExact).Minus(eachExact.Times(load.Processes)).Minus(togetherExact)
	if pages.Mechanism() == results.Hugetlb {
		option.PoolPages = option.OnPages.Over(uint64(unit))
	}
	if t := tablesOf(p.Host); t != nil && load.Live != nil {
		worst, expected := load.Live.pageTables(*t, pages, p.Growth)
		option.PageTables = &worst
		option.Expected = &expected
	} else if t != nil {
		var tails Amount
		bytes := map[results.Size]Amount{t.entrySize(pages, false): eachBytes}
		entry := t.entrySize(pages, true)
		bytes[entry] = bytes[entry].Plus(sharedBytes)
		for _, mappings := range shared {
			// A THP cannot pass the end of its mapping, so at worst each tail takes a lowest table.
			if entry > unit {
				tails = tails.Plus(Of(mappings.Count).Times(uint64(base)))
			}
		}
		worst := t.packed(bytes).Plus(tails).Times(load.Processes)
		option.PageTables = &worst
	}
	if option.PageTables != nil {
		option.Scaling = option.Scaling.Plus(*option.PageTables)
	}
	option.MostProcesses = p.mostProcesses(option)
	return option
}

// WithHeadroom adds the plan's headroom.
func (p *Plan) WithHeadroom(need Amount) Amount { return need.Plus(need.Share(p.Headroom)) }

// Fits reports whether the option fits in the memory, with headroom.
func (p *Plan) Fits(option Option) bool { return p.WithHeadroom(option.Total()).Cmp(Of(p.RAM)) <= 0 }

func (p *Plan) mostProcesses(option Option) uint64 {
	fits := func(processes uint64) bool { return p.WithHeadroom(option.TotalFor(processes)).Cmp(Of(p.RAM)) <= 0 }
	if option.Scaling.IsZero() && fits(1) {
		return Unbounded
	}
	var most uint64
	for step := uint64(1) << 52; step > 0; step /= 2 {
		if fits(most + step) {
			most += step
		}
	}
	return most
}

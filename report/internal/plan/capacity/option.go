// Package capacity works out what a workload needs on each page size of a host.
//
// Start at [Plan.Work]. It makes an [Option] for each size, in which placement.go puts every [Area] of the load
// on some pages, and it chooses one. [Plan.Reservations] and [Plan.LockLimit] then give the settings, which
// allow for what the host has already.
package capacity

import (
	"cmp"
	"math"
	"slices"

	"github.com/pagebench/pagebench/results"
)

// Option is the need if the load is put on one page size, without headroom.
type Option struct {
	Pages results.Pages
	// Placed has the pages of each of the load's areas. Some may be on other pages than the option's own.
	Placed []results.Pages
	Pools  []PoolNeed // largest page first
	// PageTables is the worst case, and Expected what a live tree's resident ranges need. Nil is unknown.
	PageTables, Expected *Amount
	Waste                Amount
	Memlock              Amount // for one process
	OnPages              Amount // the memory that goes on the option's own pages, rounded up
	Memory               Need   // everything, pools and page tables included
	// MostProcesses is how many fit in the memory, headroom allowed for; Unbounded if they cost nothing.
	MostProcesses uint64
	Unserved      bool // the kernel lists the size, but the MMU cannot map it
}

// Unbounded is the MostProcesses of processes that take no memory.
const Unbounded = math.MaxUint64

// Need is memory in two parts: what all processes share, and what Processes of them take between them.
type Need struct {
	Fixed, Scaling Amount
	Processes      uint64
}

// Total returns the memory for all the processes.
func (n Need) Total() Amount { return n.Fixed.Plus(n.Scaling) }

// For returns the memory for another count of such processes.
func (n Need) For(processes uint64) Amount {
	return n.Fixed.Plus(n.Scaling.Times(processes).DivCeil(n.Processes))
}

func (n *Need) add(bytes Amount, shared bool) {
	if shared {
		n.Fixed = n.Fixed.Plus(bytes)
	} else {
		n.Scaling = n.Scaling.Plus(bytes)
	}
}

// PoolNeed is what a load takes from one pool.
type PoolNeed struct {
	Page results.Size
	Need
}

// Pages returns the count of pages.
func (n PoolNeed) Pages() Amount { return n.Total().DivCeil(uint64(n.Page)) }

// PoolPages returns the count of pages from the pool of the option's own size.
func (o Option) PoolPages() Amount {
	if o.Pages.Mechanism() != results.Hugetlb {
		return Amount{}
	}
	return o.inPool(o.Pages.Size()).DivCeil(uint64(o.Pages.Size()))
}

// InPools returns the memory that comes from pools.
func (o Option) InPools() (bytes Amount) {
	for _, pool := range o.Pools {
		bytes = bytes.Plus(pool.Total())
	}
	return bytes
}

func (o *Option) pool(page results.Size) *PoolNeed {
	index := slices.IndexFunc(o.Pools, func(pool PoolNeed) bool { return pool.Page == page })
	if index < 0 {
		index = len(o.Pools)
		o.Pools = append(o.Pools, PoolNeed{page, Need{Processes: o.Memory.Processes}})
	}
	return &o.Pools[index]
}

// sizeOn returns the memory that one mapping of an area takes on the pages, before and after rounding.
func (p *Plan) sizeOn(index int, pages results.Pages) (exact, rounded Amount) {
	bytes := p.Load.Areas[index].Bytes
	// A pool is taken by all that is mapped. Elsewhere a heap takes only what it has touched.
	if p.Load.Live != nil && pages.Mechanism() != results.Hugetlb {
		if resident, takesLess := p.Load.Live.residentOf[index]; takesLess {
			bytes = resident
		}
	}
	unit := p.wayOf(p.Load.Areas[index], pages).Unit(pages.Size())
	if pages.Mechanism() == results.THP {
		unit = p.Host.BasePageBytes // What does not fill a large page stays on small ones.
	}
	exact = p.grown(Of(bytes))
	return exact, exact.RoundUp(unit)
}

func (p *Plan) grown(bytes Amount) Amount { return bytes.Share(1 + p.Growth) }

// BytesOf returns the memory that all the mappings of an area take in the option.
func (p *Plan) BytesOf(option Option, index int) Amount {
	_, rounded := p.sizeOn(index, option.Placed[index])
	return rounded.TimesAmount(p.Load.copies(p.Load.Areas[index]))
}

func (p *Plan) optionFor(pages results.Pages) Option {
	option := p.needOn(pages)
	option.Memlock = p.memlock(option)
	option.MostProcesses = p.mostProcesses(option)
	mmu := p.Host.MMUPageBytes
	option.Unserved = len(mmu) > 0 && pages.Size() > slices.Max(mmu) && pages.Size() != p.Host.THPBytes
	return option
}

// needOn returns an option with only its memory worked out.
func (p *Plan) needOn(pages results.Pages) Option {
	option := Option{Pages: pages, Placed: p.place(pages), Memory: Need{Processes: p.Load.Processes}}
	for i, area := range p.Load.Areas {
		placed := option.Placed[i]
		exact, rounded := p.sizeOn(i, placed)
		copies := p.Load.copies(area)
		bytes := rounded.TimesAmount(copies)
		option.Memory.add(bytes, area.Shared)
		option.Waste = option.Waste.Plus(rounded.Minus(exact).TimesAmount(copies))
		if placed == pages {
			option.OnPages = option.OnPages.Plus(bytes)
		}
		if placed.Mechanism() == results.Hugetlb {
			option.pool(placed.Size()).add(bytes, area.Shared)
		}
	}
	slices.SortFunc(option.Pools, func(a, b PoolNeed) int { return cmp.Compare(b.Page, a.Page) })
	if p.Load.Live != nil {
		shared, private := p.Load.Live.rest()
		option.Memory.add(p.grown(shared), true)
		option.Memory.add(p.grown(private), false)
	}
	p.addPageTables(&option)
	return option
}

// Equals reports whether the two options need the same of everything.
func (o Option) Equals(other Option) bool {
	samePools := slices.EqualFunc(o.Pools, other.Pools, func(a, b PoolNeed) bool {
		return a.Page == b.Page && a.Pages().Cmp(b.Pages()) == 0
	})
	sameMemory := o.Memory.Fixed.Cmp(other.Memory.Fixed) == 0 && o.Memory.Scaling.Cmp(other.Memory.Scaling) == 0
	return samePools && sameMemory && o.cost().Cmp(other.cost()) == 0 && o.Unserved == other.Unserved
}

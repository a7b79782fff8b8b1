package capacity

import (
	"fmt"
	"slices"

	"github.com/pagebench/pagebench/report/internal/analysis"
	"github.com/pagebench/pagebench/report/internal/finding"
	"github.com/pagebench/pagebench/report/internal/stats"
	"github.com/pagebench/pagebench/results"
)

// Plan is a load on a host.
type Plan struct {
	Host             results.Host
	Measured         *analysis.Analysis // nil without a run
	Load             Load
	RAM              results.Size
	Headroom, Growth float64

	Options []Option // the base size first
	// Chosen is the recommended option, and Pool the best with a pool, for settings; nil if there is none.
	Chosen, Pool *Option
	Warnings     []finding.Finding
}

// worthwhile is the share of the memory that a pool must save to be worth setting aside.
const worthwhile = 0.01

// Work fills in the options, the choice and the warnings. want, unless empty, overrides the choice.
func (p *Plan) Work(want results.Pages) error {
	names := []results.Pages{analysis.BasePages(p.Host)}
	for _, size := range p.Host.PageSizes {
		if size.Pages.Size() > p.Host.BasePageBytes {
			names = append(names, size.Pages)
		}
	}
	for _, pages := range names {
		option := p.optionFor(pages)
		mmu := p.Host.MMUPageBytes
		if len(mmu) > 0 && pages.Size() > slices.Max(mmu) && pages.Size() != p.Host.THPBytes {
			option.Unserved = "the MMU cannot serve it"
		}
		p.Options = append(p.Options, option)
	}
	p.choose()
	if want != "" {
		i := slices.Index(names, want)
		if i < 0 {
			i = slices.Index(names, results.Hugetlb.Pages(want.Size()))
		}
		if i < 0 {
			return fmt.Errorf("the host has no %s pages; it has %v", want, names)
		}
		p.Chosen = &p.Options[i]
		p.Pool = nil
		if !p.Chosen.PoolPages.IsZero() {
			p.Pool = p.Chosen
		}
	}
	p.warn()
	return nil
}

// cost goes by the expected page tables where they are known, since the worst case would flatter a pool.
func (o Option) cost() Amount {
	if o.Expected != nil {
		return o.Total().Minus(*o.PageTables).Plus(*o.Expected)
	}
	return o.Total()
}

// Saving returns how much less memory the chosen size needs than the base size; it may be negative.
func (p *Plan) Saving() Amount { return p.Options[0].cost().Minus(p.Chosen.cost()) }

func (p *Plan) choose() {
	base := &p.Options[0]
	p.Chosen = base
	var cheapest *Option
	for i := range p.Options {
		option := &p.Options[i]
		switch {
		case option.Unserved != "" || option.OnPages.IsZero():
		case !option.PoolPages.IsZero():
			if cheapest == nil || option.cost().Cmp(cheapest.cost()) < 0 {
				cheapest = option
			}
			// A pool of the default size is the easiest to keep, so another must be clearly better.
			if p.Pool == nil || option.Pages.Size() == p.Host.DefaultPoolBytes {
				p.Pool = option
			}
		case !p.Host.IsLinux() && option.Waste.Float() <= worthwhile*option.OnPages.Float() && p.Fits(*option):
			p.Chosen = option // No pool is needed there, so the largest size that wastes little.
		}
	}
	if p.Pool == nil {
		return
	}
	savesEnough := p.Pool.cost().Minus(cheapest.cost()).Float() > worthwhile*cheapest.cost().Float()
	if savesEnough || !p.Fits(*p.Pool) && p.Fits(*cheapest) {
		p.Pool = cheapest
	}
	if base.cost().Minus(p.Pool.cost()).Float() >= worthwhile*base.cost().Float() || !p.Fits(*base) && p.Fits(*p.Pool) {
		p.Chosen = p.Pool
	}
}

// NodeShare is a NUMA node's part of a pool.
type NodeShare struct {
	Node  int    `json:"node"`
	Pages Amount `json:"pages"`
}

// ByNode spreads a pool evenly over the nodes that have memory, as the kernel does.
func (p *Plan) ByNode(pages Amount) []NodeShare {
	nodes := slices.DeleteFunc(slices.Clone(p.Host.Nodes), func(node results.Node) bool { return node.MemoryBytes == 0 })
	var shares []NodeShare
	for i, node := range nodes {
		share := pages.Over(uint64(len(nodes) - i))
		shares = append(shares, NodeShare{node.ID, share})
		pages = pages.Minus(share)
	}
	return shares
}

// StartUp extrapolates a workload's time, in seconds, from the run to all the option's memory.
func (p *Plan) StartUp(option Option, workload results.Workload) (stats.Estimate, bool) {
	if p.Measured == nil || p.Host.Emulated {
		return stats.Estimate{}, false
	}
	regions := []results.Region{results.Mmap, results.Shm, results.Heap}
	if option.Fixed.Float()*2 > option.OnPages.Float() {
		regions[0], regions[1] = regions[1], regions[0]
	}
	for _, region := range regions {
		for _, figure := range p.Measured.Figures {
			matches := figure.Region == region && figure.Pages == option.Pages && figure.Measure == analysis.TimeOf(workload)
			if matches && figure.Counted && figure.Unit == results.MsPerGiB {
				gibibytes := option.OnPages.Float() / float64(results.GiB)
				seconds := func(msPerGiB float64) float64 { return msPerGiB / 1000 * gibibytes }
				return figure.Median.Map(seconds), true
			}
		}
	}
	return stats.Estimate{}, false
}

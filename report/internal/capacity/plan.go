package capacity

import (
	"fmt"
	"slices"

	"github.com/pagebench/pagebench/report/internal/analysis"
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
	Warnings     []analysis.Finding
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
		case p.Host.OS != "linux" && option.Waste.Float() <= worthwhile*option.OnPages.Float() && p.Fits(*option):
			p.Chosen = option // No pool is needed there, so the largest size that wastes little.
		}
	}
	if p.Pool == nil {
		return
	}
	if p.Pool.cost().Minus(cheapest.cost()).Float() > worthwhile*cheapest.cost().Float() || !p.Fits(*p.Pool) && p.Fits(*cheapest) {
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
			if figure.Region == region && figure.Pages == option.Pages && figure.Measure == analysis.TimeOf(workload) && figure.Counted && figure.Unit == results.MsPerGiB {
				return figure.Median.Map(func(msPerGiB float64) float64 { return msPerGiB / 1000 * option.OnPages.Float() / float64(results.GiB) }), true
			}
		}
	}
	return stats.Estimate{}, false
}

func (p *Plan) warning(code analysis.Code, format string, values ...any) {
	p.Warnings = append(p.Warnings, analysis.Finding{Code: code, Text: fmt.Sprintf(format, values...)})
}

func (p *Plan) sharedTHPMode() string {
	if own := p.Host.Settings[fmt.Sprintf("transparent_hugepage/hugepages-%dkB/shmem_enabled", uint64(p.Chosen.Pages.Size()/results.KiB))]; own != "" && own != "inherit" {
		return own
	}
	return p.Host.Settings["transparent_hugepage/shmem_enabled"]
}

func (p *Plan) warn() {
	chosen := *p.Chosen
	if !p.Fits(chosen) {
		p.warning("does-not-fit", "It does not fit: it needs %s of %s. At most %d processes do.", p.WithHeadroom(chosen.Total()).Rounded(), p.RAM.Rounded(), chosen.MostProcesses)
	}
	if mode := p.sharedTHPMode(); chosen.Pages.Mechanism() == results.THP && !chosen.Fixed.IsZero() && (mode == "never" || mode == "deny") {
		p.warning("thp-off", "Shared memory will not get %s: its shmem_enabled is %s, and must be advise or always.", chosen.Pages, mode)
	}
	limits := p.Host.Limits
	whose := "the measuring user's"
	if p.Load.Live != nil {
		limits = p.Load.Live.Processes[0].Limits
		whose = "the process's own"
	}
	if limit := limits.LockedBytes; limit != nil && !limits.LockExempt && Of(*limit).Cmp(chosen.Memlock) < 0 {
		p.warning("memlock-too-low", "To lock its memory a process needs a limit of %s, and %s is %s.", chosen.Memlock.Rounded(), whose, limit.Rounded())
	}
	for _, limit := range limits.Cgroups {
		need := chosen.Total().Minus(chosen.PoolPages.Times(uint64(chosen.Pages.Size()))) // A pool is not usually charged as memory.
		if limit.PageBytes != 0 {
			need = chosen.PoolPages.Times(uint64(chosen.Pages.Size()))
		}
		if (limit.PageBytes == 0 || limit.PageBytes == chosen.Pages.Size()) && need.Cmp(Of(limit.LimitBytes)) > 0 {
			p.warning("cgroup-forbids", "The cgroup forbids it: %s allows %s, and %s is needed.", limit.File, limit.LimitBytes.Rounded(), need.Rounded())
		}
	}
	for _, pool := range p.Host.Pools {
		p.warnOfPool(pool)
	}
}

func (p *Plan) warnOfPool(pool results.Pool) {
	// What the tree holds already is its own to use again.
	usable := Of(pool.Available)
	if live := p.Load.Live; live != nil {
		for _, entry := range live.Entries {
			if entry.Pooled && entry.PoolPage == pool.PageBytes {
				usable = usable.Plus(Of(entry.Bytes).Over(uint64(pool.PageBytes)))
			}
		}
	}
	if pool.Total > 0 && pool.Available == pool.Total {
		p.warning("pool-idle", "Nothing uses the present pool of %d pages of %s; it holds %s that can serve nothing else.",
			pool.Total, pool.PageBytes, Of(pool.Total).Times(uint64(pool.PageBytes)).Rounded())
	}
	if option := p.Pool; option != nil && option.Pages.Size() == pool.PageBytes && (option == p.Chosen || pool.Total > 0) && usable.Cmp(option.PoolPages) < 0 {
		p.warning("pool-short", "The present pool of %s pages is short: %s are to be had and %s are needed. A program often falls back in silence.",
			pool.PageBytes, usable, option.PoolPages)
	}
}

package capacity

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/pagebench/pagebench/internal/interval"
	"github.com/pagebench/pagebench/internal/usage"
	"github.com/pagebench/pagebench/report/internal/finding"
	"github.com/pagebench/pagebench/report/internal/run/analysis"
	"github.com/pagebench/pagebench/results"
)

// Plan is a load on a host.
type Plan struct {
	Host       results.Host
	Measured   *analysis.Analysis // nil without a run
	Load       Load
	HostSource HostSource
	Outlook    Outlook
	// RAM is the memory for the load and the host's pools. If RAMGiven, the user gave it, and it is the load's alone.
	RAM              results.Size
	RAMGiven         bool
	Headroom, Growth float64
	// Orphans hold pages of the host's pools that no process uses. isRebooted means that they are taken to be gone.
	Orphans    []results.Holder
	isRebooted bool

	Options []Option // the base size first
	// Chosen is the recommended option, and Pool the best with a pool, for settings; nil if there is none.
	Chosen, Pool *Option
	Asked        bool // the user chose, by naming the pages
	Warnings     []finding.Finding
}

// HostSource is where the facts of a plan's host come from.
type HostSource int

// The sources.
const (
	Local        HostSource = iota // the host at hand, which is the only one that a live tree runs on
	RunFile                        // the host as a run file saw it
	Hypothetical                   // a host whose settings and limits are not known
)

// Worthwhile is the share of the memory that a pool must save to be worth setting aside.
const Worthwhile = 0.01

func (p *Plan) basePages() results.Pages { return analysis.BasePages(p.Host) }

// Work fills in the options, the choice and the warnings. want, unless empty, overrides the choice.
func (p *Plan) Work(want results.Pages) error {
	if !p.RAMGiven {
		p.RAM = cmp.Or(p.hostMemory(), p.Host.MemoryBytes)
	}
	want, err := p.resolveNames(want)
	if err != nil {
		return err
	}
	names := []results.Pages{p.basePages()}
	for _, size := range p.Host.PageSizes {
		if size.Pages.Size() > p.Host.BasePageBytes {
			names = append(names, size.Pages)
		}
	}
	if want == "" && !p.Load.Has(func(area Area) bool { return area.Pages == "" }) {
		want = largest(p.Load.Areas).Pages // Nothing is left to choose.
	}
	p.Asked = want != ""
	want = cmp.Or(want, p.poolInUse())
	if want != "" && !slices.Contains(names, want) {
		names = append(names, want)
	}
	for _, pages := range names {
		p.Options = append(p.Options, p.optionFor(pages))
	}

	if want == "" {
		p.choose()
	} else {
		p.Chosen = &p.Options[slices.Index(names, want)]
	}
	if len(p.Chosen.Pools) > 0 {
		p.Pool = p.Chosen
	}
	p.Warnings = p.WarningsFor(*p.Chosen)
	return nil
}

// resolveNames gives the wanted size, and each size that an area asks for, the name that the host has for it.
func (p *Plan) resolveNames(want results.Pages) (results.Pages, error) {
	var err error
	for i := 0; i < len(p.Load.Areas) && err == nil; i++ {
		p.Load.Areas[i].Pages, err = p.resolve(p.Load.Areas[i].Pages)
	}
	if err != nil {
		return "", err
	}
	return p.resolve(want)
}

// resolve takes a plain large size on Linux for a pool's. It accepts a size that only another host of the same
// architecture may have.
func (p *Plan) resolve(pages results.Pages) (results.Pages, error) {
	if pages == "" || pages == p.basePages() || p.hostHas(pages) {
		return pages, nil
	}
	mechanism := results.Plain
	if p.Host.IsLinux() {
		mechanism = results.Hugetlb
	}
	name := pages
	if pages.Mechanism() == results.Plain {
		name = mechanism.Pages(pages.Size())
	}
	if p.hostHas(name) || name.Mechanism() == mechanism && slices.Contains(possibleSizes(p.Host), name.Size()) {
		return name, nil
	}
	var names []results.Pages
	for _, size := range p.Host.PageSizes {
		names = append(names, size.Pages)
	}
	return "", &usage.Error{
		Problem: fmt.Sprintf("the host has no %s pages; it has %v. For another kind of host, ", pages, names),
		InGo:    "plan with Demand.Run",
		InFlags: "plan with --from RUN",
	}
}

func (p *Plan) hostHas(pages results.Pages) bool {
	return slices.ContainsFunc(p.Host.PageSizes, func(size results.PageSize) bool { return size.Pages == pages })
}

// possibleSizes lists the large pages that some processor of the host's architecture has, at its base page size.
func possibleSizes(host results.Host) []results.Size {
	const kib, mib, gib = results.KiB, results.MiB, results.GiB
	type machine struct {
		arch string
		base results.Size
	}
	return map[machine][]results.Size{
		{"amd64", 4 * kib}:   {2 * mib, gib},
		{"arm64", 4 * kib}:   {64 * kib, 2 * mib, 32 * mib, gib},
		{"arm64", 16 * kib}:  {2 * mib, 32 * mib, gib},
		{"arm64", 64 * kib}:  {2 * mib, 512 * mib, 16 * gib},
		{"sparc64", 8 * kib}: {64 * kib, 256 * mib, 2 * gib, 16 * gib},
	}[machine{host.Arch, host.BasePageBytes}]
}

// cost goes by the expected page tables where they are known, since the worst case would flatter a pool.
func (o Option) cost() Amount {
	if o.Expected != nil {
		return o.Memory.Total().Minus(*o.PageTables).Plus(*o.Expected)
	}
	return o.Memory.Total()
}

// Saving returns how much less memory the option needs than the base size; it may be negative.
func (p *Plan) Saving(option Option) Amount { return p.Options[0].cost().Minus(option.cost()) }

// SavesMemory reports whether the option needs clearly less memory than the base size.
func (p *Plan) SavesMemory(option Option) bool {
	return p.Saving(option).Float() >= Worthwhile*p.Options[0].cost().Float()
}

func (p *Plan) choose() {
	base := &p.Options[0]
	p.Chosen = base
	var cheapest *Option
	for i := range p.Options {
		option := &p.Options[i]
		switch {
		case option.Unserved || option.OnPages.IsZero():
		case !option.PoolPages().IsZero():
			if cheapest == nil || option.cost().Cmp(cheapest.cost()) < 0 {
				cheapest = option
			}
			// A pool of the default size is the easiest to keep, so another must be clearly better.
			if p.Pool == nil || option.Pages.Size() == p.Host.DefaultPoolBytes {
				p.Pool = option
			}
		case !p.Host.IsLinux() && option.Waste.Float() <= Worthwhile*option.OnPages.Float() && p.Fits(*option):
			p.Chosen = option // No pool is needed there, so the largest size that wastes little.
		}
	}
	if p.Pool == nil {
		return
	}
	savesEnough := p.Pool.cost().Minus(cheapest.cost()).Float() > Worthwhile*cheapest.cost().Float()
	if savesEnough || !p.Fits(*p.Pool) && p.Fits(*cheapest) {
		p.Pool = cheapest
	}
	// If only an idle pool keeps the load from fitting, the answer is to free that, and not to move into it.
	tooLargeOnBase := p.WithHeadroom(base.Memory.Total()).Cmp(Of(p.RAM)) > 0
	if p.SavesMemory(*p.Pool) || tooLargeOnBase && p.Fits(*p.Pool) {
		p.Chosen = p.Pool
	}
}

// StartUp extrapolates a workload's time, in seconds, from the run to all the option's memory.
func (p *Plan) StartUp(option Option, workload results.Workload) (interval.Estimate, bool) {
	if p.Measured == nil || p.Host.Emulated {
		return interval.Estimate{}, false
	}
	regions := []results.Region{results.Mmap, results.Shm, results.Heap}
	if option.Memory.Fixed.Float()*2 > option.OnPages.Float() {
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
	return interval.Estimate{}, false
}

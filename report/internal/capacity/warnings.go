package capacity

import (
	"fmt"

	"github.com/pagebench/pagebench/report/internal/finding"
	"github.com/pagebench/pagebench/report/internal/words"
	"github.com/pagebench/pagebench/results"
)

// warn finds what on the host stands against the chosen option.
func (p *Plan) warn() {
	chosen := *p.Chosen
	if !p.Fits(chosen) {
		p.add(doesNotFit{need: p.WithHeadroom(chosen.Total()), memory: p.RAM, mostProcesses: chosen.MostProcesses})
	}
	sharesTHP := chosen.Pages.Mechanism() == results.THP && !chosen.Fixed.IsZero()
	mode := p.Host.THPSetting(chosen.Pages.Size(), true).Mode
	if sharesTHP && (mode == "never" || mode == "deny") {
		p.add(sharedTHPOff{pages: chosen.Pages, mode: mode})
	}
	p.warnOfLimits(chosen)
	for _, pool := range p.Host.Pools {
		p.warnOfPool(pool)
	}
}

func (p *Plan) add(warning finding.Finding) { p.Warnings = append(p.Warnings, warning) }

func (p *Plan) warnOfLimits(chosen Option) {
	limits := p.Host.Limits
	if p.Load.Live != nil {
		limits = p.Load.Live.Processes[0].Limits
	}
	if limit := limits.LockedBytes; limit != nil && !limits.LockExempt && Of(*limit).Cmp(chosen.Memlock) < 0 {
		p.add(memlockTooLow{need: chosen.Memlock, limit: *limit, ofProcess: p.Load.Live != nil})
	}
	pool := chosen.PoolPages.Times(uint64(chosen.Pages.Size()))
	for _, limit := range limits.Cgroups {
		var need Amount
		switch limit.PageBytes {
		case 0:
			need = chosen.Total().Minus(pool) // A pool is not usually charged as memory.
		case chosen.Pages.Size():
			need = pool
		}
		if need.Cmp(Of(limit.LimitBytes)) > 0 {
			p.add(cgroupForbids{limit: limit, need: need})
		}
	}
}

func (p *Plan) warnOfPool(pool results.Pool) {
	if pool.Total > 0 && pool.Available == pool.Total {
		p.add(poolIdle(pool))
	}
	option := p.Pool
	if option == nil || option.Pages.Size() != pool.PageBytes || option != p.Chosen && pool.Total == 0 {
		return
	}
	usable := Of(pool.Available).Plus(p.pagesHeld(pool.PageBytes))
	if usable.Cmp(option.PoolPages) < 0 {
		p.add(poolShort{page: pool.PageBytes, usable: usable, need: option.PoolPages})
	}
}

// pagesHeld counts the pool pages that a live tree has already, and so can use again.
func (p *Plan) pagesHeld(page results.Size) Amount {
	var held Amount
	if p.Load.Live == nil {
		return held
	}
	for _, entry := range p.Load.Live.Entries {
		if entry.Pooled && entry.PoolPage == page {
			held = held.Plus(Of(entry.Bytes).Over(uint64(page)))
		}
	}
	return held
}

type doesNotFit struct {
	need          Amount
	memory        results.Size
	mostProcesses uint64
}

func (doesNotFit) Code() finding.Code { return "does-not-fit" }

func (w doesNotFit) String() string {
	return fmt.Sprintf("It does not fit: it needs %s of %s. At most %d processes do.",
		w.need.Rounded(), w.memory.Rounded(), w.mostProcesses)
}

type sharedTHPOff struct {
	pages results.Pages
	mode  string
}

func (sharedTHPOff) Code() finding.Code { return "thp-off" }

func (w sharedTHPOff) String() string {
	return fmt.Sprintf("Shared memory will not get %s: its shmem_enabled is %s, and must be advise or always.", w.pages, w.mode)
}

type memlockTooLow struct {
	need      Amount
	limit     results.Size
	ofProcess bool // the limit is that of a live process, not of the user who measured
}

func (memlockTooLow) Code() finding.Code { return "memlock-too-low" }

func (w memlockTooLow) String() string {
	whose := "the measuring user's"
	if w.ofProcess {
		whose = "the process's own"
	}
	return fmt.Sprintf("To lock its memory a process needs a limit of %s, and %s is %s.",
		w.need.Rounded(), whose, w.limit.Rounded())
}

type cgroupForbids struct {
	limit results.CgroupLimit
	need  Amount
}

func (cgroupForbids) Code() finding.Code { return "cgroup-forbids" }

func (w cgroupForbids) String() string {
	return fmt.Sprintf("The cgroup forbids it: %s allows %s, and %s is needed.",
		w.limit.File, w.limit.LimitBytes.Rounded(), w.need.Rounded())
}

type poolIdle results.Pool

func (poolIdle) Code() finding.Code { return "pool-idle" }

func (w poolIdle) String() string {
	bytes := Of(w.Total).Times(uint64(w.PageBytes))
	return fmt.Sprintf("Nothing uses the present pool of %s of %s; it holds %s that can serve nothing else.",
		words.Count(int(w.Total), "page"), w.PageBytes, bytes.Rounded())
}

type poolShort struct {
	page         results.Size
	usable, need Amount
}

func (poolShort) Code() finding.Code { return "pool-short" }

func (w poolShort) String() string {
	return fmt.Sprintf("The present pool of %s pages is short: it has %s available, and the load needs %s. "+
		"A program that finds too few often uses base pages without saying so.", w.page, w.usable, w.need)
}

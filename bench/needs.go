package bench

import (
	"time"

	"github.com/pagebench/pagebench/advise"
	"github.com/pagebench/pagebench/bench/internal/copies"
	"github.com/pagebench/pagebench/results"
	"github.com/pagebench/pagebench/workloads"
)

// Needs is what a run will take. Its times are estimates, and may be out by a factor of two.
type Needs struct {
	MemoryBytes results.Size // of the largest trial; trials never overlap
	// Least and Most are equal, unless the run stops by itself.
	Least, Most time.Duration
	// Starts is the least that a program or its server is started, if every arm gets its pages. It is all that a program has.
	Starts int
	// CopyBytes is the memory for the copy of the command's own file, if its code is measured.
	CopyBytes results.Size
}

// Needs estimates the run. Most of a large trial is filling its region, so it times the filling of a
// small one. A program's time and memory are its own, and are not known.
func (p *Plan) Needs() (Needs, error) {
	if p.Live != nil {
		return Needs{}, nil
	}
	if p.program != nil {
		return Needs{Starts: p.design.LeastStarts(p.warmupRounds() + p.leastRounds()), CopyBytes: p.copyBytes()}, nil
	}
	if len(p.Arms) == 0 {
		return Needs{}, nil
	}
	fillPerGiB, err := timeFilling(p.machine.Host.BasePageBytes)
	return p.needs(fillPerGiB), err
}

// copyBytes has only the file that is named. Its libraries, and what it starts, are not known before it has run.
func (p *Plan) copyBytes() results.Size {
	if !p.Text || p.Server != nil || len(p.design.Arms) == 0 || p.machine.Host.THPBytes == 0 {
		return 0
	}
	return copies.Set{Paths: []string{p.design.Arms[0].Path}, LargePage: p.machine.Host.THPBytes}.Memory()
}

func (p *Plan) leastRounds() int {
	switch {
	case p.BudgetSeconds > 0:
		return 1
	case p.Stopping != nil:
		return p.Stopping.Looks[0]
	}
	return p.Rounds
}

// timeFilling returns how long a gibibyte of base pages takes to fill.
func timeFilling(basePage results.Size) (time.Duration, error) {
	const probeBytes = 8 * results.MiB
	memory, err := advise.Allocate(advise.Request{Region: results.Mmap, Pages: results.Plain.Pages(basePage), Bytes: probeBytes})
	if err != nil {
		return 0, err
	}
	start := time.Now()
	for offset := results.Size(0); offset < probeBytes; offset += basePage {
		memory.Bytes[offset] = 1
	}
	took := time.Since(start)
	return took * time.Duration(results.GiB/probeBytes), memory.Close()
}

func (p *Plan) needs(fillPerGiB time.Duration) Needs {
	var needs Needs
	for _, arm := range p.Arms {
		if footprint := p.footprint(arm.RegionBytes); footprint > needs.MemoryBytes {
			needs.MemoryBytes = footprint
		}
	}
	switch {
	case p.BudgetSeconds > 0:
		needs.Least = p.options.Budget
		needs.Most = p.options.Budget
	case p.Stopping == nil:
		needs.Least = time.Duration(p.Rounds) * p.timeOfRounds(1, fillPerGiB)
		needs.Most = needs.Least
	default:
		needs.Least = p.timeOfRounds(p.Stopping.Looks[0], fillPerGiB)
		needs.Most = p.timeOfRounds(p.Stopping.LimitRounds, fillPerGiB)
		if limit := time.Duration(p.Stopping.LimitSeconds * float64(time.Second)); limit > needs.Most {
			needs.Most = limit
		}
	}
	return needs
}

// timeOfRounds estimates the first rounds of the run, with every arm in them.
func (p *Plan) timeOfRounds(rounds int, fillPerGiB time.Duration) time.Duration {
	run := &regionRun{plan: p}
	var total time.Duration
	for round := 1; round <= rounds; round++ {
		for _, arm := range p.Arms {
			for _, spec := range run.specsIn(round, arm) {
				total += timeOfTrial(spec, fillPerGiB)
			}
		}
	}
	return total
}

// timeOfTrial has figures from x86-64 servers. Only filling differs much from host to host.
func timeOfTrial(spec workloads.Spec, fillPerGiB time.Duration) time.Duration {
	const (
		perProcess  = 10 * time.Millisecond
		perWorkload = 15 * time.Millisecond
		perGiB      = 250 * time.Millisecond // to clear large pages, and to write the chain
	)
	rate := perGiB
	if spec.Arm.Pages.Size() <= spec.Host.BasePageBytes {
		rate += fillPerGiB
	}
	gibibytes := float64(spec.Arm.RegionBytes) / float64(results.GiB)
	return loopTime(spec) + perProcess + perWorkload*time.Duration(len(spec.Workloads)) + time.Duration(gibibytes*float64(rate))
}

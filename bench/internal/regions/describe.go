package regions

import (
	"fmt"
	"strings"
	"time"

	"github.com/pagebench/pagebench/advise"
	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/results"
	"github.com/pagebench/pagebench/workloads"
)

// Describe estimates the run. Its times may be out by a factor of two.
func (p *Plan) Describe() (*doc.Document, error) {
	var facts doc.Notes
	if len(p.Arms) > 0 {
		// Most of a large trial is filling its region.
		fillPerGiB, err := timeFilling(p.Machine.Host.BasePageBytes)
		if err != nil {
			return nil, fmt.Errorf("cannot estimate the time: %w", err)
		}
		facts = doc.Notes{
			{Label: "Time", Text: describeTime(p.duration(fillPerGiB))},
			{Label: "Memory", Text: p.largestFootprint().Rounded() + ", for the largest trial"},
		}
	}
	if shortfall := p.Auto.Shortfall(); shortfall != "" {
		facts = append(facts, doc.Note{Label: "Cut short", Text: shortfall})
	}
	facts = append(facts, doc.Note{Label: "Processors", Text: strings.Trim(fmt.Sprint(p.CPUs), "[]")})
	if p.Node != nil {
		facts = append(facts, doc.Note{Label: "Memory node", Text: fmt.Sprint(*p.Node)})
	}
	var arms doc.Table
	for _, arm := range p.Arms {
		arms.Rows = append(arms.Rows, p.ArmRows(arm, fmt.Sprintf("%s on %s, %s", arm.Region, arm.Pages, arm.RegionBytes), nil)...)
	}
	return p.Page(p.Counts(), facts, arms), nil
}

func describeTime(least, most time.Duration) string {
	roundUp := func(d time.Duration) time.Duration { return (d + time.Second - 1).Truncate(time.Second) }
	if least < most {
		return fmt.Sprintf("about %s if the answer is clear, and up to about %s if not", roundUp(least), roundUp(most))
	}
	return fmt.Sprintf("about %s", roundUp(least))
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

func (p *Plan) largestFootprint() (largest results.Size) {
	for _, arm := range p.Arms {
		if footprint := p.footprint(arm.RegionBytes); footprint > largest {
			largest = footprint
		}
	}
	return largest
}

// duration is a range only for a run that stops by itself.
func (p *Plan) duration(fillPerGiB time.Duration) (least, most time.Duration) {
	if p.BudgetSeconds > 0 {
		return p.Options.Budget, p.Options.Budget
	}
	if p.Stopping == nil {
		least = time.Duration(p.Rounds) * p.timeOfRounds(1, fillPerGiB)
		return least, least
	}
	most = p.timeOfRounds(p.Stopping.LimitRounds, fillPerGiB)
	if limit := time.Duration(p.Stopping.LimitSeconds * float64(time.Second)); limit > most {
		most = limit
	}
	return p.timeOfRounds(p.Stopping.Looks[0], fillPerGiB), most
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

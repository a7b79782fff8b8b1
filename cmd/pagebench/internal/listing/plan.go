package listing

import (
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/pagebench/pagebench/bench"
	"github.com/pagebench/pagebench/internal/secret"
	"github.com/pagebench/pagebench/internal/text"
	"github.com/pagebench/pagebench/results"
)

// Plan writes what a run would measure and change.
func Plan(w io.Writer, plan *bench.Plan) error {
	needs, err := plan.Needs()
	if err != nil {
		return fmt.Errorf("cannot estimate the time: %w", err)
	}
	var p page
	rounds := fmt.Sprint(plan.Rounds)
	if plan.BudgetSeconds > 0 {
		rounds = fmt.Sprintf("as many as fit in %g s", plan.BudgetSeconds)
	}
	if rule := plan.Stopping; rule != nil {
		rounds = fmt.Sprintf("until the answer is known, or %d rounds and %g s have passed", rule.LimitRounds, rule.LimitSeconds)
	}
	if plan.Live != nil {
		p.live(*plan.Live, plan.Arms[1].Pages)
		p.line("Rounds: %s.", rounds)
		p.gaps(nil, plan.Notes)
		return p.flush(w)
	}
	p.line("Nothing was changed. Arms to measure: %d. Changes to the host: %d.", len(plan.Arms), len(plan.Changes))
	p.line("Rounds: %s.", rounds)
	p.needs(needs)
	if shortfall := plan.Auto.Shortfall(); shortfall != "" {
		p.wrapped("", "Cut short: "+shortfall+".")
	}
	if len(plan.CPUs) > 0 {
		p.line("Processors: %s.", strings.Trim(fmt.Sprint(plan.CPUs), "[]"))
	}
	if server := plan.Server; server != nil && len(server.CPUs) > 0 {
		p.line("Processors: %s for the server, and %s for its load.", text.List(server.CPUs), text.List(server.LoadCPUs))
	}
	if plan.Node != nil {
		p.line("Memory node: %d.", *plan.Node)
	}
	p.line("")
	for _, arm := range plan.Arms {
		p.arm(plan, arm)
		for _, change := range plan.Changes {
			if change.Arm == arm {
				p.line("    write %s to %s", change.Value, change.File)
			}
		}
	}
	if plan.TuneHost && len(plan.Command) > 0 {
		p.line("")
		p.wrapped("", "If most of the memory stays on base pages, "+
			"an arm on THP also tries the host's settings that pagebench inspect "+
			"would advise. Every change lasts for one start.")
	}
	p.gaps(plan.Skipped, plan.Notes)
	return p.flush(w)
}

func (p *page) arm(plan *bench.Plan, arm results.Arm) {
	if arm.Region != results.Program {
		p.line("%s on %s, %s", arm.Region, arm.Pages, arm.RegionBytes)
		return
	}
	p.line("%s", arm.Pages)
	for _, variant := range secret.MaskPlan(plan.Plan).Variants {
		if variant.Name != arm.Pages.Variant() {
			continue
		}
		for _, variable := range variant.Variables {
			p.line("    set %s", variable)
		}
		if variant.Command != "" {
			p.line("    run %s", text.QuoteOnOneLine(variant.Command))
		}
	}
	if plan.Text && arm.Pages.Variant() == results.TextVariant {
		p.line("    run from private copies of its files, cached in large pages")
	}
	if plan.TuneHost && arm.Pages.Mechanism() == results.Hugetlb {
		p.line("    grow the pool to what the program is seen to map, and a quarter more")
	}
}

func (p *page) needs(needs bench.Needs) {
	if needs.Starts > 0 {
		p.line("Starts: at least %d, if every arm gets its pages.", needs.Starts)
	}
	if needs.CopyBytes > 0 {
		p.line("Memory: %s for the copy of the program, and more for any large library.", needs.CopyBytes.Rounded())
	}
	if needs.MemoryBytes == 0 {
		return
	}
	roundUp := func(d time.Duration) time.Duration { return (d + time.Second - 1).Truncate(time.Second) }
	if needs.Least < needs.Most {
		p.line("Time: about %s if the answer is clear, and up to about %s if not.", roundUp(needs.Least), roundUp(needs.Most))
	} else {
		p.line("Time: about %s.", roundUp(needs.Least))
	}
	p.line("Memory: %s, for the largest trial.", needs.MemoryBytes.Rounded())
}

func (p *page) gaps(skips []results.Skip, notes []string) {
	if len(skips) > 0 {
		p.line("\nNot measured:")
	}
	for _, skip := range skips {
		p.wrapped("- ", strings.TrimSpace(fmt.Sprintf("%s on %s %s", skip.Region, skip.Pages, skip.Workload))+": "+skip.Reason)
	}
	for _, note := range notes {
		p.line("")
		p.wrapped("", note)
	}
}

// Run writes which pages a run obtained and what it could not measure, for a build that cannot analyse.
func Run(w io.Writer, run *results.Run) error {
	var p page
	if run.Host.Emulated {
		p.line("This run was made under emulation, so its timings mean nothing.")
	}
	skips := append([]results.Skip(nil), run.Plan.Skipped...)
	for _, arm := range run.Plan.Arms {
		var counted, all int
		listed := map[results.Cause]bool{}
		for _, trial := range run.Trials {
			if trial.Arm != arm {
				continue
			}
			all += len(trial.Samples)
			for _, sample := range trial.Samples {
				if trial.Counts(sample.Obtained) {
					counted++
				}
			}
			for _, skip := range trial.Skipped {
				if skip.Cause == nil || !listed[*skip.Cause] { // An older pagebench on another host gives no cause.
					skips = append(skips, skip)
				}
				if skip.Cause != nil {
					listed[*skip.Cause] = true
				}
			}
		}
		p.line("%s on %s, %s: %d of %d samples verified", arm.Region, arm.Pages, arm.RegionBytes, counted, all)
	}
	p.gaps(skips, run.Plan.Notes)
	return p.flush(w)
}

package bench

import (
	"github.com/pagebench/pagebench/bench/internal/schedule"
	"github.com/pagebench/pagebench/results"
)

const defaultRounds = 10

// chooseRounds sets the count of rounds, or the rule that finds it.
func (p *Plan) chooseRounds() {
	p.BudgetSeconds = p.options.Budget.Seconds()
	switch {
	case p.options.Rounds > 0:
		p.Rounds = p.options.Rounds
	case p.options.Budget > 0:
		p.Rounds = results.MaxRounds
	case p.stopsByItself():
		p.Stopping = schedule.NewStopping(p.options.TimeLimit)
		p.Rounds = p.Stopping.Looks[len(p.Stopping.Looks)-1]
	default:
		p.Rounds = roundsFor(2 * len(p.Arms) * len(p.Workloads))
	}
}

// stopsByItself reports whether the results decide how many rounds the run has.
func (p *Plan) stopsByItself() bool {
	isCounted := p.options.Rounds > 0 || p.options.Budget > 0
	return !isCounted && p.options.Undecided != nil && p.hasQuestion()
}

// hasQuestion reports whether the plan times two page sizes at a workload that decides between them.
func (p *Plan) hasQuestion() bool {
	decides := p.program != nil || hasAccess(p.Workloads)
	twoSizes := false
	for _, arm := range p.Arms {
		twoSizes = twoSizes || arm.Pages != p.Arms[0].Pages
	}
	return decides && twoSizes && !p.machine.Host.Emulated
}

func hasAccess(workloads []results.Workload) bool { return len(accessAmong(workloads)) > 0 }

func accessAmong(workloads []results.Workload) []results.Workload {
	var access []results.Workload
	for _, workload := range workloads {
		if workload.IsAccess() {
			access = append(access, workload)
		}
	}
	return access
}

// roundsFor adds a round wherever the rank test could otherwise not outlast the correction for
// so many comparisons. Each round makes its smallest p-value about four times smaller.
func roundsFor(comparisons int) int {
	rounds := defaultRounds
	for affordable := 600; comparisons > affordable; affordable *= 3 {
		rounds++
	}
	return rounds
}

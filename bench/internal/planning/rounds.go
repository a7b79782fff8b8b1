package planning

import (
	"github.com/pagebench/pagebench/bench/internal/schedule"
	"github.com/pagebench/pagebench/results"
)

const defaultRounds = 10

// ChooseRounds sets the count of rounds, or the rule that finds it. canDecide means that a workload can decide between sizes.
func (p *Draft) ChooseRounds(canDecide bool) {
	p.BudgetSeconds = p.Options.Budget.Seconds()
	switch {
	case p.Options.Rounds > 0:
		p.Rounds = p.Options.Rounds
	case p.Options.Budget > 0:
		p.Rounds = results.MaxRounds
	case p.StopsByItself(canDecide):
		p.Stopping = schedule.NewStopping(p.Options.TimeLimit)
		p.Rounds = p.Stopping.Looks[len(p.Stopping.Looks)-1]
	default:
		p.Rounds = roundsFor(2 * len(p.Arms) * len(p.Workloads))
	}
}

// StopsByItself reports whether the results decide how many rounds the run has.
func (p *Draft) StopsByItself(canDecide bool) bool {
	hasTwoSizes := false
	for _, arm := range p.Arms {
		hasTwoSizes = hasTwoSizes || arm.Pages != p.Arms[0].Pages
	}
	hasQuestion := canDecide && hasTwoSizes && !p.Machine.Host.Emulated
	isCounted := p.Options.Rounds > 0 || p.Options.Budget > 0
	return hasQuestion && !isCounted && p.Options.Undecided != nil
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

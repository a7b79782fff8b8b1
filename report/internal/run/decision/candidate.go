package decision

import (
	"cmp"
	"slices"

	"github.com/pagebench/pagebench/report/internal/stats"
	"github.com/pagebench/pagebench/results"
)

const (
	// rangeTail is the chance that a 95% range leaves on each side.
	rangeTail = 0.025
	// falseLoser is the chance that a run takes any size for beaten that is as good as the best.
	falseLoser = 0.05
	// narrowError is the standard error from the rounds at which a range counts as narrow. The
	// range is then about 3% either way, and the drift keeps it from becoming much narrower.
	narrowError = 0.01
)

// Candidate is a size compared with the baseline.
type Candidate struct {
	Pages   results.Pages
	Effort  Effort
	Regions []results.Region // those on which it was compared
	Estimate
	LimitState
	// Wins means that it is shown to save more than LeastGain, is slower at no workload, and passes no limit.
	Wins bool
	// SlowerAt is a workload at which it is shown to take more than LeastGain longer, or is empty.
	SlowerAt results.Workload
	// Beaten means that it is shown to take more than LeastGain longer than the best size.
	Beaten bool
	// Shadowed means that the steps to get it would give a larger size, which may be as good.
	Shadowed bool

	large      bool
	shadowedBy results.Pages
	costs      Costs
}

// judge decides one question.
type judge struct {
	Experiment
	Question
	alpha float64 // the chance of a false winner, for one size at one look
}

func (j judge) compare(own, other Costs, regions []results.Region, workloads ...results.Workload) Estimate {
	return j.Model.Estimate(LogRatios(own, other, regions, workloads))
}

// candidates compares with the baseline each size that was timed on any of the regions.
func (j judge) candidates(regions []results.Region) []Candidate {
	var candidates []Candidate
	for _, size := range j.Sizes {
		candidate := Candidate{
			Pages: size.Pages, Effort: size.Effort, LimitState: size.LimitState,
			large: size.Large, shadowedBy: size.ShadowedBy, costs: size.Costs,
		}
		for i, region := range regions {
			if j.compare(size.Costs, j.Baseline.Costs, regions[i:i+1], j.Workloads...).Rounds > 0 {
				candidate.Regions = append(candidate.Regions, region)
			}
		}
		if len(candidate.Regions) == 0 {
			continue
		}
		candidate.Estimate = j.compare(size.Costs, j.Baseline.Costs, regions, j.Workloads...)
		for _, workload := range slices.Concat(j.Workloads, j.Guards) {
			if j.compare(size.Costs, j.Baseline.Costs, regions, workload).showsLoss() {
				candidate.SlowerAt = workload
			}
		}
		candidate.Wins = j.gains(candidate.Estimate) && candidate.SlowerAt == "" && !candidate.OverLimit
		candidates = append(candidates, candidate)
	}
	return candidates
}

func (j judge) gains(estimate Estimate) bool { return estimate.shownBelow(1-LeastGain, j.alpha) }

// gainsLittle reports whether the whole 95% range lies at a gain of less than SmallGain.
func gainsLittle(estimate Estimate) bool { return estimate.shownAbove(1-SmallGain, rangeTail) }

// best returns the quickest of the winners. Without a winner, it prefers a size that could still win.
func best(candidates []Candidate) Candidate {
	return slices.MinFunc(candidates, func(a, b Candidate) int {
		return cmp.Or(
			trueFirst(!a.Shadowed, !b.Shadowed),
			trueFirst(a.Wins, b.Wins),
			trueFirst(!a.OverLimit, !b.OverLimit),
			trueFirst(a.SlowerAt == "", b.SlowerAt == ""),
			trueFirst(a.Rounds >= stats.MinSamples, b.Rounds >= stats.MinSamples),
			cmp.Compare(a.mean, b.mean),
		)
	})
}

func trueFirst(a, b bool) int {
	switch {
	case a == b:
		return 0
	case a:
		return -1
	}
	return 1
}

// markBeaten compares each size directly with the best, round by round, so that the noise of the
// baseline does not blur the difference.
func (j judge) markBeaten(candidates []Candidate, regions []results.Region) {
	leader := best(candidates)
	alpha := falseLoser / float64(max(len(candidates)-1, 1)*j.Looks)
	for i, candidate := range candidates {
		behind := j.compare(candidate.costs, leader.costs, regions, j.Workloads...)
		candidates[i].Beaten = behind.shownAbove(1+LeastGain, alpha)
	}
}

// markShadowed sets a size aside for as long as the size that shadows it could still be the answer.
// Among many sizes that are alike, the one that looks best is a matter of luck. So to be worth the
// trouble of getting it, the smaller size must be shown to save SmallGain over the larger.
func (j judge) markShadowed(candidates []Candidate, regions []results.Region) {
	for i, candidate := range candidates {
		candidates[i].Shadowed = slices.ContainsFunc(candidates, func(larger Candidate) bool {
			if larger.Pages != candidate.shadowedBy || larger.SlowerAt != "" || gainsLittle(larger.Estimate) {
				return false
			}
			return !j.compare(candidate.costs, larger.costs, regions, j.Workloads...).shownBelow(1-SmallGain, j.alpha)
		})
	}
}

// easierFirst orders sizes without regard to their times, so that a tie has the same winner in
// every run. Linux gives an advised mapping the largest THP size that is on, and only that size has
// a switch in malloc. Of any other kind, a smaller page is easier to find and wastes less.
func easierFirst(a, b Candidate) int {
	bySize := cmp.Compare(a.Pages.Size(), b.Pages.Size())
	if a.Pages.Mechanism() == results.THP && b.Pages.Mechanism() == results.THP {
		bySize = -bySize
	}
	return cmp.Or(cmp.Compare(a.Effort, b.Effort), trueFirst(a.Pages.Variant() == "", b.Pages.Variant() == ""), bySize)
}

// narrow reports whether more rounds would be wasted on the size: its range is narrow already, and
// three times as many rounds like these would still neither recommend it nor rule it out.
func (j judge) narrow(candidate Candidate) bool {
	if candidate.Rounds < stats.MinSamples || candidate.roundsError() > narrowError {
		return false
	}
	later := candidate.withRounds(3 * candidate.Rounds)
	mayWin := j.gains(later) && candidate.SlowerAt == ""
	return !mayWin && !gainsLittle(later)
}

package analysis

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/pagebench/pagebench/internal/interval"
	"github.com/pagebench/pagebench/report/internal/run/decision"
	"github.com/pagebench/pagebench/report/internal/stats"
	"github.com/pagebench/pagebench/report/internal/verdict"
	"github.com/pagebench/pagebench/results"
)

// The limits of a verdict on a single comparison.
const (
	RealDifference = 0.02 // A smaller one is never called faster or slower.
	SameWithin     = 0.05 // An interval within this, either way, is called the same.
	FalseAlarms    = 0.01 // The chance of any false "faster" or "slower" in the whole run.
)

var rule = verdict.Rule{Margin: interval.Within(RealDifference), Same: interval.Within(SameWithin)}

// rankShare is the part of the chance of a false alarm that the rank test gets. Student's test has the rest.
const rankShare = 0.8

// Comparison is an arm's cost over a baseline's, paired by round.
type Comparison struct {
	Key
	Baseline results.Pages
	interval.Change
	Verdict verdict.Verdict
	Rounds  int
	// BaselineMeasuredAs names the arm whose trials stand for the baseline's in some rounds, or is empty.
	BaselineMeasuredAs results.Pages
	// RoundsToSettle is about how many rounds would end an inconclusive verdict. It is 0 if too few
	// have run to say. Only the JSON has it: it is rough, and often more than anyone would wait for.
	RoundsToSettle int

	judged   bool
	pValue   float64
	estimate decision.Estimate
}

// compare sets every series beside each of its baselines, and judges the times among them.
func (a *Analysis) compare(all Set) {
	for _, group := range a.Groups {
		for _, series := range all.List {
			if !group.Has(series.Arm) || series.IsSweep() || series.IsFault() {
				continue
			}
			for _, pages := range group.Baselines {
				key := series.Key
				key.Pages = pages
				model := a.modelFor(all, series.Measure, pages)
				if comparison, paired := compareSeries(series, all.ByKey[key], model); paired {
					a.Comparisons = append(a.Comparisons, comparison)
				}
			}
		}
	}
	a.judgeComparisons()
}

// compareSeries reports false if the baseline is nil, is the series itself, or has no round in common with it.
func compareSeries(series, baseline *Series, model decision.Model) (Comparison, bool) {
	if baseline == nil || baseline == series {
		return Comparison{}, false
	}
	own, other := Paired(series, baseline)
	if len(own) == 0 {
		return Comparison{}, false
	}
	if model.Scale != 0 {
		differences := floats.SubTo(make([]float64, len(own)), own, other)
		floats.Scale(1/model.Scale, differences)
		change := model.Estimate(differences).RoughChange()
		return Comparison{Key: series.Key, Baseline: baseline.Pages, Change: change, Rounds: len(own)}, true
	}
	if series.Unit.HigherIsBetter() {
		own, other = other, own // That turns a ratio of scores into a ratio of costs.
	}
	comparison := pairedComparison(own, other, model)
	comparison.Key = series.Key
	comparison.Baseline = baseline.Pages
	comparison.judged = series.IsJudged() && series.Caveat == "" && baseline.Caveat == ""
	if baseline.measuredAs() != series.Pages {
		comparison.BaselineMeasuredAs = baseline.measuredAs()
	}
	return comparison, true
}

// pairedComparison estimates the ratio, and tests whether it lies outside the rule's margin.
//
// The values are paired by round, and their logarithms are compared. The estimate is the answer's own, so that a table
// cannot contradict the first screen. There are two tests, which share the chance of a false alarm
// (a weighted Bonferroni correction):
//
//   - Student's paired test. It assumes roughly normal differences, and is not misled when the host's
//     speed drifts from round to round.
//   - The Mann-Whitney rank test. It assumes independent rounds and no distribution, so times in two
//     clusters do not blind it. With ten rounds it can reach p = 0.00001, where an exact paired test
//     stops at 0.002, too little to outlast the correction for many comparisons.
func pairedComparison(arm, baseline []float64, model decision.Model) Comparison {
	x := stats.Logs(arm)
	y := stats.Logs(baseline)
	differences := floats.SubTo(make([]float64, len(x)), x, y)
	estimate := model.Estimate(differences)
	comparison := Comparison{Change: estimate.RoughChange(), Rounds: len(x), pValue: 1, estimate: estimate}
	if len(x) < stats.MinSamples {
		return comparison
	}
	if comparison.Ratio.Value < 1 { // The tests look for an excess, so put the slower side first.
		x, y = y, x
		floats.Scale(-1, differences)
	}
	const sides = 2 // The side was chosen from the data.
	margin := math.Log(rule.Margin.High)
	byRanks := stats.MannWhitneyP(x, y, margin) / rankShare
	byMean := stats.OneSampleTTestP(differences, margin) / (1 - rankShare)
	comparison.pValue = sides * min(byRanks, byMean)
	return comparison
}

// judgeComparisons gives the verdicts, with Holm's correction over all those of the run.
func (a *Analysis) judgeComparisons() {
	var family []*Comparison
	var pValues []float64
	for i := range a.Comparisons {
		if a.Comparisons[i].judged {
			family = append(family, &a.Comparisons[i])
			pValues = append(pValues, a.Comparisons[i].pValue)
		}
	}
	for i, adjusted := range stats.Holm(pValues) {
		c := family[i]
		if a.Host.Emulated || c.Rounds < stats.MinSamples {
			c.Verdict = verdict.Inconclusive
			continue
		}
		// The interval must agree with the test, or the two would contradict each other on the page.
		significant := adjusted <= FalseAlarms
		shown := verdict.Shown{Faster: significant && c.Ratio.High < 1, Slower: significant && c.Ratio.Low > 1}
		c.Verdict = rule.Judge(c.Ratio, shown)
		if c.Verdict == verdict.Inconclusive {
			c.RoundsToSettle = c.roundsToSettle(len(family))
		}
	}
}

// roundsToSettle supposes that the ratio and the noise stay as seen. There are two ways to a verdict:
// an interval inside the band of sameness, or a difference that outlasts the correction for a family
// of that many comparisons. It returns the rounds for the nearer one, rounded up to a round number.
func (c Comparison) roundsToSettle(family int) int {
	const usual = 10
	size := math.Abs(math.Log(c.Ratio.Value))
	toBeSame := c.estimate.RoundsToShow(math.Log(rule.Same.High)-size, 0.025)
	toDiffer := c.estimate.RoundsToShow(size-math.Log(rule.Margin.High), FalseAlarms*(1-rankShare)/2/float64(family))
	needed := max(min(toBeSame, toDiffer), usual, float64(c.Rounds+1))
	needed = min(needed, results.MaxRounds)
	step := 5 * math.Pow(10, math.Floor(math.Log10(needed))-1)
	return int(math.Ceil(needed/step) * step)
}

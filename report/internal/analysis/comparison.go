package analysis

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/pagebench/pagebench/report/internal/stats"
	"github.com/pagebench/pagebench/results"
)

// Verdict is the judgement on a comparison. It is empty for one that is not judged.
type Verdict string

// The verdicts.
const (
	Faster       Verdict = "faster"
	Slower       Verdict = "slower"
	Same         Verdict = "same"
	Inconclusive Verdict = "inconclusive"
)

// The limits of a verdict on a single comparison.
const (
	RealDifference = 0.02 // A smaller one is never called faster or slower.
	SameWithin     = 0.05
	FalseAlarms    = 0.01 // The chance of any in the whole run.
	// rankShare is the part of that chance which the rank test may spend; Student's has the rest.
	rankShare = 0.8
)

// Comparison is an arm's cost over a baseline's, paired by round.
type Comparison struct {
	Key
	Baseline results.Pages
	Ratio    stats.Estimate
	Verdict  Verdict
	Rounds   int
	// BaselineMeasuredAs names the arm whose trials stand for the baseline's in some rounds, or is empty.
	BaselineMeasuredAs results.Pages
	// RoundsToSettle is about how many rounds would end an inconclusive verdict. It is 0 if too few
	// have run to say. Only the JSON has it: it is rough, and often more than anyone would wait for.
	RoundsToSettle int

	pValue    float64
	deviation float64 // of the rounds' log ratios
}

func (a *Analysis) compare(all Set) {
	var judged []int
	for _, group := range a.Groups {
		for _, series := range all.List {
			if !group.Has(series.Arm) || series.IsSweep() || series.IsFault() {
				continue
			}
			for _, pages := range group.Baselines {
				key := series.Key
				key.Pages = pages
				baseline := all.ByKey[key]
				if baseline == nil || baseline == series {
					continue
				}
				x, y := Paired(series, baseline)
				if len(x) == 0 {
					continue
				} else if series.Unit.HigherIsBetter() {
					x, y = y, x
				}
				if series.IsJudged() && series.Caveat == "" && baseline.Caveat == "" {
					judged = append(judged, len(a.Comparisons))
				}
				comparison := pairedComparison(x, y)
				comparison.Key = series.Key
				comparison.Baseline = pages
				if baseline.measuredAs() != series.Pages {
					comparison.BaselineMeasuredAs = baseline.measuredAs()
				}
				a.Comparisons = append(a.Comparisons, comparison)
			}
		}
	}
	pValues := make([]float64, len(judged))
	for i, index := range judged {
		pValues[i] = a.Comparisons[index].pValue
	}
	for i, adjusted := range stats.Holm(pValues) {
		comparison := &a.Comparisons[judged[i]]
		comparison.Verdict = comparison.judge(adjusted)
		if a.Host.Emulated {
			comparison.Verdict = Inconclusive
		} else if comparison.Verdict == Inconclusive && comparison.Rounds >= stats.MinSamples {
			comparison.RoundsToSettle = comparison.roundsToSettle(len(judged))
		}
	}
}

// pairedComparison tests twice and splits the chance of a false alarm between the tests.
// Student's paired test sees through drift between rounds. The rank test is unmoved by clusters,
// and with ten rounds reaches p = 0.00001, where an exact paired test stops at 0.002.
func pairedComparison(arm, baseline []float64) Comparison {
	x := stats.Logs(arm)
	y := stats.Logs(baseline)
	differences := floats.SubTo(make([]float64, len(x)), x, y)
	comparison := Comparison{Ratio: stats.Shift(differences).Map(math.Exp), Rounds: len(x), pValue: 1}
	if len(x) > 1 {
		comparison.deviation = stat.StdDev(differences, nil)
	}
	if len(x) < stats.MinSamples {
		return comparison
	}
	margin := math.Log(1 + RealDifference)
	if comparison.Ratio.Value < 1 {
		x, y = y, x
		margin = -math.Log(1 - RealDifference)
		floats.Scale(-1, differences)
	}
	const sides = 2
	comparison.pValue = sides * min(stats.RanksAbove(x, y, margin)/rankShare, stats.MeanAbove(differences, margin)/(1-rankShare))
	return comparison
}

func (c Comparison) judge(adjustedP float64) Verdict {
	shown := adjustedP <= FalseAlarms
	switch {
	case c.Rounds < stats.MinSamples:
		return Inconclusive
	case shown && c.Ratio.Value < 1-RealDifference && c.Ratio.High < 1:
		return Faster
	case shown && c.Ratio.Value > 1+RealDifference && c.Ratio.Low > 1:
		return Slower
	case c.Ratio.Low >= 1-SameWithin && c.Ratio.High <= 1+SameWithin:
		return Same
	}
	return Inconclusive
}

// roundsToSettle supposes that the ratio and the noise stay as seen, and takes the nearer of the
// two ways out: an interval inside the band of sameness, or a difference that outlasts the correction.
func (c Comparison) roundsToSettle(family int) int {
	const usual = 10
	size := math.Abs(math.Log(c.Ratio.Value))
	needed := math.Inf(1)
	for _, way := range []struct{ room, chance float64 }{
		{math.Log(1+SameWithin) - size, 0.025},
		{size - math.Log(1+RealDifference), FalseAlarms * (1 - rankShare) / 2 / float64(family)},
	} {
		if way.room > 0 {
			z := distuv.UnitNormal.Quantile(1 - way.chance)
			root := z * c.deviation / way.room
			needed = min(needed, root*root+z*z/2) // The last term allows for Student's tails.
		}
	}
	needed = min(max(needed, usual, float64(c.Rounds+1)), results.MaxRounds)
	step := 5 * math.Pow(10, math.Floor(math.Log10(needed))-1)
	return int(math.Ceil(needed/step) * step)
}

package gate

import (
	"fmt"
	"math"
	"slices"

	"github.com/pagebench/pagebench/internal/interval"
	"github.com/pagebench/pagebench/report/internal/compare/gobench"
	"github.com/pagebench/pagebench/report/internal/hosts/facts"
	"github.com/pagebench/pagebench/report/internal/lists"
	"github.com/pagebench/pagebench/report/internal/run/analysis"
	"github.com/pagebench/pagebench/report/internal/stats"
	"github.com/pagebench/pagebench/report/internal/verdict"
)

// fewestLines are needed on each side for a verdict.
const fewestLines = 3

// Benchmarks compares Go benchmark files, whose lines are taken as independent samples.
// The noise is a stated one, or zero.
func Benchmarks(before, after *gobench.File, threshold float64, noise Noise) (*Result, error) {
	result := &Result{
		Threshold: threshold,
		Noise:     noise,
		Copies:    before.Copies + after.Copies,
		Unread:    before.Unread + after.Unread,
		Emulated:  before.Emulated || after.Emulated,
		Facts:     facts.Changes(before.Config, after.Config),
		Warnings:  slices.Concat(before.Warnings, after.Warnings),
	}
	packages := map[string]bool{}
	shared := 0
	for _, series := range before.Series {
		packages[series.Package] = true
		if after.Find(series.Key) != nil {
			shared++
		}
	}
	rule := lineRule{threshold: threshold, alpha: FalseAlarms / float64(max(shared, 1)), noise: noise.Deviation}
	var absent []string
	for _, old := range before.Series {
		name := old.Name + " " + old.Unit
		if len(packages) > 1 {
			name = old.Package + "." + name
		}
		loss := after.LossOf(old.Key, before)
		now := after.Find(old.Key)
		switch {
		case loss != "":
			result.Changes = append(result.Changes, lost(name, analysis.Key{}, string(loss)))
		case now != nil:
			change := rule.compare(name, old, now)
			if result.Emulated {
				change.withdrawVerdict()
			}
			result.Changes = append(result.Changes, change)
		default:
			absent = append(absent, name)
		}
	}
	result.Regressions = lists.Filter(result.Changes, Judgement.Regressed)
	result.warnOfAbsent(absent)
	if result.Emulated {
		result.warn(emulationWarning)
	}
	for _, change := range result.Facts {
		if slices.Contains([]string{"goos", "goarch", "cpu"}, change.Name) {
			result.warn(fmt.Sprintf("The hosts are unlike: %s.", change))
		}
	}
	if err := result.finish(); err != nil {
		return nil, fmt.Errorf("%w; a benchmark must have the same package, name (with its -N) and unit on both sides", err)
	}
	return result, nil
}

// lineRule is how two series of lines are compared.
type lineRule struct {
	threshold float64
	alpha     float64 // the chance of a false alarm, for each benchmark
	noise     float64 // from one run of `go test` to the next, which the lines of one run cannot show
}

// compare estimates the ratio of the medians, in which a few wild lines can neither hide a change nor fake one.
func (rule lineRule) compare(name string, old, now *gobench.Series) Judgement {
	// A series may have millions of lines, so it is sorted where it is.
	slices.Sort(old.Values)
	slices.Sort(now.Values)
	change := unjudged(name, Measurement, analysis.Key{})
	change.Unit = old.Unit
	change.HigherBetter = old.HigherBetter || now.HigherBetter
	change.Old = stats.MedianOfSorted(old.Values)
	change.New = stats.MedianOfSorted(now.Values)
	change.Ratio.Value = change.New / change.Old
	from := old.Values
	to := now.Values
	if change.HigherBetter { // Swapping the sides turns a rate into a cost.
		from, to = to, from
		change.Ratio.Value = change.Old / change.New
	}
	exact := old.Exact || now.Exact
	enough := exact || min(len(from), len(to)) >= fewestLines
	switch {
	case slices.Min(from) <= 0 || slices.Min(to) <= 0:
		change.judgeZeros(from, to, enough)
	case exact:
		change.Ratio.Low = change.Ratio.Value
		change.Ratio.High = change.Ratio.Value
		change.Verdict = judge(change.Ratio, rule.threshold)
		change.Detectable = 1 + rule.threshold
	case enough:
		rule.judgeMedians(&change, from, to)
	}
	return change
}

// judgeMedians has two ways to show a slowdown, which share the chance of a false alarm. The medians' own error is poorly
// known from few lines, and then their ranks tell more. Ranks cannot allow for a stated noise.
func (rule lineRule) judgeMedians(change *Judgement, from, to []float64) {
	const mostRanked = 25
	usesRanks := rule.noise == 0 && max(len(from), len(to)) <= mostRanked
	alpha := rule.alpha
	if usesRanks {
		alpha /= 2
	}
	medians := logRatioEstimate{shift: math.Log(change.Ratio.Value)}
	medians.standardError, medians.freedom = stats.MedianRatioStdErr(from, to)
	medians.standardError = math.Hypot(medians.standardError, math.Sqrt2*rule.noise)
	change.Ratio = medians.ratio(rule.threshold, alpha)
	change.Detectable = medians.detectable(rule.threshold, alpha)

	margin := math.Log1p(rule.threshold)
	isOpen := medians.shift > margin && judge(change.Ratio, rule.threshold) != verdict.Slower
	if usesRanks && isOpen {
		if bound := rankBound(stats.Logs(from), stats.Logs(to), margin, medians.shift, alpha); bound > margin {
			change.Ratio.Low = math.Exp(bound)
		}
	}
	change.Verdict = judge(change.Ratio, rule.threshold)
}

// rankBound finds, by bisection, the largest shift between low and high that the ranks show at the level alpha.
// It returns low if they show none.
func rankBound(from, to []float64, low, high, alpha float64) float64 {
	const halvings = 20
	for range halvings {
		middle := (low + high) / 2
		if stats.MannWhitneyP(to, from, middle) <= min(alpha, oneSidedAlpha) {
			low = middle
		} else {
			high = middle
		}
	}
	return low
}

// withdrawVerdict keeps the ratio, but nothing that would claim to know it.
func (c *Judgement) withdrawVerdict() {
	c.Ratio = interval.Point(c.Ratio.Value)
	c.Verdict = verdict.Inconclusive
	c.Detectable = 0
}

// judgeZeros is for counts that can be zero, such as allocations, and so have no logarithm.
func (c *Judgement) judgeZeros(from, to []float64, enough bool) {
	switch {
	case slices.Min(from) == slices.Max(to) && slices.Max(from) == slices.Min(to):
		c.Ratio = interval.Estimate{Value: 1, Low: 1, High: 1}
		c.Verdict = verdict.Same
	case enough && slices.Max(from) == 0 && slices.Min(to) > 0:
		c.Verdict = verdict.Slower
	case enough && slices.Max(to) == 0 && slices.Min(from) > 0:
		c.Verdict = verdict.Faster
	}
}

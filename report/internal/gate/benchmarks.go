package gate

import (
	"fmt"
	"math"
	"slices"

	"github.com/pagebench/pagebench/report/internal/analysis"
	"github.com/pagebench/pagebench/report/internal/facts"
	"github.com/pagebench/pagebench/report/internal/gobench"
	"github.com/pagebench/pagebench/report/internal/stats"
	"github.com/pagebench/pagebench/report/internal/verdict"
	"github.com/pagebench/pagebench/report/internal/words"
)

// Benchmarks compares Go benchmark files, whose lines are taken as independent samples.
func Benchmarks(before, after *gobench.File, threshold float64) (*Result, error) {
	result := &Result{
		Threshold: threshold,
		Facts:     facts.Changes(before.Config, after.Config),
		Warnings:  slices.Concat(before.Warnings, after.Warnings),
		Method: "Each line is an independent sample, with no allowance for differences between runs. " +
			"A change is the ratio of the medians.",
	}
	packages := map[string]bool{}
	for _, series := range before.Series {
		packages[series.Package] = true
	}
	var absent []string
	for _, old := range before.Series {
		name := old.Name
		if len(packages) > 1 {
			name = old.Package + "." + name
		}
		name += " " + old.Unit
		if after.Failed[gobench.WithoutProcessors(old.Name)] {
			result.Changes = append(result.Changes, lost(name, analysis.Key{}, "the benchmark now fails"))
		} else if now := after.Find(old.Key); now != nil {
			result.Changes = append(result.Changes, independent(name, old, now, threshold))
		} else {
			absent = append(absent, name)
		}
	}
	result.warnOfAbsent(absent)
	if before.Config["emulated"] == "true" || after.Config["emulated"] == "true" {
		result.Warnings = append(result.Warnings, emulationWarning)
	}
	for _, change := range result.Facts {
		if slices.Contains([]string{"goos", "goarch", "cpu"}, change.Name) {
			result.Warnings = append(result.Warnings, fmt.Sprintf("The hosts are unlike: %s.", change))
		}
	}
	const studentsShare = 0.5 // The rank test has the other half.
	if err := result.judge(studentsShare); err != nil {
		return nil, fmt.Errorf("%w; a benchmark must have the same package, name (with its -N) and unit on both sides", err)
	}
	return result, nil
}

func (r *Result) warnOfAbsent(names []string) {
	const mostNamed = 3
	if len(names) > 0 {
		r.Warnings = append(r.Warnings, fmt.Sprintf("%s of OLD had nothing to compare with in NEW, such as %s.",
			words.Count(len(names), "measurement"), words.List(names[:min(len(names), mostNamed)], "and")))
	}
}

// independent compares two series whose lines are independent samples.
//
// It makes two tests on the logarithms: Welch's, and the rank test, in which one wild line cannot hide a change.
// Either may show a change, so the smaller p-value is doubled.
func independent(name string, old, now *gobench.Series, threshold float64) Change {
	change := Change{Name: name, Unit: old.Unit, HigherBetter: old.HigherBetter || now.HigherBetter,
		Old: stats.Middle(old.Values), New: stats.Middle(now.Values), Ratio: stats.Unknown, slowerP: 1, fasterP: 1}
	// Swapping the sides turns a rate into a cost.
	from := old.Values
	to := now.Values
	ratio := change.New / change.Old
	if change.HigherBetter {
		from, to = to, from
		ratio = 1 / ratio
	}
	exact := old.Exact || now.Exact
	if slices.Min(from) <= 0 || slices.Min(to) <= 0 {
		return withoutLogarithms(change, from, to, ratio, exact)
	}
	x := stats.Logs(to)
	y := stats.Logs(from)
	switch {
	case exact:
		change.estimate(math.Log(ratio), 0, 1, threshold)
	case min(len(x), len(y)) < fewestLines:
		change.Ratio.Value = ratio
	default:
		standardError, freedom := stats.Welch(x, y)
		// The interval is the means', widened to hold the ratio of the medians, which is what is shown.
		change.estimate(stats.Mean(x).Value-stats.Mean(y).Value, standardError, freedom, threshold)
		change.Ratio = stats.Estimate{Value: ratio, Low: min(ratio, change.Ratio.Low), High: max(ratio, change.Ratio.High)}
		margin := math.Log1p(threshold)
		change.slowerP = 2 * min(change.slowerP, stats.RanksAbove(x, y, margin))
		change.fasterP = 2 * min(change.fasterP, stats.RanksAbove(y, x, margin))
	}
	return change
}

// fewestLines are needed on each side for a verdict.
const fewestLines = 3

// withoutLogarithms is for counts that can be zero, such as allocations.
func withoutLogarithms(change Change, from, to []float64, ratio float64, exact bool) Change {
	enough := exact || min(len(from), len(to)) >= fewestLines
	change.Ratio.Value = ratio
	switch {
	case slices.Min(from) == slices.Max(to) && slices.Max(from) == slices.Min(to):
		change.Ratio = stats.Estimate{Value: 1, Low: 1, High: 1}
		change.Verdict = verdict.Same
	case enough && slices.Max(from) == 0 && slices.Min(to) > 0:
		change.Verdict = verdict.Slower
	case enough && slices.Max(to) == 0 && slices.Min(from) > 0:
		change.Verdict = verdict.Faster
	default:
		change.Verdict = verdict.Inconclusive
	}
	return change
}

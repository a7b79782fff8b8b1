// Package gate compares measurements from before and after a change, and says what regressed.
//
// Start at [Runs] for run files, whose model is in controls.go, or at [Benchmarks] for Go benchmark files.
// Both work in logarithms, test each measurement for a slowdown beyond the threshold, and then allow for
// the number of tests by Holm's method.
package gate

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/pagebench/pagebench/report/internal/analysis"
	"github.com/pagebench/pagebench/report/internal/facts"
	"github.com/pagebench/pagebench/report/internal/stats"
	"github.com/pagebench/pagebench/report/internal/verdict"
)

// FalseAlarms is the chance of any false verdict of slower in a comparison, at a true slowdown of
// exactly the threshold. With no change at all it is far smaller.
const FalseAlarms = 0.05

// Result is a whole comparison.
type Result struct {
	Threshold        float64
	OldRuns, NewRuns int // 0 for benchmark files
	Changes          []Change
	Facts            []facts.Change
	Warnings         []string
	// Overall is the typical change of all the times, if there are several.
	Overall float64
	Method  string
}

// Change is one measurement, before and after.
type Change struct {
	Name         string
	Key          analysis.Key // zero for a benchmark file
	Unit         string
	HigherBetter bool
	Old, New     float64
	// Ratio is the new cost over the old, so above 1 is worse whichever way the unit runs.
	Ratio   stats.Estimate
	Verdict verdict.Verdict
	// Detectable is the smallest ratio that would be called slower four times in five; 0 if none would.
	// DetectableTogether is the same, for a slowdown of the workload on every arm.
	Detectable, DetectableTogether float64
	Reason                         string // of a loss, or of a verdict that rests on the controls

	standardError, freedom float64
	slowerP, fasterP       float64
}

// Regressed reports whether the change fails the gate.
func (c Change) Regressed() bool { return c.Verdict == verdict.Slower || c.Verdict == verdict.Lost }

// Count returns how many changes have one of the verdicts.
func (r *Result) Count(verdicts ...verdict.Verdict) (count int) {
	for _, change := range r.Changes {
		if slices.Contains(verdicts, change.Verdict) {
			count++
		}
	}
	return count
}

func lost(name string, key analysis.Key, reason string) Change {
	return Change{
		Name:    name,
		Key:     key,
		Old:     math.NaN(),
		New:     math.NaN(),
		Ratio:   stats.Unknown,
		Verdict: verdict.Lost,
		Reason:  reason,
	}
}

// estimate sets the ratio and its two p-values. The shift is the logarithm of the new cost over the old.
// Each test is Student's, one-sided, against a true change of exactly the threshold.
func (c *Change) estimate(shift, standardError, freedom, threshold float64) {
	margin := math.Log1p(threshold)
	c.Ratio = stats.Around(shift, standardError, freedom).Map(math.Exp)
	c.standardError = standardError
	c.freedom = freedom
	c.slowerP = stats.Above(shift-margin, standardError, freedom)
	c.fasterP = stats.Above(-shift-margin, standardError, freedom)
}

// smallest returns the true ratio that the change's test would catch four times in five, or 0 if there is
// no test. The test is one of a family of that many, which has that share of FalseAlarms.
//
// To be caught, a shift must pass the threshold by the critical value of t, in standard errors. To do so
// four times in five, its true value must lie further out by the 80th percentile of t.
func (c Change) smallest(threshold, share float64, family int) float64 {
	if c.freedom == 0 {
		return 0
	}
	const power = 0.8
	t := stats.StudentsT(c.freedom)
	critical := t.Quantile(1 - share*FalseAlarms/float64(family))
	return (1 + threshold) * math.Exp((critical+t.Quantile(power))*c.standardError)
}

// judge gives each change that lacks one its verdict, and puts the regressions first.
// share is the part of the chance of a false alarm that Student's test has.
func (r *Result) judge(share float64) error {
	if len(r.Changes) == 0 {
		return errors.New("OLD and NEW have no measurement in common")
	}
	var open []*Change
	var slower, faster, ratios []float64
	for i := range r.Changes {
		change := &r.Changes[i]
		if change.Verdict == "" {
			open = append(open, change)
			slower = append(slower, change.slowerP)
			faster = append(faster, change.fasterP)
		}
		if change.Ratio.Value > 0 && !math.IsInf(change.Ratio.Value, 0) {
			ratios = append(ratios, change.Ratio.Value)
		}
	}
	r.Overall = 1
	if len(ratios) > 2 {
		r.Overall = stats.Middle(ratios)
	}
	slower = stats.Holm(slower)
	faster = stats.Holm(faster)
	rule := verdict.Rule{Margin: verdict.Within(r.Threshold), Same: verdict.Within(r.Threshold)}
	for i, change := range open {
		shown := verdict.Shown{Faster: faster[i] <= FalseAlarms, Slower: slower[i] <= FalseAlarms}
		change.Verdict = rule.Judge(change.Ratio, shown)
		asItIs := change.smallest(r.Threshold, share, len(open))
		for _, detectable := range []*float64{&change.Detectable, &change.DetectableTogether} {
			if *detectable == 0 || asItIs < *detectable {
				*detectable = asItIs
			}
		}
	}
	order := []verdict.Verdict{verdict.Lost, verdict.Slower, verdict.Inconclusive, verdict.Faster, verdict.Same}
	slices.SortStableFunc(r.Changes, func(a, b Change) int {
		return cmp.Or(slices.Index(order, a.Verdict)-slices.Index(order, b.Verdict), cmp.Compare(b.Ratio.Value, a.Ratio.Value))
	})
	return nil
}

// Package gate compares measurements from before and after a change, and says what regressed.
//
// Start at [Runs] for run files, or at [Benchmarks] for Go benchmark files. Both turn each question into a
// [logRatioEstimate], and that into an interval. The verdict is read off that interval, so the two cannot disagree.
// docs/method.md has the model in formulas.
package gate

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/pagebench/pagebench/internal/interval"
	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/report/internal/hosts/facts"
	"github.com/pagebench/pagebench/report/internal/lists"
	"github.com/pagebench/pagebench/report/internal/run/analysis"
	"github.com/pagebench/pagebench/report/internal/stats"
	"github.com/pagebench/pagebench/report/internal/verdict"
)

// FalseAlarms is the chance of any false verdict of slower in a comparison, at a true slowdown of
// exactly the threshold. With no change at all it is smaller.
const FalseAlarms = 0.05

// Result is a whole comparison.
type Result struct {
	Threshold        float64
	OldRuns, NewRuns int // 0 for benchmark files
	// Changes has every measurement, the regressions first. A wider regression is in it too if none of its
	// measurements shows it alone, so the gate fails exactly when one of these has regressed.
	Changes []Judgement
	// Wide has the questions that span several measurements: everything, and then each workload.
	Wide []Judgement
	// Regressions names each regression once, by the widest question that shows it.
	Regressions []Judgement
	// Memory has a program's peak memory, page tables and share on large pages. MemoryLimit is nil if growth is allowed.
	Memory      []Judgement
	MemoryLimit *float64
	Noise       Noise
	// Detectable is the median of [Judgement.Detectable] in each scope that was asked about.
	Detectable map[Scope]float64
	Copies     int // runs or files that were left out
	Unread     int // results in benchmark files that could not be read
	Emulated   bool
	Facts      []facts.Change
	Warnings   []string
}

// Scope is how much a question spans.
type Scope string

// The scopes. Scripts match on them.
const (
	Everything  Scope = "everything"
	Workload    Scope = "workload" // over all its arms
	Measurement Scope = "measurement"
)

// Judgement is the answer to one question.
type Judgement struct {
	Name            string
	Scope           Scope
	Key             analysis.Key // zero for a benchmark file, and without an arm for a workload
	Unit            string
	HigherBetter    bool
	Old, New        float64 // NaN unless the change is of one measurement
	interval.Change         // from the old to the new
	Verdict         verdict.Verdict
	// Detectable is the smallest ratio that would be called slower four times in five; 0 if none would.
	// DetectableTogether is the same, for a slowdown of the workload on every arm.
	Detectable, DetectableTogether float64
	Reason                         string // of a loss, or of a verdict that rests on other measurements
}

// Regressed reports whether the change fails the gate.
func (c Judgement) Regressed() bool { return slices.Contains(failing, c.Verdict) }

var failing = []verdict.Verdict{verdict.Lost, verdict.Slower, verdict.Larger}

// Failures returns how many changes fail the gate.
func (r *Result) Failures() int { return r.Count(failing...) }

// IsOpen reports whether a regression could be hidden: by a wide interval, or in a result that could not be read.
func (r *Result) IsOpen() bool { return r.Count(verdict.Inconclusive) > 0 || r.Unread > 0 }

// Count returns how many changes have one of the verdicts.
func (r *Result) Count(verdicts ...verdict.Verdict) int {
	return len(lists.Filter(r.Changes, func(change Judgement) bool { return slices.Contains(verdicts, change.Verdict) }))
}

// unjudged returns a change without any figure.
func unjudged(name string, scope Scope, key analysis.Key) Judgement {
	return Judgement{
		Name:    name,
		Scope:   scope,
		Key:     key,
		Old:     math.NaN(),
		New:     math.NaN(),
		Change:  interval.NotCompared,
		Verdict: verdict.Inconclusive,
	}
}

func lost(name string, key analysis.Key, reason string) Judgement {
	change := unjudged(name, Measurement, key)
	change.Verdict = verdict.Lost
	change.Reason = reason
	return change
}

// finish puts the regressions first, and sums up what could have been detected.
func (r *Result) finish() error {
	if len(r.Changes) == 0 {
		return errors.New("OLD and NEW have no measurement in common")
	}
	order := slices.Concat(failing, []verdict.Verdict{verdict.Inconclusive, verdict.Faster, verdict.Same})
	worstFirst := func(a, b Judgement) int {
		byVerdict := slices.Index(order, a.Verdict) - slices.Index(order, b.Verdict)
		return cmp.Or(byVerdict, cmp.Compare(b.Ratio.Value, a.Ratio.Value))
	}
	slices.SortStableFunc(r.Changes, worstFirst)
	slices.SortStableFunc(r.Regressions, worstFirst)

	ratios := map[Scope][]float64{}
	for _, change := range slices.Concat(r.Wide, r.Changes) {
		if change.Detectable > 0 {
			ratios[change.Scope] = append(ratios[change.Scope], change.Detectable)
		}
	}
	r.Detectable = map[Scope]float64{}
	for scope, inScope := range ratios {
		r.Detectable[scope] = stats.Median(inScope)
	}
	return nil
}

func (r *Result) warn(text string) { r.Warnings = append(r.Warnings, text) }

func (r *Result) warnOfAbsent(names []string) {
	const mostNamed = 3
	if len(names) > 0 {
		r.warn(fmt.Sprintf("%s of OLD had nothing to compare with in NEW, such as %s.",
			words.Count(len(names), "measurement"), words.List(names[:min(len(names), mostNamed)], "and")))
	}
}

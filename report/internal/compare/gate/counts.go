package gate

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/report/internal/lists"
	"github.com/pagebench/pagebench/report/internal/run/analysis"
	"github.com/pagebench/pagebench/report/internal/stats"
	"github.com/pagebench/pagebench/report/internal/verdict"
	"github.com/pagebench/pagebench/results"
)

// A figure that is sometimes 0, such as a count of stalls, has no ratio. It is judged by difference, over all the rounds.

// countsAlpha is the chance of a false alarm on any such figure. The test's bound makes the true chance far smaller.
const countsAlpha = 0.01

func isLoopFaults(key analysis.Key) bool {
	return key.Workload.IsJitter() && key.Metric == results.LoopFaults
}

// hasZero reports whether any of the runs has a real value of 0 for the key.
func hasZero(runs []*Run, key analysis.Key) bool {
	return slices.ContainsFunc(runs, func(run *Run) bool { return slices.Contains(run.counts[key], 0) })
}

func countsOf(runs []*Run, key analysis.Key) (values []float64) {
	for _, run := range runs {
		values = append(values, run.counts[key]...)
	}
	return values
}

// judgeCounts adds a change for each of the keys.
func (r *Result) judgeCounts(before, after []*Run, keys []analysis.Key, isEmulated bool) {
	for _, key := range keys {
		change := unjudged(after[0].TitleOf(key), Measurement, key)
		change.Unit = string(key.Unit)
		change.HigherBetter = key.Unit.HigherIsBetter()
		old := countsOf(before, key)
		now := countsOf(after, key)
		change.Old = stat.Mean(old, nil)
		change.New = stat.Mean(now, nil)
		change.Difference = stats.WelchCI(now, old)
		change.Reason = fmt.Sprintf("it may be 0, so it is compared by difference, over %s",
			words.Count(len(old)+len(now), "round"))
		if isLoopFaults(key) && change.Old == 0 && change.New > 0 {
			r.judgeNewFaults(&change, now)
		} else if !isEmulated || isLoopFaults(key) { // A count of faults is true under emulation too.
			change.Verdict = verdictOnCounts(change, old, now, r.Threshold*change.Old, countsAlpha/float64(len(keys)))
		}
		r.Changes = append(r.Changes, change)
		if change.Regressed() {
			r.Regressions = append(r.Regressions, change)
		}
	}
}

// judgeNewFaults needs no statistics: locked memory is meant to have none. A stray round only gets a warning.
func (r *Result) judgeNewFaults(change *Judgement, now []float64) {
	faulting := len(lists.Filter(now, func(faults float64) bool { return faults != 0 }))
	change.Reason = fmt.Sprintf("it had no fault before, and now has some in %d of %s", faulting, words.Count(len(now), "round"))
	if 2*faulting > len(now) {
		change.Verdict = verdict.Slower
		return
	}
	r.warn(fmt.Sprintf("%s: %s.", change.Name, change.Reason))
}

// verdictOnCounts asks of a change that the ranks show it too, since a rare event makes a mean leap.
func verdictOnCounts(change Judgement, old, now []float64, margin, alpha float64) verdict.Verdict {
	ifRisen, ifFallen := verdict.Slower, verdict.Faster
	if change.HigherBetter {
		ifRisen, ifFallen = ifFallen, ifRisen
	}
	switch difference := change.Difference; {
	case difference.Low > margin && stats.MannWhitneyP(now, old, margin) <= alpha:
		return ifRisen
	case difference.High < -margin && stats.MannWhitneyP(old, now, margin) <= alpha:
		return ifFallen
	case difference.Low >= -margin && difference.High <= margin:
		return verdict.Same
	}
	return verdict.Inconclusive
}

package gate

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/pagebench/pagebench/internal/interval"
	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/report/internal/lists"
	"github.com/pagebench/pagebench/report/internal/run/analysis"
	"github.com/pagebench/pagebench/report/internal/stats"
	"github.com/pagebench/pagebench/report/internal/verdict"
)

// memoryChanges compares a program's memory, arm by arm. No change has a verdict until a limit is set.
func memoryChanges(before, after []*Run) (changes []Judgement) {
	var keys []analysis.Key
	for _, run := range after {
		for _, figure := range run.MemoryFigures() {
			keys = lists.AppendNew(keys, figure.Key)
		}
	}
	for _, key := range keys {
		old := memoryOf(before, key)
		now := memoryOf(after, key)
		if len(old) == 0 {
			continue
		}
		change := unjudged(after[0].TitleOf(key), Measurement, key)
		change.Verdict = ""
		change.Unit = string(key.Unit)
		if key.Measure == analysis.LargeShare {
			change.Old = stat.Mean(old, nil)
			change.New = stat.Mean(now, nil)
			change.Difference = shiftOfRuns(old, now)
		} else {
			change.Old = stat.GeometricMean(old, nil)
			change.New = stat.GeometricMean(now, nil)
			change.Ratio = shiftOfRuns(stats.Logs(old), stats.Logs(now)).Map(math.Exp)
		}
		changes = append(changes, change)
	}
	return changes
}

// memoryOf returns one value for each run that has the figure.
func memoryOf(runs []*Run, key analysis.Key) (values []float64) {
	for _, run := range runs {
		for _, figure := range run.MemoryFigures() {
			if figure.Key == key {
				values = append(values, figure.Median.Value)
			}
		}
	}
	return values
}

// shiftOfRuns is the difference of the means, with Student's interval if the runs are enough to show their scatter.
func shiftOfRuns(old, now []float64) interval.Estimate {
	shift, standardError, freedom := stats.PooledDifference(now, old)
	if freedom < minDegreesOfFreedom {
		return interval.Point(shift)
	}
	return stats.TInterval(shift, standardError, freedom)
}

// LimitMemory makes it a regression if the peak memory on any arm grew by more than the share.
// Like the limits of exec, it goes by the estimate, and does not wait for proof.
func (r *Result) LimitMemory(share float64) error {
	const roundingError = 1e-9
	if !slices.ContainsFunc(r.Memory, Judgement.IsPeakMemory) {
		return errors.New("OLD and NEW have no program's memory in common; both need runs of pagebench exec or try")
	}
	r.Changes = slices.DeleteFunc(r.Changes, Judgement.IsPeakMemory)
	r.Regressions = slices.DeleteFunc(r.Regressions, Judgement.IsPeakMemory)
	r.MemoryLimit = &share
	for i := range r.Memory {
		change := &r.Memory[i]
		if !change.IsPeakMemory() {
			continue
		}
		change.Verdict = verdict.Same
		change.Reason = fmt.Sprintf("the limit is %s", words.ExactPercent(share))
		if change.Ratio.Value > 1+share+roundingError {
			change.Verdict = verdict.Larger
			r.Regressions = append(r.Regressions, *change)
		}
		r.Changes = append(r.Changes, *change)
	}
	return r.finish()
}

// IsPeakMemory reports whether the change is of the most that a program held.
func (c Judgement) IsPeakMemory() bool { return c.Key.Measure == analysis.PeakMemory }

package gate

import (
	"fmt"
	"math"
	"slices"

	"github.com/pagebench/pagebench/report/internal/analysis"
	"github.com/pagebench/pagebench/report/internal/verdict"
	"github.com/pagebench/pagebench/results"
)

const emulationWarning = "A run was made under emulation, so its timings mean nothing and are not judged. What it obtained is."

// Run is what a comparison keeps of one.
type Run struct {
	*analysis.Analysis
	keys   []analysis.Key
	logs   map[analysis.Key]map[int]float64 // by round
	rounds map[attempt]outcome
}

// NewRun sums a run up.
func NewRun(run *results.Run) *Run {
	all := analysis.Collect(run)
	r := &Run{Analysis: analysis.OfCollected(run, all), logs: map[analysis.Key]map[int]float64{}, rounds: map[attempt]outcome{}}
	for _, series := range all.List {
		for _, point := range series.Counted {
			if !series.IsJudged() || series.Caveat != "" || point.Value <= 0 {
				continue
			}
			if r.logs[series.Key] == nil {
				r.keys = append(r.keys, series.Key)
				r.logs[series.Key] = map[int]float64{}
			}
			r.logs[series.Key][point.Round] = direction(series.Unit) * math.Log(point.Value)
		}
	}
	for _, trial := range run.Trials {
		for _, workload := range trial.Workloads {
			count := r.rounds[attempt{trial.Arm, workload}]
			count.tried++
			if slices.ContainsFunc(trial.Samples, func(s results.Sample) bool {
				return s.Workload == workload && trial.Counts(s.Obtained) && !r.Refuted[trial.Arm]
			}) {
				count.counted++
			}
			r.rounds[attempt{trial.Arm, workload}] = count
		}
	}
	return r
}

// Runs compares run files, with the run as the unit.
func Runs(before, after []*Run, threshold float64) (*Result, error) {
	result := &Result{
		Threshold: threshold,
		OldRuns:   len(before),
		NewRuns:   len(after),
		Changes:   losses(before, after),
		Method:    method(len(before), len(after)),
	}
	result.describeHosts(before, after)
	var shared []analysis.Key
	var absent []string
	seen := map[analysis.Key]bool{}
	for _, run := range before {
		for _, key := range run.keys {
			isLost := func(change Change) bool { return change.Key.Arm == key.Arm }
			has := func(now *Run) bool { return now.logs[key] != nil }
			switch {
			case seen[key]:
			case slices.ContainsFunc(after, has):
				shared = append(shared, key)
			case !slices.ContainsFunc(result.Changes, isLost):
				absent = append(absent, fmt.Sprintf("%s of %s", key.Title(), key.WorkingSet))
			}
			seen[key] = true
		}
	}
	result.warnOfAbsent(absent)
	changes := newExperiment(before, after, shared, threshold).changes()
	if slices.ContainsFunc(slices.Concat(before, after), func(run *Run) bool { return run.Host.Emulated }) {
		result.Warnings = append(result.Warnings, emulationWarning)
		for i := range changes {
			changes[i].Verdict = verdict.Inconclusive
			changes[i].Reason = ""
			changes[i].Detectable = 0
			changes[i].DetectableTogether = 0
		}
	}
	result.Changes = append(result.Changes, changes...)
	if err := result.judge(plainShare); err != nil {
		return nil, fmt.Errorf("%w; both need a timed workload on the same region, page size and --size", err)
	}
	return result, nil
}

// direction turns the logarithm of a value into that of a cost, and back.
func direction(unit results.Unit) float64 {
	if unit.HigherIsBetter() {
		return -1
	}
	return 1
}

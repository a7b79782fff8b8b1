package gate

import (
	"fmt"
	"math"
	"slices"

	"github.com/pagebench/pagebench/internal/digest"
	"github.com/pagebench/pagebench/report/internal/run/analysis"
	"github.com/pagebench/pagebench/results"
)

const emulationWarning = "A run was made under emulation, so its timings mean nothing and are not judged. What it obtained is."

// Run is what a comparison keeps of one.
type Run struct {
	*analysis.Analysis
	digest digest.Sum
	keys   []analysis.Key
	logs   map[analysis.Key]map[int]float64 // by round
	counts map[analysis.Key][]float64       // the values of the keys that may be 0
	rounds map[attempt]outcome
}

// NewRun sums a run up.
func NewRun(run *results.Run) *Run {
	all := analysis.Collect(run)
	r := &Run{
		Analysis: analysis.OfCollected(run, all),
		digest:   digest.Of(run),
		logs:     map[analysis.Key]map[int]float64{},
		counts:   map[analysis.Key][]float64{},
		rounds:   map[attempt]outcome{},
	}
	for _, series := range all.List {
		if (series.IsJudged() || isLoopFaults(series.Key)) && series.Caveat == "" {
			r.addSeries(series)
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

func (r *Run) addSeries(series *analysis.Series) {
	logs := map[int]float64{}
	for _, point := range series.Counted {
		if series.MayBeZero() {
			r.counts[series.Key] = append(r.counts[series.Key], point.Value)
		}
		if point.Value > 0 {
			logs[point.Round] = direction(series.Unit) * math.Log(point.Value)
		}
	}
	if len(logs) > 0 || series.HasZero() {
		r.keys = append(r.keys, series.Key)
		r.logs[series.Key] = logs
	}
}

// The parts of FalseAlarms for each level of questions. The wider ones are fewer, and matter more.
const (
	everythingShare = 0.4
	workloadsShare  = 0.5
	armsShare       = 0.1
)

// Runs compares run files, with the run as the unit. The noise is a stated one, or zero.
func Runs(before, after []*Run, threshold float64, noise Noise) (*Result, error) {
	result := &Result{Threshold: threshold, Noise: noise}
	before, after = result.withoutCopies(before, after)
	result.OldRuns = len(before)
	result.NewRuns = len(after)
	result.Changes = losses(before, after)
	result.Regressions = slices.Clone(result.Changes)
	result.describeHosts(before, after)

	emulated := slices.ContainsFunc(slices.Concat(before, after), func(run *Run) bool { return run.Host.Emulated })
	result.Emulated = emulated
	result.Memory = memoryChanges(before, after)
	var keys, withZeros []analysis.Key
	for _, key := range result.sharedKeys(before, after) {
		if isLoopFaults(key) || hasZero(before, key) || hasZero(after, key) {
			withZeros = append(withZeros, key)
		} else {
			keys = append(keys, key)
		}
	}
	result.judgeCounts(before, after, withZeros, emulated)
	e := newExperiment(before, after, keys)
	var samples []sample
	for _, key := range keys {
		samples = append(samples, e.sampleOf(figureOf(key)))
	}
	result.describeNoise(samples)

	everything, workloads, arms := newHypotheses(keys, after[0].Analysis)
	e.estimateLevel(everything, noise, everythingShare*FalseAlarms)
	e.estimateLevel(workloads, noise, workloadsShare*FalseAlarms)
	e.estimateLevel(arms, noise, armsShare*FalseAlarms)
	roots := everything
	if len(roots) == 0 {
		roots = workloads
	}
	if emulated {
		result.warn(emulationWarning)
	}
	for _, root := range roots {
		if emulated {
			root.leaveOpen()
		} else {
			root.answer(threshold, nil)
		}
		result.collect(root, nil, e)
	}
	if err := result.finish(); err != nil {
		return nil, fmt.Errorf("%w; both need a timed workload on the same region, page size and working set", err)
	}
	return result, nil
}

// sharedKeys returns what both sides measured, and warns of what only OLD did, unless it is lost.
func (r *Result) sharedKeys(before, after []*Run) []analysis.Key {
	var shared []analysis.Key
	var absent []string
	seen := map[analysis.Key]bool{}
	for _, run := range before {
		for _, key := range run.keys {
			isLost := func(change Judgement) bool { return change.Key.Arm == key.Arm }
			has := func(now *Run) bool { return now.logs[key] != nil }
			switch {
			case seen[key]:
			case slices.ContainsFunc(after, has):
				shared = append(shared, key)
			case !slices.ContainsFunc(r.Changes, isLost):
				absent = append(absent, fmt.Sprintf("%s of %s", run.TitleOf(key), key.WorkingSet))
			}
			seen[key] = true
		}
	}
	r.warnOfAbsent(absent)
	return shared
}

// withoutCopies returns the sides with each run once. Copies agree perfectly, and would pass for a quiet host.
// A run that is on both sides stays in NEW, unless OLD has no other.
func (r *Result) withoutCopies(before, after []*Run) (oldRuns, newRuns []*Run) {
	oldRuns = distinct(before, after)
	newRuns = distinct(after, nil)
	if len(oldRuns) == 0 {
		oldRuns = distinct(before, nil)
		newRuns = distinct(after, before)
	}
	if len(newRuns) == 0 {
		newRuns = oldRuns
		r.warn("OLD and NEW are the same runs, so nothing can have changed.")
	}
	r.Copies = len(before) + len(after) - len(oldRuns) - len(newRuns)
	return oldRuns, newRuns
}

// distinct returns the first of each set of copies, except for those that are among the excluded runs.
func distinct(runs, excluded []*Run) []*Run {
	seen := map[digest.Sum]bool{}
	for _, run := range excluded {
		seen[run.digest] = true
	}
	var kept []*Run
	for _, run := range runs {
		if !seen[run.digest] {
			kept = append(kept, run)
		}
		seen[run.digest] = true
	}
	return kept
}

// direction turns the logarithm of a value into that of a cost, and back.
func direction(unit results.Unit) float64 {
	if unit.HigherIsBetter() {
		return -1
	}
	return 1
}

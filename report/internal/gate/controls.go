package gate

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/pagebench/pagebench/report/internal/analysis"
	"github.com/pagebench/pagebench/report/internal/stats"
	"github.com/pagebench/pagebench/report/internal/verdict"
	"github.com/pagebench/pagebench/report/internal/words"
	"github.com/pagebench/pagebench/results"
)

// Runs differ by more than their rounds suggest, mostly because a shared host has slow and quick
// periods that move every time together. So a slowdown is looked for in three ways, each with its
// share of the chance of a false alarm, and its allowance: the standard deviation from run to run,
// for a workload of sensitivity 1, that stands in until there are enough runs to measure it.
const (
	// plain: one measurement, as it is.
	plainShare, plainAllowance = 0.2, 0.08
	// alone: one measurement, against the same workload on the other arms.
	aloneShare, aloneAllowance = 0.2, 0.03
	// together: a workload on all arms, against the other workloads.
	togetherShare, togetherAllowance = 0.6, 0.02

	// enoughFreedom is the degrees of freedom of five runs a side. With fewer, the allowance makes up the rest.
	enoughFreedom = 8
	// mostHostSpeedUp, a logarithm, bounds how much of the controls' gain may be put down to the host.
	// Without it, a change that made everything else much quicker would make the rest look like a regression.
	mostHostSpeedUp = -0.25
)

// sensitivity is how strongly a workload follows the changes in the host's speed: when a workload of
// sensitivity 1 is 10% slower, one of 1.7 is about 17% slower. Like the allowances, the values were fitted to
// repeated runs on one virtual machine.
func sensitivity(workload results.Workload) float64 {
	switch workload {
	case results.Touch, results.Chase, results.Stream, results.Wall, results.CPU, results.Reported:
		return 1
	}
	return 1.7
}

func method(oldRuns, newRuns int) string {
	text := "The run is the unit. A slowdown is looked for in each measurement as it is, " +
		"in each against the same workload on the other arms, " +
		"and in each workload against the other workloads."
	if oldRuns+newRuns-2 >= enoughFreedom {
		return text + " The scatter from run to run was measured from these runs."
	}
	allowances := func(workload results.Workload) string {
		percent := 100 * sensitivity(workload)
		return fmt.Sprintf("%.0f%%, %.0f%% and %.0f%%", plainAllowance*percent, aloneAllowance*percent, togetherAllowance*percent)
	}
	return fmt.Sprintf("%s These runs are too few to show their scatter, so allowances stand in for the three: "+
		"standard deviations of %s for touch, chase, stream and programs, "+
		"and of %s for the other workloads.", text, allowances(results.Chase), allowances(results.Lock))
}

// round holds each measurement's departure from OLD's mean, as a logarithm.
type round map[analysis.Key]float64

// experiment is the measurements that the sides share.
type experiment struct {
	sides     [2][][]round // by side and run
	keys      []analysis.Key
	old       map[analysis.Key]float64
	measures  []analysis.Measure
	arms      map[analysis.Measure][]analysis.Key
	threshold float64
}

func newExperiment(before, after []*Run, keys []analysis.Key, threshold float64) *experiment {
	e := &experiment{
		keys:      keys,
		old:       map[analysis.Key]float64{},
		arms:      map[analysis.Measure][]analysis.Key{},
		threshold: threshold,
	}
	for _, key := range keys {
		var means []float64
		for _, run := range before {
			if run.logs[key] != nil {
				mean, _ := stats.Trimmed(slices.Collect(maps.Values(run.logs[key])))
				means = append(means, mean)
			}
		}
		e.old[key] = stat.Mean(means, nil)
		if e.arms[key.Measure] == nil {
			e.measures = append(e.measures, key.Measure)
		}
		e.arms[key.Measure] = append(e.arms[key.Measure], key)
	}
	for side, runs := range [][]*Run{before, after} {
		for _, run := range runs {
			e.sides[side] = append(e.sides[side], e.roundsOf(run))
		}
	}
	return e
}

func (e *experiment) roundsOf(run *Run) []round {
	rounds := make([]round, run.Rounds)
	for i := range rounds {
		rounds[i] = round{}
	}
	for _, key := range e.keys {
		for number, value := range run.logs[key] {
			rounds[number-1][key] = value - e.old[key]
		}
	}
	return rounds
}

// view makes one figure of a round, if the round has what it needs. Controls are taken round by
// round, because the host's speed may change within a run.
type view func(round) (float64, bool)

func middle(values []float64) (float64, bool) {
	if len(values) == 0 {
		return 0, false
	}
	return stats.Middle(values), true
}

func (e *experiment) overArms(r round, measure analysis.Measure, without analysis.Key) (float64, bool) {
	var values []float64
	for _, key := range e.arms[measure] {
		if own, found := r[key]; found && key != without {
			values = append(values, own)
		}
	}
	return middle(values)
}

func plain(key analysis.Key) view {
	return func(r round) (float64, bool) {
		own, found := r[key]
		return own, found
	}
}

func (e *experiment) alone(key analysis.Key) view {
	return func(r round) (float64, bool) {
		own, found := r[key]
		others, controlled := e.overArms(r, key.Measure, key)
		return own - max(others, mostHostSpeedUp*sensitivity(key.Workload)), found && controlled
	}
}

func (e *experiment) together(measure analysis.Measure) view {
	return func(r round) (float64, bool) {
		var drifts []float64 // A program's figures all measure the same thing, so none is a control.
		for _, other := range e.measures {
			departure, found := e.overArms(r, other, analysis.Key{})
			if found && other.Workload != measure.Workload && e.arms[other][0].Region != results.Program {
				drifts = append(drifts, departure/sensitivity(other.Workload))
			}
		}
		own, found := e.overArms(r, measure, analysis.Key{})
		hostDrift, controlled := middle(drifts)
		return own - max(hostDrift, mostHostSpeedUp)*sensitivity(measure.Workload), found && controlled
	}
}

// overRounds returns a run's figure, and the standard error that its own rounds suggest.
func (figureOf view) overRounds(rounds []round, workload results.Workload) (mean, standardError float64, found bool) {
	var figures []float64
	for _, r := range rounds {
		if figure, found := figureOf(r); found {
			figures = append(figures, figure)
		}
	}
	if len(figures) == 0 {
		return 0, 0, false
	}
	mean, standardError = stats.Trimmed(figures)
	if len(figures) < stats.MinSamples {
		// So few rounds cannot show their own scatter, so a wide one is assumed.
		standardError = max(standardError, 0.25*sensitivity(workload)/math.Sqrt(float64(len(figures))))
	}
	return mean, standardError, true
}

// compare tests a view's figures, with one value for each run. Its ratio is NaN if a side has none.
//
// The test is Student's on two samples, and assumes that runs are independent and scatter alike on both sides.
// The variance between runs is a weighted mean of the measured one and an assumed one, which is the allowance
// squared plus what the rounds within a run explain. The weight of the assumed one falls to 0 as the measured
// degrees of freedom reach enoughFreedom.
func (e *experiment) compare(figureOf view, workload results.Workload, allowance float64) Change {
	allowance *= sensitivity(workload)
	var values [2][]float64
	var within, squares float64
	for side, runs := range e.sides {
		for _, rounds := range runs {
			if mean, standardError, found := figureOf.overRounds(rounds, workload); found {
				values[side] = append(values[side], mean)
				within += standardError * standardError
			}
		}
		if len(values[side]) == 0 {
			return Change{Ratio: stats.Unknown, slowerP: 1}
		}
		if len(values[side]) > 1 {
			squares += stat.Variance(values[side], nil) * float64(len(values[side])-1)
		}
	}
	m := float64(len(values[0]))
	n := float64(len(values[1]))
	within /= m + n
	measured := m + n - 2
	assumed := max(0, enoughFreedom-measured)
	// Runs cannot agree better than their own rounds allow, except by luck.
	variance := max((squares+assumed*(within+allowance*allowance))/(measured+assumed), within)
	// An allowance is given rather than estimated, so it leaves less doubt than as many runs would.
	const assumedWeight = 4
	var change Change
	shift := stat.Mean(values[1], nil) - stat.Mean(values[0], nil)
	standardError := math.Sqrt(variance * (1/m + 1/n))
	change.estimate(shift, standardError, measured+assumedWeight*assumed, e.threshold)
	return change
}

// changes estimates every measurement. It sets a verdict only where one of the two controlled views shows a
// slowdown, and the measurement itself is beyond the threshold. [Result.judge] sets the others.
func (e *experiment) changes() []Change {
	changes := make([]Change, len(e.keys))
	alone := make([]Change, len(e.keys))
	together := make([]Change, len(e.measures))
	for i, key := range e.keys {
		change := e.compare(plain(key), key.Workload, plainAllowance)
		change.Name = key.Title()
		change.Key = key
		change.Unit = string(key.Unit)
		if key.RegionBytes != e.keys[0].RegionBytes {
			change.Name += " of " + key.RegionBytes.String()
		}
		change.HigherBetter = key.Unit.HigherIsBetter()
		change.Old = math.Exp(direction(key.Unit) * e.old[key])
		change.New = change.Old * math.Pow(change.Ratio.Value, direction(key.Unit))
		change.slowerP = change.slowerP / plainShare
		change.fasterP = change.fasterP / plainShare
		changes[i] = change
		alone[i] = e.compare(e.alone(key), key.Workload, aloneAllowance)
	}
	for i, measure := range e.measures {
		together[i] = e.compare(e.together(measure), measure.Workload, togetherAllowance)
	}
	aloneSlower := significant(alone, aloneShare)
	togetherSlower := significant(together, togetherShare)
	for i := range changes {
		change := &changes[i]
		measure := slices.Index(e.measures, e.keys[i].Measure)
		change.Detectable = alone[i].smallest(e.threshold, aloneShare, len(alone))
		change.DetectableTogether = together[measure].smallest(e.threshold, togetherShare, len(together))
		switch {
		case change.Ratio.Value <= 1+e.threshold:
		case aloneSlower[i]:
			change.Verdict = verdict.Slower
			change.Reason = "against the other arms it takes " + words.Times(alone[i].Ratio) + " as long"
		case togetherSlower[measure]:
			change.Verdict = verdict.Slower
			change.Reason = fmt.Sprintf("against the other workloads %s takes %s as long",
				change.Key.Name(), words.Times(together[measure].Ratio))
		}
	}
	return changes
}

// significant reports which changes are slower by Holm's method, with that share of FalseAlarms.
func significant(changes []Change, share float64) []bool {
	pValues := make([]float64, len(changes))
	verdicts := make([]bool, len(changes))
	for i, change := range changes {
		pValues[i] = change.slowerP
	}
	for i, adjusted := range stats.Holm(pValues) {
		verdicts[i] = adjusted <= share*FalseAlarms
	}
	return verdicts
}

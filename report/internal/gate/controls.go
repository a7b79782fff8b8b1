package gate

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/pagebench/pagebench/report/internal/analysis"
	"github.com/pagebench/pagebench/report/internal/stats"
	"github.com/pagebench/pagebench/report/internal/words"
	"github.com/pagebench/pagebench/results"
)

// Runs differ by more than their rounds suggest, mostly because a shared host has slow and quick
// spells that move every time together. So a slowdown is looked for in three ways, each with its
// share of the chance of a false alarm, and its allowance: the standard deviation from run to run,
// for a workload of sensitivity 1, that stands in until there are enough runs to measure it.
const (
	// plain: one measurement, as it is.
	plainShare, plainAllowance = 0.2, 0.08
	// alone: one measurement, against the same workload on the other arms.
	aloneShare, aloneAllowance = 0.2, 0.03
	// together: a workload on all arms, against the other workloads.
	togetherShare, togetherAllowance = 0.6, 0.028

	// enoughFreedom is five runs a side. With fewer, the allowance makes up the rest.
	enoughFreedom = 8
	// quickestSpell bounds how much of the controls' gain may be put down to the host.
	quickestSpell = -0.2
)

// sensitivity is how strongly a workload follows the host's spells.
func sensitivity(workload results.Workload) float64 {
	switch workload {
	case results.Touch, results.Chase, results.Stream:
		return 1
	}
	return 1.7
}

func method(oldRuns, newRuns int) string {
	text := "The run is the unit. A slowdown is looked for in each measurement as it is, in each against the same workload on the other arms, " +
		"and in each workload against the other workloads."
	if oldRuns+newRuns-2 >= enoughFreedom {
		return text + " The scatter from run to run was measured from these runs."
	}
	allowances := func(workload results.Workload) string {
		percent := 100 * sensitivity(workload)
		return fmt.Sprintf("%.0f%%, %.0f%% and %.0f%%", plainAllowance*percent, aloneAllowance*percent, togetherAllowance*percent)
	}
	return fmt.Sprintf("%s These runs are too few to show their scatter, so allowances stand in for the three: standard deviations of %s for touch, chase and stream, "+
		"and of %s for the other workloads.", text, allowances(results.Chase), allowances(results.Lock))
}

// trial is the measurements that the sides share. In each run, a measurement is its departure from OLD's mean.
type trial struct {
	sides     [2][]map[analysis.Key]level
	keys      []analysis.Key
	old       map[analysis.Key]float64
	measures  []analysis.Measure
	threshold float64
}

func newTrial(before, after []*Run, keys []analysis.Key, threshold float64) *trial {
	t := &trial{keys: keys, old: map[analysis.Key]float64{}, threshold: threshold}
	for _, key := range keys {
		var values []float64
		for _, run := range before {
			if own, found := run.levels[key]; found {
				values = append(values, own.value)
			}
		}
		if t.old[key] = stat.Mean(values, nil); !slices.Contains(t.measures, key.Measure) {
			t.measures = append(t.measures, key.Measure)
		}
	}
	for side, runs := range [][]*Run{before, after} {
		for _, run := range runs {
			departures := map[analysis.Key]level{}
			for _, key := range keys {
				if own, found := run.levels[key]; found {
					departures[key] = level{own.value - t.old[key], own.standardError}
				}
			}
			t.sides[side] = append(t.sides[side], departures)
		}
	}
	return t
}

// view makes one figure of a run, if the run has what it needs.
type view func(run map[analysis.Key]level) (level, bool)

// pooled is the median of several figures.
func pooled(levels []level) (level, bool) {
	if len(levels) == 0 {
		return level{}, false
	}
	var values, errors []float64
	for _, one := range levels {
		values, errors = append(values, one.value), append(errors, one.standardError)
	}
	efficiency := 1.0
	if len(levels) > 2 {
		efficiency = 1.2 // A median is that much less exact than a mean.
	}
	return level{stats.Middle(values), efficiency * stats.Middle(errors) / math.Sqrt(float64(len(levels)))}, true
}

func (t *trial) armsOf(run map[analysis.Key]level, measure analysis.Measure, without analysis.Key) (level, bool) {
	var levels []level
	for _, key := range t.keys {
		if own, found := run[key]; found && key.Measure == measure && key != without {
			levels = append(levels, own)
		}
	}
	return pooled(levels)
}

func against(own, control level, scale float64) level {
	return level{own.value - scale*max(control.value, quickestSpell), math.Hypot(own.standardError, scale*control.standardError)}
}

func (t *trial) alone(key analysis.Key) view {
	return func(run map[analysis.Key]level) (level, bool) {
		own, found := run[key]
		others, controlled := t.armsOf(run, key.Measure, key)
		scale := sensitivity(key.Workload)
		return against(own, level{others.value / scale, others.standardError / scale}, scale), found && controlled
	}
}

func (t *trial) together(measure analysis.Measure) view {
	return func(run map[analysis.Key]level) (level, bool) {
		var controls []level
		for _, other := range t.measures {
			if spell, found := t.armsOf(run, other, analysis.Key{}); found && other.Workload != measure.Workload {
				controls = append(controls, level{spell.value / sensitivity(other.Workload), spell.standardError / sensitivity(other.Workload)})
			}
		}
		own, found := t.armsOf(run, measure, analysis.Key{})
		spell, controlled := pooled(controls)
		return against(own, spell, sensitivity(measure.Workload)), found && controlled
	}
}

// compare tests a view's figures. Its ratio is NaN if a side has none.
func (t *trial) compare(figureOf view, allowance float64) Change {
	var values [2][]float64
	var within, squares float64
	for side, runs := range t.sides {
		for _, run := range runs {
			if figure, found := figureOf(run); found {
				values[side], within = append(values[side], figure.value), within+figure.standardError*figure.standardError
			}
		}
		if len(values[side]) == 0 {
			return Change{Ratio: nothing, slowerP: 1}
		} else if len(values[side]) > 1 {
			squares += stat.Variance(values[side], nil) * float64(len(values[side])-1)
		}
	}
	m, n := float64(len(values[0])), float64(len(values[1]))
	within /= m + n
	measured := m + n - 2
	assumed := max(0, enoughFreedom-measured)
	// Runs cannot agree better than their own rounds allow, except by luck.
	variance := max((squares+assumed*(within+allowance*allowance))/(measured+assumed), within)
	// An allowance is given rather than estimated, so it leaves less doubt than as many runs would.
	const assumedWeight = 4
	var change Change
	change.estimate(stat.Mean(values[1], nil)-stat.Mean(values[0], nil), math.Sqrt(variance*(1/m+1/n)), measured+assumedWeight*assumed, t.threshold)
	return change
}

// changes leaves the verdicts to judge, but for those that the controls decide. The controls only
// ever add a regression, and only to a measurement that is itself beyond the threshold.
func (t *trial) changes() []Change {
	changes, alone, together := make([]Change, len(t.keys)), make([]Change, len(t.keys)), make([]Change, len(t.measures))
	for i, key := range t.keys {
		change := t.compare(func(run map[analysis.Key]level) (level, bool) {
			own, found := run[key]
			return own, found
		}, plainAllowance*sensitivity(key.Workload))
		change.Name, change.Key, change.Unit = key.Title(), key, string(key.Unit)
		if key.RegionBytes != t.keys[0].RegionBytes {
			change.Name += " of " + key.RegionBytes.String()
		}
		change.Old = math.Exp(t.old[key])
		change.New = change.Old * change.Ratio.Value
		change.slowerP, change.fasterP = change.slowerP/plainShare, change.fasterP/plainShare
		changes[i], alone[i] = change, t.compare(t.alone(key), aloneAllowance*sensitivity(key.Workload))
	}
	for i, measure := range t.measures {
		together[i] = t.compare(t.together(measure), togetherAllowance*sensitivity(measure.Workload))
	}
	aloneSlower, togetherSlower := significant(alone, aloneShare), significant(together, togetherShare)
	for i := range changes {
		change, measure := &changes[i], slices.Index(t.measures, t.keys[i].Measure)
		change.Detectable = alone[i].smallest(t.threshold, aloneShare, len(alone))
		change.DetectableTogether = together[measure].smallest(t.threshold, togetherShare, len(together))
		switch {
		case change.Ratio.Value <= 1+t.threshold:
		case aloneSlower[i]:
			change.Verdict, change.Reason = analysis.Slower, "against the other arms it takes "+words.Times(alone[i].Ratio)+" as long"
		case togetherSlower[measure]:
			change.Verdict, change.Reason = analysis.Slower, fmt.Sprintf("against the other workloads %s takes %s as long", change.Key.Name(), words.Times(together[measure].Ratio))
		}
	}
	return changes
}

func significant(changes []Change, share float64) []bool {
	pValues, verdicts := make([]float64, len(changes)), make([]bool, len(changes))
	for i, change := range changes {
		pValues[i] = change.slowerP
	}
	for i, adjusted := range stats.Holm(pValues) {
		verdicts[i] = adjusted <= share*falseAlarms
	}
	return verdicts
}

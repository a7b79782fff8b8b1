package gate

import (
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/pagebench/pagebench/report/internal/run/analysis"
	"github.com/pagebench/pagebench/report/internal/stats"
)

// round holds each measurement's departure from its mean in OLD, as a logarithm of cost.
// Departures can be mixed, whatever the units and whichever arms a round has.
type round map[analysis.Key]float64

// figure makes one number of a round, if the round has what it needs.
// Figures are taken round by round, because the host's speed may change within a run.
type figure func(round) (value float64, found bool)

func figureOf(key analysis.Key) figure {
	return func(r round) (float64, bool) {
		value, found := r[key]
		return value, found
	}
}

// medianOf returns the median of those figures that a round has.
func medianOf(figures []figure) figure {
	return func(r round) (float64, bool) {
		var values []float64
		for _, one := range figures {
			value, found := one(r)
			if found {
				values = append(values, value)
			}
		}
		if len(values) == 0 {
			return 0, false
		}
		return stats.Median(values), true
	}
}

func (f figure) minus(other figure) figure {
	return func(r round) (float64, bool) {
		own, hasOwn := f(r)
		control, hasControl := other(r)
		return own - control, hasOwn && hasControl
	}
}

// experiment is the rounds of every run on both sides.
type experiment struct {
	before, after [][]round
	oldMeans      map[analysis.Key]float64
}

func newExperiment(before, after []*Run, keys []analysis.Key) *experiment {
	e := &experiment{oldMeans: map[analysis.Key]float64{}}
	for _, key := range keys {
		var means []float64
		for _, run := range before {
			if run.logs[key] != nil {
				mean, _ := stats.TrimmedMean(slices.Collect(maps.Values(run.logs[key])))
				means = append(means, mean)
			}
		}
		e.oldMeans[key] = stat.Mean(means, nil)
	}
	for _, run := range before {
		e.before = append(e.before, e.roundsOf(run))
	}
	for _, run := range after {
		e.after = append(e.after, e.roundsOf(run))
	}
	return e
}

// roundsOf returns a run's rounds, in no particular order.
func (e *experiment) roundsOf(run *Run) []round {
	byNumber := map[int]round{}
	for key, oldMean := range e.oldMeans {
		for number, value := range run.logs[key] {
			if byNumber[number] == nil {
				byNumber[number] = round{}
			}
			byNumber[number][key] = value - oldMean
		}
	}
	return slices.Collect(maps.Values(byNumber))
}

// observation is a figure in one run.
type observation struct {
	mean     float64
	variance float64 // of that mean, as far as the run's own rounds show it
	rounds   int
}

// sample is a figure in every run that has it.
type sample struct{ before, after []observation }

func (e *experiment) sampleOf(f figure) sample {
	s := sample{f.observe(e.before), f.observe(e.after)}
	// A short run cannot show its own scatter, so it gets at least what the rounds of all the runs show.
	perRound := s.roundVariance()
	for _, side := range [][]observation{s.before, s.after} {
		for i, run := range side {
			if run.rounds < stats.MinSamples {
				side[i].variance = max(run.variance, perRound/float64(run.rounds))
			}
		}
	}
	return s
}

func (f figure) observe(runs [][]round) []observation {
	var observations []observation
	for _, rounds := range runs {
		var values []float64
		for _, r := range rounds {
			value, found := f(r)
			if found {
				values = append(values, value)
			}
		}
		if len(values) > 0 {
			mean, standardError := stats.TrimmedMean(values)
			observations = append(observations, observation{mean, standardError * standardError, len(values)})
		}
	}
	return observations
}

// roundVariance returns the variance from round to round, pooled over the runs.
func (s sample) roundVariance() float64 {
	var squares, freedom float64
	for _, run := range slices.Concat(s.before, s.after) {
		rounds := float64(run.rounds)
		squares += run.variance * rounds * (rounds - 1)
		freedom += rounds - 1
	}
	if freedom < stats.MinSamples-1 {
		return max(assumedRoundNoise*assumedRoundNoise, squares/max(freedom, 1))
	}
	return squares / freedom
}

func (s sample) hasBothSides() bool { return len(s.before) > 0 && len(s.after) > 0 }

func means(runs []observation) []float64 {
	values := make([]float64, len(runs))
	for i, run := range runs {
		values[i] = run.mean
	}
	return values
}

// meanVariance returns the mean of the variances that the runs' own rounds show.
func meanVariance(runs []observation) float64 {
	var sum float64
	for _, run := range runs {
		sum += run.variance
	}
	return sum / float64(len(runs))
}

// estimate compares the means of the two sides, given the variance from run to run.
//
// Part of that variance comes from the rounds, and is larger in a shorter run. So the rounds' average part is
// taken out, and each side's own is put back. Runs thus never seem to agree better than their rounds allow.
func (s sample) estimate(between varianceEstimate) logRatioEstimate {
	beyondRounds := max(0, between.variance-meanVariance(slices.Concat(s.before, s.after)))
	oldVariance := (beyondRounds + meanVariance(s.before)) / float64(len(s.before))
	newVariance := (beyondRounds + meanVariance(s.after)) / float64(len(s.after))
	shift := stat.Mean(means(s.after), nil) - stat.Mean(means(s.before), nil)
	return logRatioEstimate{shift, math.Sqrt(oldVariance + newVariance), between.freedom}
}

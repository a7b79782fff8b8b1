// Package steps finds where the cost of translation steps up as the working set grows. Start at [Sweep.Find].
//
// The model is a staircase: the cost is flat while a TLB holds every page, and rises to a new plateau once
// it does not. Finding a step is a rule of thumb, whose limits are the constants below, and not a statistical
// test. The intervals are those of a median over the trials, which are taken as independent.
package steps

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pagebench/pagebench/report/internal/stats"
)

// Sweep is the same working sets, measured in several trials.
type Sweep struct {
	Sizes []float64 // rising
	// Spread and Packed hold, for each trial, the access time at each size with one line in each
	// page and with the lines together. Their difference is the cost of translation.
	Spread, Packed [][]float64
}

// Step is one level of TLB running out.
type Step struct {
	// Reach is the largest working set before the step. Its interval ends at the next size tried.
	Reach stats.Estimate
	Miss  stats.Estimate // what the step adds to each access
}

const (
	// onset is the part of its height at which a step begins. It is low because a TLB that
	// replaces entries at random gives a slope, which starts at its size.
	onset = 0.2
	// The plateaus are read over these multiples of the size at the step.
	beforeFrom, beforeTo = 0.25, 0.72
	afterFrom, afterTo   = 1.5, 3
	// A step stands on a plateau that rises by less than this part of the step's height.
	flatness = 0.2
	// Its height is at least this part of a cached load, and of the cost before it.
	leastOfLoad, leastOfCost = 0.3, 0.5
)

// Find returns at most that many steps, in order. A slope without a plateau before it is no step.
func (s Sweep) Find(most int) []Step {
	spread := quiet(s.Spread)
	packed := quiet(s.Packed)
	cost := smooth(spread, packed)
	var steps []Step
	floor := 0.0 // Where the plateau after the last step begins.
	for i := 0; i+1 < len(s.Sizes) && len(steps) < most; i++ {
		size := s.Sizes[i]
		before := s.between(max(floor, beforeFrom*size), beforeTo*size)
		after := s.between(afterFrom*size, afterTo*size)
		if before.empty() || after.empty() {
			continue
		}
		level := stats.Middle(before.of(cost))
		height := stats.Middle(after.of(cost)) - level
		crosses := cost[i] <= level+onset*height && level+onset*height < cost[i+1]
		tall := height > 0 && height >= leastOfLoad*packed[0] && height >= leastOfCost*level
		if !crosses || !tall || cost[before.to-1]-cost[before.from] > flatness*height {
			continue
		}
		// A step that most trials do not show is noise.
		step := s.measure(i, level+onset*height, before, after)
		mayBeZero := step.Miss.Bounded() && step.Miss.Low <= 0
		if step.Miss.Value > 0 && !mayBeZero {
			steps = append(steps, step)
			floor = afterFrom * size
		}
	}
	return steps
}

type window struct{ from, to int }

func (w window) empty() bool                   { return w.from >= w.to }
func (w window) of(values []float64) []float64 { return values[w.from:w.to] }

func (s Sweep) between(low, high float64) window {
	from, _ := slices.BinarySearch(s.Sizes, low)
	to, _ := slices.BinarySearch(s.Sizes, math.Nextafter(high, math.Inf(1)))
	return window{from, to}
}

// quiet returns, for each size, the time that a tenth of the trials beat. Whatever shares the core only
// ever adds time, and a busy sibling thread can take half of the TLB for most of a run, so a median is too high.
func quiet(trials [][]float64) []float64 {
	curve := make([]float64, len(trials[0]))
	column := make([]float64, len(trials))
	for i := range curve {
		for trial := range trials {
			column[trial] = trials[trial][i]
		}
		slices.Sort(column)
		curve[i] = column[(len(column)-1)/10]
	}
	return curve
}

func difference(spread, packed []float64) []float64 {
	return floats.SubTo(make([]float64, len(spread)), spread, packed)
}

// smooth returns the cost of translation at each size, without spikes and never falling.
// Where a cache runs out, the two layouts leave it at slightly different sizes, and that makes a spike.
// A running median of five removes it.
func smooth(spread, packed []float64) []float64 {
	cost := difference(spread, packed)
	smoothed := slices.Clone(cost)
	for i := 1; i+1 < len(cost); i++ {
		reach := min(2, i, len(cost)-1-i)
		smoothed[i] = stats.Middle(cost[i-reach : i+reach+1])
	}
	for i := len(smoothed) - 2; i >= 0; i-- {
		smoothed[i] = min(smoothed[i], smoothed[i+1])
	}
	return smoothed
}

// measure gives the step that was found its intervals, from where and how high each trial has it.
func (s Sweep) measure(at int, threshold float64, before, after window) Step {
	var places, heights []float64
	for trial := range s.Spread {
		cost := smooth(s.Spread[trial], s.Packed[trial])
		place := before.from
		for place+2 < after.to && cost[place+1] <= threshold {
			place++
		}
		raw := difference(s.Spread[trial], s.Packed[trial]) // Smoothing only ever lowers, which would bias a height.
		places = append(places, float64(place))
		heights = append(heights, stats.Middle(after.of(raw))-stats.Middle(before.of(raw)))
	}
	place := stats.Median(places)
	if !place.Bounded() {
		place.Low = slices.Min(places)
		place.High = slices.Max(places)
	}
	return Step{
		Reach: stats.Estimate{
			Value: s.Sizes[at],
			Low:   s.Sizes[min(at, int(place.Low))],
			High:  s.Sizes[max(at, int(place.High))+1],
		},
		Miss: stats.Median(heights),
	}
}

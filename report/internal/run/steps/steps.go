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

	"github.com/pagebench/pagebench/internal/interval"
	"github.com/pagebench/pagebench/report/internal/stats"
)

// Sweep is the same working sets, measured in several trials.
type Sweep struct {
	Sizes []float64 // rising
	// Spread and Packed hold, for each trial, the access time at each size with one line in each
	// page and with the lines together. Their difference is the cost of translation.
	Spread, Packed [][]float64
	// FirstMayHide means that the first step is so low that a busy sibling thread can hide it, as with jumps.
	FirstMayHide bool
}

// Step is one level of TLB running out.
type Step struct {
	// Reach is the largest working set before the step. Its interval ends at the next size tried.
	Reach interval.Estimate
	Miss  interval.Estimate // what the step adds to each access
	// AtLeast means that the reach is only a lower bound, with no upper end to its interval.
	// That is so beyond the first level: a second one also serves code, other threads and the hypervisor.
	AtLeast bool
}

const (
	// onset is the part of its height at which a step begins. It is low because a TLB that
	// replaces entries at random gives a slope, which starts at its size.
	onset = 0.2
	// firstRise is the part of its height up to which a step has not begun at all. A lower bound ends there.
	firstRise = 0.05
	// A trial that rises by less than this part of a step's height does not have that step.
	absent = 0.4
	// The plateaus are read over these multiples of the size at the step.
	beforeFrom, beforeTo = 0.25, 0.72
	afterFrom, afterTo   = 1.5, 3
	// A step stands on a plateau that rises by less than this part of the step's height.
	flatness = 0.2
	// Its height is at least this part of a cached load, and of the cost before it.
	leastOfLoad, leastOfCost = 0.3, 0.5
	// Before the first level runs out, translation adds at most this part to an access.
	mostBeforeFirst = 0.5
)

// Find returns at most that many steps, in order. A slope without a plateau before it is no step.
func (s Sweep) Find(most int) []Step { return s.findIn(quiet(s.Spread), quiet(s.Packed), most) }

// FindUsual is Find for the steps that at least half of the trials have.
func (s Sweep) FindUsual(most int) []Step {
	const median = 0.5
	return s.findIn(quantileCurve(s.Spread, median), quantileCurve(s.Packed, median), most)
}

// Partition divides the trials into those that have a step which was found on other pages, and those that
// do not. It looks as far as span times the step's reach. A sweep that ends before the step is in neither.
func (s Sweep) Partition(step Step, span float64) (with, without Sweep) {
	const pastTheRise = 1.25
	reach := step.Reach.Value
	before := s.between(beforeFrom*reach, beforeTo*reach)
	after := s.between(pastTheRise*reach, span*reach)
	with = Sweep{Sizes: s.Sizes, FirstMayHide: s.FirstMayHide}
	without = with
	if before.empty() || after.empty() {
		return with, without
	}
	for trial := range s.Spread {
		rise := s.rise(trial, before, after)
		if rise < -step.Miss.Value {
			continue // The cost of translation cannot fall, so something disturbed the control.
		}
		part := &with
		if rise < absent*step.Miss.Value {
			part = &without
		}
		part.Spread = append(part.Spread, s.Spread[trial])
		part.Packed = append(part.Packed, s.Packed[trial])
	}
	return with, without
}

// Trials counts the trials.
func (s Sweep) Trials() int { return len(s.Spread) }

// rise is how much the cost in one trial grows from one window to the other.
// It is not smoothed, because smoothing only ever lowers, which would bias a height.
func (s Sweep) rise(trial int, before, after window) float64 {
	cost := difference(s.Spread[trial], s.Packed[trial])
	return stats.Median(after.of(cost)) - stats.Median(before.of(cost))
}

func (s Sweep) findIn(spread, packed []float64, most int) []Step {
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
		level := stats.Median(before.of(cost))
		height := stats.Median(after.of(cost)) - level
		crosses := cost[i] <= level+onset*height && level+onset*height < cost[i+1]
		tall := height > 0 && height >= leastOfLoad*packed[0] && height >= leastOfCost*level
		// The plateau may begin with a small step of something else, such as a predictor. Then its later half is judged.
		end := cost[before.to-1]
		slope := min(end-cost[before.from], 2*(end-level))
		if !crosses || !tall || slope > flatness*height {
			continue
		}
		if len(steps) == 0 && cost[after.from] < level+absent*height {
			continue // The height is that of a later step, and this is a small one of something else.
		}
		// A step that most trials do not show is noise.
		step := s.measure(i, height, before, after)
		mayBeZero := step.Miss.Bounded() && step.Miss.Low <= 0
		if step.Miss.Value <= 0 || mayBeZero {
			continue
		}
		if len(steps) == 0 && s.FirstMayHide && level > mostBeforeFirst*packed[0] {
			return nil // Translation is costly already, so this step is not the first level.
		}
		if len(steps) > 0 {
			flatTo := i
			for flatTo > before.from && cost[flatTo] > level+firstRise*height {
				flatTo--
			}
			step.AtLeast = true
			step.Reach = interval.Estimate{Value: s.Sizes[flatTo], Low: min(step.Reach.Low, s.Sizes[flatTo]), High: math.Inf(1)}
		}
		steps = append(steps, step)
		floor = afterFrom * size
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
func quiet(trials [][]float64) []float64 { return quantileCurve(trials, 0.1) }

func quantileCurve(trials [][]float64, quantile float64) []float64 {
	curve := make([]float64, len(trials[0]))
	column := make([]float64, len(trials))
	for i := range curve {
		for trial := range trials {
			column[trial] = trials[trial][i]
		}
		slices.Sort(column)
		curve[i] = column[int(quantile*float64(len(column)-1))]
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
		smoothed[i] = stats.Median(cost[i-reach : i+reach+1])
	}
	for i := len(smoothed) - 2; i >= 0; i-- {
		smoothed[i] = min(smoothed[i], smoothed[i+1])
	}
	return smoothed
}

// measure gives the step that was found its intervals, from where and how high each trial has it.
func (s Sweep) measure(at int, height float64, before, after window) Step {
	var places, heights []float64
	for trial := range s.Spread {
		cost := smooth(s.Spread[trial], s.Packed[trial])
		// Each trial has its own plateau, since a busy sibling thread raises the whole curve.
		threshold := stats.Median(before.of(cost)) + onset*height
		place := before.from
		for place+2 < after.to && cost[place+1] <= threshold {
			place++
		}
		places = append(places, float64(place))
		heights = append(heights, s.rise(trial, before, after))
	}
	place := stats.MedianCI(places)
	if !place.Bounded() {
		place.Low = slices.Min(places)
		place.High = slices.Max(places)
	}
	return Step{
		Reach: interval.Estimate{
			Value: s.Sizes[at],
			Low:   s.Sizes[min(at, int(place.Low))],
			High:  s.Sizes[max(at, int(place.High))+1],
		},
		Miss: stats.MedianCI(heights),
	}
}

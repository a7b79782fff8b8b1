// Package history finds where one host's figures changed over its runs. Start at [Of].
//
// The model is that the logarithm of a run's median is a level plus noise, that the level changes in steps,
// and that the noise of one run resembles that of the last. Steps are found by binary segmentation: split
// the series where its two sides differ most, test that split, and repeat on each side.
package history

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/pagebench/pagebench/internal/interval"
	"github.com/pagebench/pagebench/report/internal/hosts/facts"
	"github.com/pagebench/pagebench/report/internal/run/analysis"
	"github.com/pagebench/pagebench/report/internal/stats"
	"github.com/pagebench/pagebench/results"
)

// LeastChange is the smallest ratio between two levels that is reported.
const LeastChange = 1.05

const (
	// fewestRuns must lie on each side of a change. Fewer runs than that make no history.
	fewestRuns = 3
	// falseAlarms is the chance of reporting any change when there is none. The tracks share it equally.
	falseAlarms = 0.01
	// mostAutocorrelation keeps a short, smooth series from making the standard error infinite.
	mostAutocorrelation = 0.9
)

// History is one host's runs, oldest first.
type History struct {
	Runs    []Run
	Tracks  []*Track
	Changes []Step // by run
}

// Run is an analysis, and its place among the runs as they were given.
type Run struct {
	*analysis.Analysis
	Place int
}

// Track is one measure over time.
type Track struct {
	analysis.Key
	Runs    []int // places in History.Runs
	Medians []interval.Estimate
}

// Step is a lasting change in a track.
type Step struct {
	analysis.Key
	Run             int // the first with the new level
	interval.Change     // from the old level to the new
	Old, New        float64
}

// Of returns the history, or nil unless the runs are several and of one host.
func Of(analyses []*analysis.Analysis) *History {
	otherHost := func(a *analysis.Analysis) bool {
		return a.Host.Name != analyses[0].Host.Name || a.Host.Arch != analyses[0].Host.Arch
	}
	if len(analyses) < fewestRuns || slices.ContainsFunc(analyses, otherHost) {
		return nil
	}
	h := new(History)
	for place, a := range analyses {
		h.Runs = append(h.Runs, Run{a, place})
	}
	slices.SortStableFunc(h.Runs, func(a, b Run) int { return a.Started.Compare(b.Started) })
	byKey := map[analysis.Key]*Track{}
	for i, run := range h.Runs {
		for _, figure := range append(timesOf(run.Analysis), run.MemoryFigures()...) {
			if byKey[figure.Key] == nil {
				byKey[figure.Key] = &Track{Key: figure.Key}
				h.Tracks = append(h.Tracks, byKey[figure.Key])
			}
			track := byKey[figure.Key]
			track.Runs = append(track.Runs, i)
			track.Medians = append(track.Medians, figure.Median)
		}
	}
	for _, track := range h.Tracks {
		h.Changes = append(h.Changes, track.changes(falseAlarms/float64(len(h.Tracks)))...)
	}
	slices.SortStableFunc(h.Changes, func(a, b Step) int { return cmp.Compare(a.Run, b.Run) })
	return h
}

func timesOf(run *analysis.Analysis) (times []analysis.Figure) {
	for _, figure := range run.Figures {
		trusted := figure.Counted && figure.Caveat == "" && !run.Host.Emulated
		if trusted && figure.IsJudged() && figure.Median.Value > 0 {
			times = append(times, figure)
		}
	}
	return times
}

// Latest returns the newest run.
func (h *History) Latest() Run { return h.Runs[len(h.Runs)-1] }

// FactsChangedAt lists what differs between a run and the one before it.
func (h *History) FactsChangedAt(run int) []facts.Change {
	if run < 1 || run >= len(h.Runs) {
		return nil
	}
	return facts.Changes(facts.Of(h.Runs[run-1].Header), facts.Of(h.Runs[run].Header))
}

// leastAmounts are the smallest changes of memory that are reported. A small program's memory leaps by whole pages.
var leastAmounts = map[analysis.Measure]float64{
	analysis.PeakMemory:     float64(4 * results.MiB),
	analysis.PeakPageTables: float64(64 * results.KiB),
	analysis.LargeShare:     0.1,
}

func (t *Track) changes(alpha float64) []Step {
	toLevel, toValue := math.Log, math.Exp
	isShare := t.Measure == analysis.LargeShare
	if isShare {
		toLevel = func(share float64) float64 { return share }
		toValue = toLevel
	}
	levels := make([]float64, len(t.Medians))
	for i, median := range t.Medians {
		levels[i] = toLevel(median.Value)
	}
	levels = withoutSpikes(levels)
	bounds := slices.Concat([]int{0}, splits(levels, 0, alpha), []int{len(levels)})
	var changes []Step
	for i := 1; i+1 < len(bounds); i++ {
		before := levels[bounds[i-1]:bounds[i]]
		after := levels[bounds[i]:bounds[i+1]]
		shift := stats.TInterval(step(before, after))
		change := Step{Key: t.Key, Run: t.Runs[bounds[i]], Change: interval.ByRatio(shift.Map(math.Exp))}
		change.Old = toValue(stat.Mean(before, nil))
		change.New = toValue(stat.Mean(after, nil))
		if isShare {
			change.Change = interval.ByDifference(shift)
		}
		if math.Abs(shift.Value) > math.Log(LeastChange) && math.Abs(change.New-change.Old) >= leastAmounts[t.Measure] {
			changes = append(changes, change)
		}
	}
	return changes
}

// withoutSpikes clips each value to near the median of the five around it, so that one bad run neither hides
// a step nor makes one. "Near" is three robust standard deviations of the moves from one run to the next.
func withoutSpikes(x []float64) []float64 {
	if len(x) < 2*fewestRuns {
		return x
	}
	moves := make([]float64, len(x)-1)
	for i := range moves {
		moves[i] = x[i+1] - x[i]
	}
	limit := 3 * stats.ScaledMAD(moves)
	clipped := make([]float64, len(x))
	for i := range x {
		from := min(max(i-2, 0), len(x)-5)
		around := stats.Median(x[from : from+5])
		clipped[i] = min(max(x[i], around-limit), around+limit)
	}
	return clipped
}

// splits returns the places at which the level changes, counted from offset.
//
// A rise that was later undone leaves the two sides of any one split much alike. So if the best split is no
// step, the best split of each side is tried too. The first test has half of the chance of a false alarm, and
// each of the others a quarter, divided by the number of sides that the first split could have made.
func splits(x []float64, offset int, alpha float64) []int {
	at := bestSplit(x)
	if at == 0 {
		return nil
	}
	if isStep(x, at, alpha/2) {
		return slices.Concat(splits(x[:at], offset, alpha), []int{offset + at}, splits(x[at:], offset+at, alpha))
	}
	for _, side := range [][2]int{{0, at}, {at, len(x)}} {
		part := x[side[0]:side[1]]
		if inner := bestSplit(part); inner > 0 && isStep(part, inner, alpha/float64(4*len(x))) {
			at = side[0] + inner
			return slices.Concat(splits(x[:at], offset, alpha), []int{offset + at}, splits(x[at:], offset+at, alpha))
		}
	}
	return nil
}

// bestSplit returns the place that leaves the least squared error about the means of its two sides, or 0 if
// the series is too short. That is where S²/(i(n-i)) is largest, with S the sum of the first i departures
// from the mean of all.
func bestSplit(x []float64) (at int) {
	n := float64(len(x))
	mean := stat.Mean(x, nil)
	var sum, best float64
	for i := 1; i <= len(x)-fewestRuns; i++ {
		sum += x[i-1] - mean
		fit := sum * sum / (float64(i) * (n - float64(i)))
		if i >= fewestRuns && fit > best {
			at = i
			best = fit
		}
	}
	return at
}

// isStep reports whether the two sides of a place differ by enough to report, and by more than chance.
func isStep(x []float64, at int, alpha float64) bool {
	shift, standardError, freedom := step(x[:at], x[at:])
	large := math.Abs(shift) > math.Log(LeastChange)
	// The two-sided p-value is multiplied by the number of places where a change could have been found.
	p := 2 * stats.TTestP(math.Abs(shift), standardError, freedom) * float64(len(x))
	return large && p <= alpha
}

// step compares the means of two stretches, as Student's test with a pooled variance does.
//
// A host has slow and quick periods, so neighbouring runs are alike and count for less than independent ones.
// The noise is taken as first-order autoregressive with correlation r, which multiplies the variance of a mean
// by (1+r)/(1-r).
func step(before, after []float64) (shift, standardError, freedom float64) {
	var squares, products float64
	for _, stretch := range [][]float64{before, after} {
		mean := stat.Mean(stretch, nil)
		for i, value := range stretch {
			squares += (value - mean) * (value - mean)
			if i > 0 {
				products += (value - mean) * (stretch[i-1] - mean)
			}
		}
	}
	shift, standardError, freedom = stats.PooledDifference(after, before)
	if squares > 0 {
		autocorrelation := min(max(products/squares, 0), mostAutocorrelation)
		standardError *= math.Sqrt((1 + autocorrelation) / (1 - autocorrelation))
	}
	return shift, standardError, freedom
}

// Package history finds where one host's figures changed over its runs.
package history

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/pagebench/pagebench/report/internal/analysis"
	"github.com/pagebench/pagebench/report/internal/facts"
	"github.com/pagebench/pagebench/report/internal/stats"
)

// The limits of a change.
const (
	fewestRuns  = 3    // on each side of a change, and in a history
	LeastChange = 1.05 // Anything smaller is not marked.
	falseAlarms = 0.01 // The chance of any in a flat history.
)

// History is one host's runs, oldest first.
type History struct {
	Runs    []Run
	Tracks  []*Track
	Changes []Change // by run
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
	Medians []stats.Estimate
}

// Change is a step in a track.
type Change struct {
	analysis.Key
	Run   int // the first with the new level
	Ratio stats.Estimate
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
		for _, figure := range run.Figures {
			if !figure.Counted || !figure.IsJudged() || figure.Caveat != "" || figure.Median.Value <= 0 || run.Host.Emulated {
				continue
			}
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
	slices.SortStableFunc(h.Changes, func(a, b Change) int { return cmp.Compare(a.Run, b.Run) })
	return h
}

// FactsChangedAt lists what differs between a run and the one before it.
func (h *History) FactsChangedAt(run int) []facts.Change {
	if run < 1 || run >= len(h.Runs) {
		return nil
	}
	return facts.Changes(facts.Of(h.Runs[run-1].Header), facts.Of(h.Runs[run].Header))
}

func (t *Track) changes(chance float64) []Change {
	logs := make([]float64, len(t.Medians))
	for i, median := range t.Medians {
		logs[i] = math.Log(median.Value)
	}
	logs = withoutSpikes(logs)
	bounds := slices.Concat([]int{0}, splits(logs, 0, chance), []int{len(logs)})
	var changes []Change
	for i := 1; i+1 < len(bounds); i++ {
		shift, standardError, freedom := step(logs[bounds[i-1]:bounds[i]], logs[bounds[i]:bounds[i+1]])
		if math.Abs(shift) > math.Log(LeastChange) {
			changes = append(changes, Change{t.Key, t.Runs[bounds[i]], stats.Around(shift, standardError, freedom).Map(math.Exp)})
		}
	}
	return changes
}

// withoutSpikes draws in a run that lies far from the runs around it, so that one bad run neither
// hides a step nor makes one.
func withoutSpikes(x []float64) []float64 {
	if len(x) < 2*fewestRuns {
		return x
	}
	moves := make([]float64, len(x)-1)
	for i := range moves {
		moves[i] = x[i+1] - x[i]
	}
	limit := 3 * stats.RobustDeviation(moves)
	tamed := make([]float64, len(x))
	for i := range x {
		from := min(max(i-2, 0), len(x)-5)
		around := stats.Middle(x[from : from+5])
		tamed[i] = min(max(x[i], around-limit), around+limit)
	}
	return tamed
}

// splits divides the series where its two sides differ most, for as long as that is beyond chance.
// If no one split is, it tries each half, where a rise that was later undone shows as one.
func splits(x []float64, offset int, chance float64) []int {
	at := bestSplit(x)
	if at == 0 {
		return nil
	}
	if isStep(x, at, chance/2) {
		return slices.Concat(splits(x[:at], offset, chance), []int{offset + at}, splits(x[at:], offset+at, chance))
	}
	for _, side := range [][2]int{{0, at}, {at, len(x)}} {
		part := x[side[0]:side[1]]
		if inner := bestSplit(part); inner > 0 && isStep(part, inner, chance/float64(4*len(x))) {
			at = side[0] + inner
			return slices.Concat(splits(x[:at], offset, chance), []int{offset + at}, splits(x[at:], offset+at, chance))
		}
	}
	return nil
}

// bestSplit returns where two means fit best, or 0 if the series is too short.
func bestSplit(x []float64) (at int) {
	n := float64(len(x))
	mean := stat.Mean(x, nil)
	var sum, best float64
	for i := 1; i <= len(x)-fewestRuns; i++ {
		sum += x[i-1] - mean
		if fit := sum * sum / (float64(i) * (n - float64(i))); i >= fewestRuns && fit > best {
			at = i
			best = fit
		}
	}
	return at
}

// isStep corrects for having tried every place.
func isStep(x []float64, at int, chance float64) bool {
	shift, standardError, freedom := step(x[:at], x[at:])
	return math.Abs(shift) > math.Log(LeastChange) && 2*stats.Above(math.Abs(shift), standardError, freedom)*float64(len(x)) <= chance
}

// step compares two stretches. A host has slow and quick periods, so the error is widened by as much
// as neighbouring runs are alike.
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
	m := float64(len(before))
	n := float64(len(after))
	freedom = m + n - 2
	if squares > 0 {
		autocorrelation := min(max(products/squares, 0), 0.9)
		standardError = math.Sqrt(squares / freedom * (1/m + 1/n) * (1 + autocorrelation) / (1 - autocorrelation))
	}
	return stat.Mean(after, nil) - stat.Mean(before, nil), standardError, freedom
}

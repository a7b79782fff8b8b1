package compose

import (
	"math"

	"github.com/pagebench/pagebench/internal/interval"
	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/report/internal/analysis"
	"github.com/pagebench/pagebench/results"
)

// shift is how a figure itself moved, so a throughput that gains goes up. It has a ratio or a difference, never both.
type shift struct {
	scale             words.Scale
	ratio, difference interval.Estimate
}

func shiftOf(unit results.Unit, costRatio, difference interval.Estimate) shift {
	s := shift{scale: words.Time, ratio: costRatio, difference: difference}
	switch unit {
	case results.Bytes:
		s.scale = words.Amount
	case results.Count:
		s.scale = words.Tally
	case results.Cost, results.Figure:
		s.scale = words.Level
	case results.Score:
		s.scale = words.Level
		s.ratio = costRatio.Inverse()
	}
	return s
}

func shiftIn(row analysis.OverviewRow) shift { return shiftOf(row.Unit, row.Ratio, row.Difference) }

func (s shift) isByDifference() bool { return isKnown(s.difference.Value) }

// String is for a sentence: "9% less time (6% to 11%)".
func (s shift) String() string {
	if s.isByDifference() {
		return s.scale.Difference(s.difference)
	}
	return s.scale.Change(s.ratio)
}

// bounds has only the range: "between 6% and 11% less time".
func (s shift) bounds() string {
	if s.isByDifference() {
		return s.scale.Difference(s.difference)
	}
	return s.scale.Range(s.ratio)
}

// isUnclear reports whether the range has both a fall and a rise in it.
func (s shift) isUnclear() bool {
	return words.Straddles(s.ratio) || s.difference.Low < 0 && s.difference.High > 0
}

// cell is for a table. It is empty if the two figures were not compared.
func (s shift) cell() string {
	const writtenAsZero = 0.0005
	switch {
	case s.isByDifference() && s.difference.Value == 0 && !s.isUnclear():
		return "the same"
	case s.isByDifference():
		return s.String()
	case !isKnown(s.ratio.Value):
		return ""
	case s.isUnclear() && s.ratio.High-s.ratio.Low > 2*writtenAsZero:
		return "no clear change" + s.scale.Bounds(s.ratio)
	case s.isUnclear() || math.Abs(s.ratio.Value-1) < writtenAsZero:
		return "the same"
	}
	return s.String()
}

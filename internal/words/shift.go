//go:build gc

package words

import (
	"math"

	"github.com/pagebench/pagebench/internal/interval"
	"github.com/pagebench/pagebench/results"
)

// Shift is how a figure itself moved, so a throughput that gains has a ratio above 1.
type Shift struct {
	interval.Change
	scale Scale
}

// ShiftOf returns the shift of a figure whose cost changed so.
func ShiftOf(unit results.Unit, ofCost interval.Change) Shift {
	s := Shift{Change: ofCost, scale: Time}
	switch unit {
	case results.Bytes:
		s.scale = Amount
	case results.Count:
		s.scale = Tally
	case results.Cost, results.Figure:
		s.scale = Level
	case results.Score:
		s.scale = Level
		s.Ratio = ofCost.Ratio.Inverse()
	}
	return s
}

// String is for a sentence: "9% less time (6% to 11%)".
func (s Shift) String() string {
	if s.IsByDifference() {
		return s.scale.Difference(s.Difference)
	}
	return s.scale.Change(s.Ratio)
}

// Range has only the range: "between 6% and 11% less time".
func (s Shift) Range() string {
	if s.IsByDifference() {
		return s.scale.Difference(s.Difference)
	}
	return s.scale.Range(s.Ratio)
}

// IsUnclear reports whether the range has both a fall and a rise in it.
func (s Shift) IsUnclear() bool {
	return Straddles(s.Ratio) || s.Difference.Low < 0 && s.Difference.High > 0
}

// Cell is for a table. It is empty if the two figures were not compared.
func (s Shift) Cell() string {
	const writtenAsZero = 0.0005
	switch {
	case s.IsByDifference() && s.Difference.Value == 0 && !s.IsUnclear():
		return "the same"
	case s.IsByDifference():
		return s.String()
	case !s.Ratio.Known():
		return ""
	case s.IsUnclear() && s.Ratio.High-s.Ratio.Low > 2*writtenAsZero:
		return "no clear change" + s.scale.Bounds(s.Ratio)
	case s.IsUnclear() || math.Abs(s.Ratio.Value-1) < writtenAsZero:
		return "the same"
	}
	return s.String()
}

// Package interval has a value with its 95% range, which the analysis makes, and which sentences and plots show.
// Start at [Estimate].
package interval

import "math"

// Estimate is a value with its 95% interval. The bounds are NaN where there is no interval.
type Estimate struct{ Value, Low, High float64 }

// Unknown stands for an estimate that could not be made.
var Unknown = Estimate{math.NaN(), math.NaN(), math.NaN()}

// Bounded reports whether there is an interval.
func (e Estimate) Bounded() bool { return !math.IsNaN(e.Low) }

// Map applies a rising function to the value and both bounds.
func (e Estimate) Map(f func(float64) float64) Estimate {
	return Estimate{f(e.Value), f(e.Low), f(e.High)}
}

// Inverse returns the reciprocal of a ratio.
func (e Estimate) Inverse() Estimate { return Estimate{1 / e.Value, 1 / e.High, 1 / e.Low} }

// Times multiplies the value and the bounds by a factor of either sign.
func (e Estimate) Times(factor float64) Estimate {
	scaled := e.Map(func(x float64) float64 { return x*factor + 0 }) // Adding 0 turns -0 into 0.
	if factor < 0 {
		scaled.Low, scaled.High = scaled.High, scaled.Low
	}
	return scaled
}

// Band is a range of ratios around 1.
type Band struct{ Low, High float64 }

// Within returns the ratios by which neither side exceeds the other by more than the share.
// A comparison and its reverse thus always agree on whether they lie in it.
func Within(share float64) Band { return Band{Low: 1 / (1 + share), High: 1 + share} }

// Known reports whether there is a value.
func (e Estimate) Known() bool { return !math.IsNaN(e.Value) }

// Point returns a value without an interval.
func Point(value float64) Estimate { return Estimate{value, math.NaN(), math.NaN()} }

// Change is how one figure stands to another: a ratio or a difference, never both.
type Change struct {
	// Ratio is of the costs, so below 1 is better whichever way the unit runs.
	Ratio Estimate
	// Difference is for a figure that is sometimes 0, and so has no ratio. It is in the figure's own unit and direction.
	Difference Estimate
}

// NotCompared is the change between figures that were not compared.
var NotCompared = Change{Unknown, Unknown}

// ByRatio returns the change with that ratio.
func ByRatio(ratio Estimate) Change { return Change{ratio, Unknown} }

// ByDifference returns the change with that difference.
func ByDifference(difference Estimate) Change { return Change{Unknown, difference} }

// IsByDifference reports whether the change has a difference in place of a ratio.
func (c Change) IsByDifference() bool { return c.Difference.Known() }

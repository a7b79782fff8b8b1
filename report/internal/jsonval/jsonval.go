// Package jsonval has the values that the JSON of every question is made of. Start at [Number].
//
// The JSON is a promise to scripts: add fields, and never rename or remove one.
package jsonval

import (
	"encoding/json"
	"math"
	"strconv"

	"github.com/pagebench/pagebench/internal/interval"
)

// Number is null where there is none, as for the interval of a single round.
type Number float64

// MarshalJSON implements json.Marshaler.
func (n Number) MarshalJSON() ([]byte, error) {
	if math.IsNaN(float64(n)) || math.IsInf(float64(n), 0) {
		return []byte("null"), nil
	}
	// Twelve digits hide the rounding error of exp(log(x)), so that 0.8 is not written 0.7999999999999999.
	tidy, _ := strconv.ParseFloat(strconv.FormatFloat(float64(n), 'g', 12, 64), 64)
	return json.Marshal(tidy)
}

// Bounds is a 95% interval.
type Bounds struct {
	Low  Number `json:"low"`
	High Number `json:"high"`
}

// BoundsOf returns an estimate's interval.
func BoundsOf(estimate interval.Estimate) Bounds {
	return Bounds{Number(estimate.Low), Number(estimate.High)}
}

// Estimate is a value with its interval.
type Estimate struct {
	Value Number `json:"value"`
	Bounds
}

// EstimateOf returns nil for an estimate that is not known.
func EstimateOf(estimate interval.Estimate) *Estimate {
	if !estimate.Known() {
		return nil
	}
	return &Estimate{Number(estimate.Value), BoundsOf(estimate)}
}

// Change is a ratio with its interval, or else a difference.
type Change struct {
	Ratio Number `json:"ratio"`
	Bounds
	Difference *Estimate `json:"difference,omitempty"`
}

// ChangeOf converts a change.
func ChangeOf(change interval.Change) Change {
	return Change{Number(change.Ratio.Value), BoundsOf(change.Ratio), EstimateOf(change.Difference)}
}

// NullIfZero returns nil for the zero value.
func NullIfZero[Value comparable](value Value) *Value {
	if value == *new(Value) {
		return nil
	}
	return &value
}

// List is written as [] when empty, so that a script can always loop over it.
type List[Row any] []Row

// MarshalJSON implements json.Marshaler.
func (l List[Row]) MarshalJSON() ([]byte, error) { return json.Marshal(append([]Row{}, l...)) }

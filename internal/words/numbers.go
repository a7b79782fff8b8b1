//go:build gc

package words

import (
	"fmt"
	"math"
	"strconv"

	"github.com/pagebench/pagebench/internal/interval"
	"github.com/pagebench/pagebench/results"
)

// Factor writes a ratio: 0.031, 0.97, 1.02, 38.5.
func Factor(x float64) string {
	switch {
	case x < 0.1:
		return digits(x, 2)
	case x < 1:
		return strconv.FormatFloat(x, 'f', 2, 64)
	}
	return Number(x)
}

// Interval writes an estimate as "1.02 (0.97–1.08)". A lone value means that there is no interval.
func Interval(estimate interval.Estimate, format func(float64) string) string {
	return WithUnit(estimate, format, "")
}

// WithUnit is Interval with a unit after the value, for use in a sentence.
func WithUnit(estimate interval.Estimate, format func(float64) string, unit string) string {
	value := format(estimate.Value)
	low := format(estimate.Low)
	high := format(estimate.High)
	switch {
	case !estimate.Bounded() || low == value && high == value:
		return value + unit
	case estimate.Low < 0:
		return fmt.Sprintf("%s%s (%s to %s)", value, unit, low, high)
	}
	return fmt.Sprintf("%s%s (%s–%s)", value, unit, low, high)
}

// BytesInterval writes an estimate of memory. Its unit stands once if all three figures share it: "16 MiB (14–18)".
func BytesInterval(estimate interval.Estimate) string {
	unit, name := binaryUnit(estimate.Value)
	lowUnit, _ := binaryUnit(estimate.Low)
	highUnit, _ := binaryUnit(estimate.High)
	if !estimate.Bounded() || lowUnit != unit || highUnit != unit {
		return Interval(estimate, Bytes)
	}
	inUnit := func(bytes float64) string {
		amount := math.Floor(max(bytes, 0)) / unit
		if amount >= 100 {
			return fmt.Sprintf("%.0f", amount)
		}
		return fmt.Sprintf("%.3g", amount)
	}
	return WithUnit(estimate, inUnit, " "+name)
}

// binaryUnit returns the largest unit that is no more than the amount.
func binaryUnit(bytes float64) (unit float64, name string) {
	unit = 1
	name = "B"
	for _, larger := range []string{"KiB", "MiB", "GiB", "TiB", "PiB"} {
		if bytes >= 1024*unit {
			unit *= 1024
			name = larger
		}
	}
	return unit, name
}

// Times writes a ratio for a sentence: "0.80× (0.75–0.85)".
func Times(ratio interval.Estimate) string { return WithUnit(ratio, Factor, "×") }

// Bytes writes an amount of memory.
func Bytes(x float64) string { return results.Size(max(x, 0)).Rounded() }

// Microseconds writes a time in the unit that suits it.
func Microseconds(x float64) string {
	switch {
	case x >= 999.5e3: // Less than a second, if it is rounded to one.
		return Number(x/1e6) + " s"
	case x >= 999.5:
		return Number(x/1e3) + " ms"
	}
	return Number(x) + " µs"
}

// For returns the way to write values of a unit.
func For(unit results.Unit) func(float64) string {
	if unit == results.Bytes {
		return Bytes
	}
	return Number
}

// Strings converts names of any string type, for [List] and [Some].
func Strings[Name ~string](names []Name) []string {
	converted := make([]string, len(names))
	for i, name := range names {
		converted[i] = string(name)
	}
	return converted
}

//go:build gc

package words

import (
	"fmt"
	"math"

	"github.com/pagebench/pagebench/internal/interval"
)

// Scale has the words in which one kind of quantity falls and rises.
type Scale struct {
	less, more           string // after a percentage
	noun                 string // after those, with its space
	timesLess, timesMore string // after "40 times"
}

// The scales.
var (
	Time   = Scale{less: "less", more: "more", noun: " time", timesLess: "quicker", timesMore: "slower"}
	Amount = Scale{less: "less", more: "more", timesLess: "less", timesMore: "more"}
	Tally  = Scale{less: "fewer", more: "more", timesLess: "fewer", timesMore: "more"}
	Level  = Scale{less: "lower", more: "higher", timesLess: "lower", timesMore: "higher"}
)

// largeFactor is the ratio from which "3 times slower" reads better than "200% more time".
// It is the least that is written as 2.0.
const largeFactor = 1.95

// IsLarge reports whether [Scale.Change] gives the ratio as a factor rather than as a percentage.
func IsLarge(ratio interval.Estimate) bool {
	return !Straddles(ratio) && max(ratio.Value, 1/ratio.Value) >= largeFactor
}

// Straddles reports whether the ratio's interval has both a fall and a rise in it.
func Straddles(ratio interval.Estimate) bool { return ratio.Low < 1 && ratio.High > 1 }

// Change writes a ratio in ordinary words: "9% less time (6% to 11%)", "40 times quicker (35 to 44)",
// or "1% less time (4% less to 2% more)". The brackets are left out where they would add nothing.
func (s Scale) Change(ratio interval.Estimate) string {
	if IsLarge(ratio) {
		word := s.timesMore
		if ratio.Value < 1 {
			word = s.timesLess
			ratio = ratio.Inverse()
		}
		return fmt.Sprintf("%s times %s%s", factor(ratio.Value), word, brackets(ratio, factor(ratio.Low), factor(ratio.High)))
	}
	return s.percentChange(ratio.Value) + s.noun + s.Bounds(ratio)
}

// Difference writes a change in the figure's own unit: "3.20 higher (2.10 to 4.30)", or "0.500 fewer (1.20 fewer to 0.200 more)".
func (s Scale) Difference(difference interval.Estimate) string {
	signed := func(x float64) string {
		if x < 0 {
			return Number(-x) + " " + s.less
		}
		return Number(x) + " " + s.more
	}
	switch {
	case difference.Low < 0 && difference.High > 0:
		return signed(difference.Value) + brackets(difference, signed(difference.Low), signed(difference.High))
	case difference.Value == 0:
		return "no " + s.more
	case difference.Value < 0:
		return signed(difference.Value) + brackets(difference, Number(-difference.High), Number(-difference.Low))
	}
	return signed(difference.Value) + brackets(difference, Number(difference.Low), Number(difference.High))
}

// Bounds writes the interval of a ratio in percentages, in brackets after a space, or nothing.
func (s Scale) Bounds(ratio interval.Estimate) string {
	if Straddles(ratio) {
		return brackets(ratio, s.percentChange(ratio.Low), s.percentChange(ratio.High))
	}
	near, far := nearAndFar(ratio)
	return brackets(ratio, distance(near), distance(far))
}

// Range writes only the interval: "between 1% and 7% less time", or "between 3% less and 2% more time".
func (s Scale) Range(ratio interval.Estimate) string {
	if Straddles(ratio) {
		return fmt.Sprintf("between %s and %s%s", s.percentChange(ratio.Low), s.percentChange(ratio.High), s.noun)
	}
	near, far := nearAndFar(ratio)
	if distance(near) == distance(far) {
		return s.percentChange(far) + s.noun
	}
	return fmt.Sprintf("between %s and %s%s", distance(near), s.percentChange(far), s.noun)
}

// nearAndFar orders the bounds of an interval that lies on one side of 1 by their distance from it.
func nearAndFar(ratio interval.Estimate) (near, far float64) {
	if ratio.Value < 1 {
		return ratio.High, ratio.Low
	}
	return ratio.Low, ratio.High
}

func brackets(ratio interval.Estimate, from, to string) string {
	if !ratio.Bounded() || from == to {
		return ""
	}
	return fmt.Sprintf(" (%s to %s)", from, to)
}

func (s Scale) percentChange(ratio float64) string {
	if ratio < 1 {
		return distance(ratio) + " " + s.less
	}
	return distance(ratio) + " " + s.more
}

// distance writes how far a ratio is from 1, in whole percent, or in tenths below 1%.
func distance(ratio float64) string {
	percent := 100 * math.Abs(ratio-1)
	if percent >= 0.05 && percent < 0.95 {
		return fmt.Sprintf("%.1f%%", percent)
	}
	return fmt.Sprintf("%.0f%%", percent)
}

// factor writes 2.5, 40 or 512.
func factor(x float64) string { return digits(x, 2) }

// WithBounds writes an estimate whose figures have a sign or a unit of their own: "+4% (-1% to +9%)".
func WithBounds(estimate interval.Estimate, format func(float64) string) string {
	if !estimate.Bounded() {
		return format(estimate.Value)
	}
	return format(estimate.Value) + brackets(estimate, format(estimate.Low), format(estimate.High))
}

// PercentChange writes a ratio as a change with its sign: +4.2%, or -23%.
func PercentChange(ratio float64) string {
	percent := 100 * (ratio - 1)
	switch {
	case math.IsNaN(percent):
		return "-"
	case math.IsInf(percent, 0):
		return "from zero"
	case math.Abs(percent) < 10:
		return fmt.Sprintf("%+.1f%%", percent)
	default:
		return fmt.Sprintf("%+.0f%%", percent)
	}
}

// SignedChange writes a ratio for a narrow column: "-23% (-28 to -18)". It is empty if the ratio is unknown.
func SignedChange(ratio interval.Estimate) string {
	if !ratio.Known() {
		return ""
	}
	return signedPercent(ratio.Value) + "%" + brackets(ratio, signedPercent(ratio.Low), signedPercent(ratio.High))
}

func signedPercent(ratio float64) string {
	percent := math.Round(100 * (ratio - 1))
	if percent == 0 {
		return "0"
	}
	return fmt.Sprintf("%+.0f", percent)
}

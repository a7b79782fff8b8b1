package plot

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/plot"

	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/results"
)

// extent is the range of some positive values.
type extent struct{ low, high float64 }

func newExtent() extent { return extent{math.Inf(1), 0} }

func drawable(value float64) bool { return value > 0 && !math.IsInf(value, 1) }

func (e *extent) cover(values ...float64) {
	for _, value := range values {
		if drawable(value) {
			e.low = min(e.low, value)
			e.high = max(e.high, value)
		}
	}
}

// logarithmic gives the axis the extent with a margin.
func (e extent) logarithmic(axis *plot.Axis) {
	if e.high == 0 {
		e = extent{1, 1}
	}
	margin := max(math.Pow(e.high/e.low, 0.06), 1.02)
	axis.Scale = plot.LogScale{}
	axis.Min = e.low / margin
	axis.Max = e.high * margin
	axis.Tick.Marker = plot.ConstantTicks(roundTicks(axis.Min, axis.Max))
}

// roundTicks picks round numbers for a logarithmic axis.
func roundTicks(low, high float64) []plot.Tick {
	if high/low < 8 { // So short a range may hold only one or two of 1, 2 and 5.
		return evenTicks(low, high, 1, plainNumber)
	}
	var ticks []plot.Tick
	// Below 1, gonum starts at the first power of ten within the range, so it is asked for a wider one.
	for _, tick := range (plot.LogTicks{}).Ticks(low/10, high) {
		digit := strconv.FormatFloat(tick.Value, 'e', 0, 64)[0]
		isRound := digit == '1' || high/low < 1000 && (digit == '2' || digit == '5')
		if isRound && tick.Value >= low && tick.Value <= high {
			ticks = append(ticks, plot.Tick{Value: tick.Value, Label: plainNumber(tick.Value)})
		}
	}
	return slices.Compact(ticks) // gonum gives each power of ten twice.
}

// evenTicks picks round multiples of the unit at even steps.
func evenTicks(low, high, unit float64, label func(float64) string) (ticks plot.ConstantTicks) {
	for _, tick := range (plot.DefaultTicks{}).Ticks(low/unit, high/unit) {
		if !tick.IsMinor() {
			ticks = append(ticks, plot.Tick{Value: tick.Value * unit, Label: label(tick.Value * unit)})
		}
	}
	return ticks
}

// plainNumber writes a tick without an exponent, and without the rounding error of its step.
func plainNumber(value float64) string {
	tidy, _ := strconv.ParseFloat(strconv.FormatFloat(value, 'g', 6, 64), 64)
	return strconv.FormatFloat(tidy, 'f', -1, 64)
}

// linear makes an axis run from 0 to a little above the highest value. Its ticks are round multiples of the unit.
func linear(axis *plot.Axis, highest, unit float64, label func(float64) string) {
	const margin = 1.1
	axis.Scale = plot.LinearScale{}
	axis.Min = 0
	axis.Max = margin * max(highest, unit)
	axis.Tick.Marker = evenTicks(0, axis.Max, unit, label)
}

// linearInBytes is [linear] in the largest binary unit that the highest value fills.
func linearInBytes(axis *plot.Axis, highest float64) {
	unit := math.Exp2(10 * math.Floor(math.Log2(max(highest, 1))/10))
	linear(axis, highest, unit, words.Bytes)
}

// inBytes relabels a logarithmic axis with powers of two.
func inBytes(axis *plot.Axis, most int) {
	first := max(0, math.Ceil(math.Log2(axis.Min)))
	last := min(62, math.Floor(math.Log2(axis.Max)))
	step := max(1, math.Ceil((last-first+1)/float64(most)))
	var ticks []plot.Tick
	for power := math.Ceil(first/step) * step; power <= last; power += step {
		ticks = append(ticks, plot.Tick{Value: math.Exp2(power), Label: results.Size(math.Exp2(power)).Rounded()})
	}
	if len(ticks) < 2 {
		ticks = nil
		for _, at := range []float64{0.25, 0.75} {
			value := axis.Min * math.Pow(axis.Max/axis.Min, at)
			ticks = append(ticks, plot.Tick{Value: value, Label: results.Size(value).Rounded()})
		}
	}
	axis.Tick.Marker = plot.ConstantTicks(ticks)
}

// isOne allows for the rounding in a multiple of a step.
func isOne(value float64) bool { return math.Abs(value-1) < 1e-9 }

// inPercent relabels an axis of ratios with the change that each stands for.
func inPercent(axis *plot.Axis) {
	ticks := axis.Tick.Marker.Ticks(axis.Min, axis.Max)
	if len(ticks) < 4 { // Such an axis is long, so it has room for gonum's minor ticks too.
		ticks = plot.DefaultTicks{}.Ticks(axis.Min, axis.Max)
	}
	hasOne := slices.ContainsFunc(ticks, func(tick plot.Tick) bool { return isOne(tick.Value) })
	if !hasOne && axis.Min <= 1 && 1 <= axis.Max {
		ticks = append(ticks, plot.Tick{Value: 1}) // Steps of 2 pass over it.
	}
	for i, tick := range ticks {
		ticks[i].Label = fmt.Sprintf("%+.4g%%", 100*(tick.Value-1))
		if isOne(tick.Value) {
			ticks[i].Label = "0"
		}
	}
	axis.Tick.Marker = plot.ConstantTicks(ticks)
}

package plot

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/plot"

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

// logarithmic gives the axis the extent with a margin, and at most that many labels.
func (e extent) logarithmic(axis *plot.Axis, labels int) {
	if e.high == 0 {
		e = extent{1, 1}
	}
	margin := max(math.Pow(e.high/e.low, 0.06), 1.02)
	axis.Scale = plot.LogScale{}
	axis.Min = e.low / margin
	axis.Max = e.high * margin
	axis.Tick.Marker = plot.ConstantTicks(roundTicks(axis.Min, axis.Max, labels))
}

// roundTicks picks round numbers that are evenly spaced on a logarithmic axis.
func roundTicks(low, high float64, most int) []plot.Tick {
	var ticks []plot.Tick
	add := func(value float64) {
		if value >= low && value <= high {
			tidy, _ := strconv.ParseFloat(strconv.FormatFloat(value, 'g', 6, 64), 64)
			ticks = append(ticks, plot.Tick{Value: value, Label: strconv.FormatFloat(tidy, 'f', -1, 64)})
		}
	}
	for attempt := 0; attempt == 0 || len(ticks) > most; attempt++ {
		ticks = nil
		if high/low < 8 { // So short a range may hold only one or two of 1, 2 and 5.
			step := []float64{1, 2, 5}[attempt%3] * math.Pow(10, math.Floor(math.Log10(high-low))-1+float64(attempt/3))
			for n := math.Ceil(low / step); n*step <= high; n++ {
				add(n * step)
			}
			continue
		}
		multiples := [][]float64{{1, 2, 5}, {1, 3}, {1}}[min(attempt, 2)]
		decades := float64(max(1, attempt-1))
		for power := decades * math.Floor(math.Log10(low)/decades); power <= math.Log10(high); power += decades {
			for _, multiple := range multiples {
				add(multiple * math.Pow(10, power))
			}
		}
	}
	return ticks
}

// linear makes an axis run from 0 to a little above the highest value. Its ticks are round multiples of the unit.
func linear(axis *plot.Axis, highest, unit float64, most int, label func(float64) string) {
	const margin = 1.1
	axis.Scale = plot.LinearScale{}
	axis.Min = 0
	axis.Max = margin * max(highest, unit)
	step := unit / 10
	for attempt := 0; axis.Max/step > float64(most); attempt++ {
		step *= []float64{2, 2.5, 2}[attempt%3] // The steps go 1, 2, 5, 10.
	}
	var ticks plot.ConstantTicks
	for n := 0.0; n*step <= axis.Max; n++ {
		ticks = append(ticks, plot.Tick{Value: n * step, Label: label(n * step)})
	}
	axis.Tick.Marker = ticks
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

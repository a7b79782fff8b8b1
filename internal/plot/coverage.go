package plot

import (
	"fmt"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/internal/inspect/inspected"
	"github.com/pagebench/pagebench/results"
)

// Coverage plots resident memory over time, and the part of it that is on large pages. Both axes start at zero.
type Coverage []inspected.Reading

// Render implements doc.Drawing.
func (c Coverage) Render(format doc.PictureFormat) ([]byte, error) {
	most := results.MiB
	for _, reading := range c {
		most = max(most, reading.ResidentBytes)
	}
	p := newPlot()
	bytesUnit, secondsUnit := results.MiB, 1.0
	p.Y.Label.Text, p.X.Label.Text = "MiB", "seconds"
	if most >= 4*results.GiB {
		bytesUnit = results.GiB
		p.Y.Label.Text = "GiB"
	}
	if c[len(c)-1].Seconds >= 300 {
		secondsUnit = 60
		p.X.Label.Text = "minutes"
	}
	var resident, large plotter.Line
	for _, reading := range c {
		x := reading.Seconds / secondsUnit
		resident.XYs = append(resident.XYs, plotter.XY{X: x, Y: float64(reading.ResidentBytes) / float64(bytesUnit)})
		large.XYs = append(large.XYs, plotter.XY{X: x, Y: float64(reading.LargeBytes) / float64(bytesUnit)})
	}
	resident.LineStyle = baseStyle.line()
	large.LineStyle = Good.line()
	large.FillColor = Good.band()
	grid := plotter.NewGrid()
	grid.Vertical.Color = gridColor
	grid.Horizontal.Color = gridColor
	p.Add(grid, &large, &resident)
	p.Y.Min = 0
	p.Y.Max = 1.08 * float64(most) / float64(bytesUnit)
	p.Y.Tick.Marker = plot.ConstantTicks(evenTicks(p.Y.Max))
	p.X.Tick.Marker = plot.ConstantTicks(evenTicks(p.X.Max))

	keys := legend{{Label: "resident", Style: baseStyle}, {Label: "on large pages", Style: Good}}
	return render(format, vg.Length(240)+keys.height(), func(canvas draw.Canvas) {
		drawPlot(p, draw.Crop(keys.paint(canvas), 2, -12, 2, -4))
	})
}

// evenTicks labels a linear axis from zero, at up to eight round numbers.
func evenTicks(high float64) (ticks []plot.Tick) {
	const most = 8
	step := math.Pow(10, math.Floor(math.Log10(high/most)))
	for _, factor := range []float64{2, 2.5, 2} { // from 1 to 2, 5 and 10
		if high/step > most {
			step *= factor
		}
	}
	for n := 0.0; n*step <= high && step > 0; n++ {
		ticks = append(ticks, plot.Tick{Value: n * step, Label: fmt.Sprintf("%.6g", n*step)})
	}
	return ticks
}

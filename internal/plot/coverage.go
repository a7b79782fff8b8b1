package plot

import (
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
	secondsUnit := 1.0
	p.X.Label.Text = "seconds"
	if c[len(c)-1].Seconds >= 300 {
		secondsUnit = 60
		p.X.Label.Text = "minutes"
	}
	var resident, large plotter.Line
	for _, reading := range c {
		x := reading.Seconds / secondsUnit
		resident.XYs = append(resident.XYs, plotter.XY{X: x, Y: float64(reading.ResidentBytes)})
		large.XYs = append(large.XYs, plotter.XY{X: x, Y: float64(reading.LargeBytes)})
	}
	resident.LineStyle = baseStyle.line()
	large.LineStyle = Good.line()
	large.FillColor = Good.band()
	p.Add(newGrid(), &large, &resident)
	linearInBytes(&p.Y, float64(most))
	p.X.Tick.Marker = evenTicks(0, max(p.X.Max, 1), 1, plainNumber)
	keys := legend{{Label: "resident", Style: baseStyle}, {Label: "on large pages", Style: Good}}
	return render(format, vg.Length(240)+keys.height(), func(canvas draw.Canvas) {
		drawPlot(p, draw.Crop(keys.paint(canvas), 2, -12, 2, -4))
	})
}

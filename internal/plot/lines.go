package plot

import (
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/internal/interval"
	"github.com/pagebench/pagebench/internal/words"
)

// Lines plots series with their bands on logarithmic axes.
type Lines struct {
	XLabel, YLabel string
	XBytes, YBytes bool
	YPercent       bool // the values are ratios, to be labelled as changes; or, with YFromZero, shares
	YFromZero      bool // makes the y axis linear, for bytes or shares
	// XTicks, if set, makes the x axis linear, with these labels.
	XTicks []Rule
	Series []Line
	// Rules are upright lines, and Levels are level ones.
	Rules, Levels []Rule
	Short         bool // a strip rather than a full figure
}

// Line is one series. One without a label is left out of the legend.
type Line struct {
	Key
	Points []Point
}

// Point is an estimate at some x.
type Point struct {
	X float64
	interval.Estimate
}

// Rule is a labelled place on an axis.
type Rule struct {
	At    float64
	Label string
}

// Render implements doc.Drawing.
func (l Lines) Render(format doc.PictureFormat) ([]byte, error) {
	var keys legend
	x := newExtent()
	y := newExtent()
	for _, line := range l.Series {
		if line.Label != "" {
			keys = append(keys, line.Key)
		}
		for _, point := range line.Points {
			x.cover(point.X)
			y.cover(point.Value, point.Low, point.High)
		}
	}
	for _, level := range l.Levels {
		y.cover(level.At)
	}
	height := vg.Length(270)
	yLabels := 8
	if l.Short {
		height = 140
		yLabels = 4
	}
	p := newPlot()
	p.X.Label.Text = shortened(l.XLabel, 100)
	p.Y.Label.Text = shortened(l.YLabel, int(height/6))
	p.Add(newGrid(), linePainter(l))
	x.logarithmic(&p.X)
	y.logarithmic(&p.Y)
	if l.XBytes {
		inBytes(&p.X, 12)
	}
	if l.YBytes {
		inBytes(&p.Y, yLabels)
	}
	if l.YPercent {
		inPercent(&p.Y)
	}
	if l.YFromZero && l.YPercent {
		linear(&p.Y, 1, 1, words.Percent)
	} else if l.YFromZero {
		linearInBytes(&p.Y, y.high)
	}
	if len(l.XTicks) > 0 {
		var ticks plot.ConstantTicks
		for _, tick := range l.XTicks {
			ticks = append(ticks, plot.Tick{Value: tick.At, Label: tick.Label})
		}
		p.X.Scale = plot.LinearScale{}
		p.X.Tick.Marker = ticks
		p.X.Min = x.low - 0.5
		p.X.Max = x.high + 0.5
	}
	return render(format, height+keys.height(), func(canvas draw.Canvas) {
		drawPlot(p, draw.Crop(keys.paint(canvas), 2, -12, 2, -4))
	})
}

type linePainter Lines

func (l linePainter) Plot(canvas draw.Canvas, p *plot.Plot) {
	toX, toY := p.Transforms(&canvas)
	trace := func(line Line, y func(Point) float64) (path []vg.Point) {
		for _, point := range line.Points {
			if drawable(point.X) && (drawable(y(point)) || l.YFromZero && y(point) == 0) {
				path = append(path, vg.Point{X: toX(point.X), Y: toY(y(point))})
			}
		}
		return path
	}
	for _, line := range l.Series {
		upper := trace(line, func(point Point) float64 { return point.High })
		slices.Reverse(upper)
		canvas.FillPolygon(line.Style.band(), append(trace(line, func(point Point) float64 { return point.Low }), upper...))
	}
	l.paintRules(&canvas, toX, toY)
	for i, line := range l.Series {
		path := trace(line, func(point Point) float64 { return point.Value })
		canvas.StrokeLines(line.Style.line(), path)
		// Series take turns with their markers, so that equal curves do not hide each other.
		every := 1
		if len(path) > 12 && len(l.XTicks) == 0 {
			every = min(max(2, len(l.Series)), 6)
		}
		every = max(every, len(path)/40)
		for n := i % every; n < len(path); n += every {
			line.Style.mark(&canvas, path[n])
		}
	}
}

func (l linePainter) paintRules(canvas *draw.Canvas, toX, toY func(float64) vg.Length) {
	dotted := draw.LineStyle{Color: ink, Width: 0.7, Dashes: []vg.Length{1.5, 2.5}}
	label := textStyle(labelSize - 1)
	label.YAlign = text.YTop
	var taken []vg.Length // How far right each row of labels is in use.
	for _, rule := range l.Rules {
		x := toX(rule.At)
		width := label.Width(rule.Label)
		canvas.StrokeLine2(dotted, x, canvas.Min.Y, x, canvas.Max.Y)
		start := x - 4 - width // A step rises to the right, so the left is free.
		if start < canvas.Min.X+2 {
			start = x + 4
		}
		row := slices.IndexFunc(taken, func(end vg.Length) bool { return end < start })
		if row < 0 {
			row = len(taken)
			taken = append(taken, 0)
		}
		taken[row] = start + width + 6
		canvas.FillText(label, vg.Point{X: start, Y: canvas.Max.Y - 2 - vg.Length(row)*12}, rule.Label)
	}
	label.YAlign = text.YBottom
	for _, level := range l.Levels {
		y := toY(level.At)
		canvas.StrokeLine2(draw.LineStyle{Color: ink, Width: 1, Dashes: []vg.Length{6, 3}}, canvas.Min.X, y, canvas.Max.X, y)
		const room = 14 // A line that starts just above the level would cross a label there.
		isTaken := slices.ContainsFunc(l.Series, func(line Line) bool {
			if len(line.Points) == 0 || !drawable(line.Points[0].Value) {
				return false
			}
			above := toY(line.Points[0].Value) - y
			return above >= 0 && above < room
		})
		if isTaken {
			y -= room
		}
		canvas.FillText(label, vg.Point{X: canvas.Min.X + 6, Y: y + 2}, level.Label)
	}
}

package plot

import (
	"image/color"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/internal/interval"
)

// Ranges shows estimates as markers with bars, in panels that share their rows.
// Each panel has its own logarithmic axis.
type Ranges struct {
	Rows   []string
	Panels []Panel
	Legend []Key
	// Lanes is how many marks a row holds, one above the other.
	Lanes int
	// Band, for ratios, is shaded around a line at 1.
	Band interval.Band
	// Percent labels the axis of ratios as changes: 0.9 is -10%.
	Percent bool
}

// Panel is one measure.
type Panel struct {
	Title string
	Marks []Mark
}

// Mark is one estimate.
type Mark struct {
	Row, Lane int
	Style     Style
	interval.Estimate
	Worst float64 // drawn as a cross; 0 for none
}

// Render implements doc.Drawing.
func (r Ranges) Render(format doc.PictureFormat) ([]byte, error) {
	const (
		mostColumns = 3
		frame       = 46
		gap         = 18
	)
	columns := min(len(r.Panels), mostColumns)
	if len(r.Panels) == 4 {
		columns = 2
	}
	rowHeight := lineHeight + vg.Length(max(r.Lanes, 1)-1)*8
	panelHeight := frame + rowHeight*vg.Length(len(r.Rows))
	label := textStyle(labelSize)
	label.XAlign = text.XRight
	label.YAlign = text.YCenter
	names := make([]string, len(r.Rows))
	margin := vg.Length(0)
	for i, row := range r.Rows {
		names[i] = shortened(row, 44)
		margin = max(margin, label.Width(names[i])+10)
	}
	panelWidth := (figureWidth - margin) / vg.Length(columns)
	keys := legend(r.Legend)
	height := keys.height() + panelHeight*vg.Length((len(r.Panels)+columns-1)/columns)
	return render(format, height, func(canvas draw.Canvas) {
		canvas = keys.paint(canvas)
		for i, panel := range r.Panels {
			corner := vg.Point{
				X: margin + panelWidth*vg.Length(i%columns),
				Y: canvas.Max.Y - panelHeight*vg.Length(i/columns+1) + 8,
			}
			area := draw.Canvas{Canvas: canvas.Canvas, Rectangle: vg.Rectangle{
				Min: corner, Max: corner.Add(vg.Point{X: panelWidth - gap, Y: panelHeight - 10}),
			}}
			p := r.plotOf(panel, panelWidth)
			drawPlot(p, area)
			data := p.DataCanvas(area)
			_, toY := p.Transforms(&data)
			for row := 0; row < len(names) && i%columns == 0; row++ {
				canvas.FillText(label, vg.Point{X: margin - 6, Y: toY(-float64(row)) + 1}, names[row])
			}
		}
	})
}

func (r Ranges) plotOf(panel Panel, width vg.Length) *plot.Plot {
	p := newPlot()
	p.Title.Text = shortened(panel.Title, int(width/5.5))
	grid := newGrid()
	grid.Horizontal.Color = nil
	p.Add(grid, rangePainter{r, panel.Marks})
	x := newExtent()
	x.cover(r.Band.Low, r.Band.High)
	for _, mark := range panel.Marks {
		x.cover(mark.Value, mark.Low, mark.High, mark.Worst)
	}
	x.logarithmic(&p.X)
	if r.Percent {
		inPercent(&p.X)
	}
	p.HideY()
	p.Y.Min = 0.5 - float64(len(r.Rows))
	p.Y.Max = 0.5
	return p
}

type rangePainter struct {
	Ranges
	marks []Mark
}

func (r rangePainter) Plot(canvas draw.Canvas, p *plot.Plot) {
	toX, toY := p.Transforms(&canvas)
	shade := func(tint uint8, left, right, bottom, top vg.Length) {
		corners := []vg.Point{{X: left, Y: bottom}, {X: right, Y: bottom}, {X: right, Y: top}, {X: left, Y: top}}
		canvas.FillPolygon(color.NRGBA{A: tint}, corners)
	}
	for row := 0.0; row < float64(len(r.Rows)); row += 2 {
		shade(0x08, canvas.Min.X, canvas.Max.X, toY(-row-0.5), toY(-row+0.5))
	}
	if r.Band.Low > 0 {
		shade(0x18, toX(r.Band.Low), toX(r.Band.High), canvas.Min.Y, canvas.Max.Y)
		canvas.StrokeLine2(draw.LineStyle{Color: ink, Width: 0.6}, toX(1), canvas.Min.Y, toX(1), canvas.Max.Y)
	}
	for _, mark := range r.marks {
		if !drawable(mark.Value) {
			continue
		}
		y := toY(-float64(mark.Row)) + (vg.Length(max(r.Lanes, 1)-1)/2-vg.Length(mark.Lane))*9
		stroke := draw.LineStyle{Color: mark.Style.color, Width: 1.2}
		if drawable(mark.Low) && drawable(mark.High) {
			canvas.StrokeLine2(stroke, toX(mark.Low), y, toX(mark.High), y)
		}
		if drawable(mark.Worst) {
			cross := draw.GlyphStyle{Color: mark.Style.color, Radius: 3.5, Shape: draw.CrossGlyph{}}
			canvas.DrawGlyph(cross, vg.Point{X: toX(mark.Worst), Y: y})
		}
		mark.Style.mark(&canvas, vg.Point{X: toX(mark.Value), Y: y})
	}
}

// Figure gives the ranges a name, a title and a sentence on how to read them. It is empty if no panel has a mark.
func (r Ranges) Figure(name, title, reading string) doc.Figure {
	r.Panels = slices.DeleteFunc(slices.Clone(r.Panels), func(panel Panel) bool { return len(panel.Marks) == 0 })
	if len(r.Panels) == 0 {
		return doc.Figure{}
	}
	return doc.Figure{Name: name, Title: title, Reading: reading, Drawing: r}
}

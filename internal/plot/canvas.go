// Package plot draws with gonum/plot. It knows shapes of data, not what they measure.
// There are two kinds of figure: [Lines], for curves, and [Ranges], for estimates with their intervals.
package plot

import (
	"bytes"
	"fmt"
	"image/color"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgpdf"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/pagebench/pagebench/internal/doc"
	safetext "github.com/pagebench/pagebench/internal/text"
)

const (
	figureWidth vg.Length = 660
	labelSize   vg.Length = 10
	lineHeight  vg.Length = 16
)

var (
	ink       = color.Gray{Y: 0x22}
	faintInk  = color.Gray{Y: 0x80}
	gridColor = color.Gray{Y: 0xe6}
)

// render paints on a canvas of the format.
func render(format doc.PictureFormat, height vg.Length, paint func(draw.Canvas)) ([]byte, error) {
	var canvas vg.CanvasWriterTo
	switch format {
	case doc.SVG:
		canvas = vgsvg.New(figureWidth, height)
	case doc.PNG:
		canvas = vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(figureWidth, height), vgimg.UseDPI(192))}
	case doc.PDF:
		canvas = vgpdf.New(figureWidth, height)
	default:
		return nil, fmt.Errorf("%q is not a picture format; choose svg, png or pdf", format)
	}
	paint(draw.New(canvas))
	var out bytes.Buffer
	_, err := canvas.WriteTo(&out)
	return out.Bytes(), err
}

func textStyle(size vg.Length) text.Style {
	return text.Style{
		Color:   ink,
		Font:    font.Font{Typeface: "Liberation", Variant: "Sans", Size: size},
		Handler: plot.DefaultTextHandler,
	}
}

func newPlot() *plot.Plot {
	p := plot.New()
	p.Title.TextStyle.Font = textStyle(labelSize + 1).Font
	p.Title.Padding = 4
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		axis.Label.TextStyle.Font = textStyle(labelSize).Font
		axis.Tick.Label.Font = textStyle(labelSize - 1).Font
		axis.Color = faintInk
		axis.Tick.Color = faintInk
		axis.Tick.Length = 4
		axis.Padding = 0
		axis.Label.Padding = 3
	}
	return p
}

func newGrid() *plotter.Grid {
	grid := plotter.NewGrid()
	grid.Vertical.Color = gridColor
	grid.Horizontal.Color = gridColor
	return grid
}

// shortened makes outside text safe to draw and keeps it from crowding out the plot.
func shortened(label string, limit int) string {
	chars := []rune(safetext.Printable(label))
	if len(chars) > limit {
		return string(chars[:limit/2]) + "…" + string(chars[len(chars)-limit/2+1:])
	}
	return string(chars)
}

// Key is an entry of a legend.
type Key struct {
	Label string
	Style Style
}

// legend lays keys out in rows above a plot, where they cannot cover data.
type legend []Key

func (l legend) place(visit func(key Key, x vg.Length, row int)) (height vg.Length) {
	const (
		symbol = 26
		gap    = 14
	)
	x := vg.Length(4)
	row := 0
	for _, key := range l {
		key.Label = shortened(key.Label, 48)
		width := symbol + textStyle(labelSize).Width(key.Label)
		if x+width > figureWidth {
			x = 4
			row++
		}
		visit(key, x, row)
		x = x + width + gap
		height = vg.Length(row+1)*lineHeight + 4
	}
	return height
}

func (l legend) height() vg.Length { return l.place(func(Key, vg.Length, int) {}) }

// paint draws the legend at the top, and returns the rest of the canvas.
func (l legend) paint(canvas draw.Canvas) draw.Canvas {
	label := textStyle(labelSize)
	label.YAlign = text.YCenter
	height := l.place(func(key Key, x vg.Length, row int) {
		y := canvas.Max.Y - (vg.Length(row)+0.5)*lineHeight
		canvas.StrokeLine2(key.Style.line(), x, y, x+20, y)
		key.Style.mark(&canvas, vg.Point{X: x + 10, Y: y})
		canvas.FillText(label, vg.Point{X: x + 25, Y: y + 1}, key.Label)
	})
	return draw.Crop(canvas, 0, 0, 0, -height)
}

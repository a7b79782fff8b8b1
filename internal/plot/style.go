package plot

import (
	"cmp"
	"image/color"
	"math"
	"math/bits"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/pagebench/pagebench/results"
)

// Style is a colour and a marker. The marker alone tells series apart where colour cannot.
type Style struct {
	color  color.NRGBA
	shape  shape
	hollow bool
	dashed bool
}

// shape is a regular polygon, or a star where every other corner is drawn in.
type shape struct {
	corners int
	turn    float64 // in corners
	inner   float64
}

var (
	circle   = shape{corners: 16}
	square   = shape{corners: 4, turn: 0.5}
	diamond  = shape{corners: 4}
	up       = shape{corners: 3, turn: 0.75}
	down     = shape{corners: 3, turn: 0.25}
	right    = shape{corners: 3}
	left     = shape{corners: 3, turn: 0.5}
	pentagon = shape{corners: 5, turn: 0.25}
	star     = shape{corners: 10, turn: 0.5, inner: 0.5}
	sparkle  = shape{corners: 8, inner: 0.45}
)

func rgb(hex uint32) color.NRGBA {
	return color.NRGBA{uint8(hex >> 16), uint8(hex >> 8), uint8(hex), 0xff}
}

// The colours are Okabe and Ito's and Paul Tol's, both made for colour-blind readers.
var (
	// Neutral is for what belongs to no page size.
	Neutral = Style{color: rgb(0x777777), shape: circle}
	// Good and Bad are for a change in either direction.
	Good = Style{color: rgb(0x0072b2), shape: down}
	Bad  = Style{color: rgb(0xd55e00), shape: up}

	baseStyle = Style{color: rgb(0x222222), shape: circle}
	// sizeStyles starts at 16K and doubles.
	sizeStyles = []Style{
		{color: rgb(0x56b4e9), shape: down}, {color: rgb(0x999933), shape: left}, {color: rgb(0x009e73), shape: right},
		{color: rgb(0xcc79a7), shape: pentagon}, {color: rgb(0x332288), shape: sparkle}, {color: rgb(0x882255), shape: down},
		{color: rgb(0x44aa99), shape: star}, {color: rgb(0x0072b2), shape: up}, {color: rgb(0xaa4499), shape: left},
		{color: rgb(0x117733), shape: up}, {color: rgb(0xcc6677), shape: right},
	}
	// poolColors has the sizes that Linux's architectures have; the rest are grey.
	poolColors = map[results.Size]uint32{
		64 * results.KiB:  0x6699cc,
		2 * results.MiB:   0xd55e00,
		8 * results.MiB:   0xaa4499,
		16 * results.MiB:  0x44aa99,
		32 * results.MiB:  0x117733,
		256 * results.MiB: 0x999933,
		512 * results.MiB: 0xcc6677,
		results.GiB:       0x661100,
		2 * results.GiB:   0x332288,
		16 * results.GiB:  0x56b4e9,
	}
)

// StyleOf depends on the name alone, so that a page size looks the same in every report.
func StyleOf(pages results.Pages, basePage results.Size) Style {
	size := pages.Size()
	doublings := bits.Len64(uint64(size/(16*results.KiB))) - 1
	var style Style
	switch {
	case pages.Requested() == results.Default:
		style = Style{color: rgb(0xe69f00), shape: square}
	case size == 0:
		style = sizeStyles[len(pages.Requested())%len(sizeStyles)]
		style.shape = square
		if pages.Requested() == results.DISM {
			style.color = rgb(0x882255)
		}
	case size == basePage || doublings < 0:
		style = baseStyle
	case pages.Mechanism() == results.Hugetlb:
		style = Style{color: rgb(cmp.Or(poolColors[size], 0x777777)), shape: diamond}
	default:
		style = sizeStyles[doublings%len(sizeStyles)]
	}
	if pages != pages.Requested() {
		return style.Hollow().Dashed()
	}
	return style
}

// Detail returns the style of the nth series that only adds detail to another.
func Detail(n int) Style {
	shapes := []shape{circle, square, diamond}
	return Style{color: Neutral.color, shape: shapes[n%len(shapes)], hollow: true}
}

// Hollow returns the style with an open marker.
func (s Style) Hollow() Style {
	s.hollow = true
	return s
}

// Filled returns the style with a solid marker.
func (s Style) Filled() Style {
	s.hollow = false
	return s
}

// Dashed returns the style with a dashed line.
func (s Style) Dashed() Style {
	s.dashed = true
	return s
}

// Unmarked returns the style without a marker.
func (s Style) Unmarked() Style {
	s.shape = shape{}
	return s
}

func (s Style) line() draw.LineStyle {
	line := draw.LineStyle{Color: s.color, Width: 1.2}
	if s.dashed {
		line.Dashes = []vg.Length{4, 3}
	}
	return line
}

func (s Style) band() color.Color {
	s.color.A = 0x28
	return s.color
}

func (s Style) mark(canvas *draw.Canvas, at vg.Point) {
	if s.shape.corners == 0 {
		return
	}
	radius := 2.6 + 5/float64(s.shape.corners) + 2.5*s.shape.inner // So that all look equally large.
	var outline []vg.Point
	for corner := 0; corner <= s.shape.corners; corner++ {
		reach := radius
		if corner%2 == 1 && s.shape.inner > 0 {
			reach *= s.shape.inner
		}
		y, x := math.Sincos(2 * math.Pi * (float64(corner) + s.shape.turn) / float64(s.shape.corners))
		outline = append(outline, at.Add(vg.Point{X: vg.Length(reach * x), Y: vg.Length(reach * y)}))
	}
	if !s.hollow {
		canvas.FillPolygon(s.color, outline)
		return
	}
	canvas.FillPolygon(color.White, outline)
	canvas.StrokeLines(draw.LineStyle{Color: s.color, Width: 1}, outline)
}

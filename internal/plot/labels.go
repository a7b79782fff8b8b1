package plot

import (
	"cmp"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// drawPlot draws the plot without the labels that have no room. To limit their number is not enough:
// even steps crowd together at the high end of a logarithmic axis, and some labels are longer than others.
func drawPlot(p *plot.Plot, area draw.Canvas) {
	const gap = 4 // between labels that stand side by side
	data := p.DataCanvas(area)
	toX, toY := p.Transforms(&data)
	dropCrowded(&p.X, toX, func(label string) vg.Length { return p.X.Tick.Label.Width(label) + gap })
	dropCrowded(&p.Y, toY, p.Y.Tick.Label.Height)
	p.Draw(area)
}

// dropCrowded keeps each tick whose label is clear of those kept before it.
// The tick at 1 is the first to be kept, since ratios are read against it.
func dropCrowded(axis *plot.Axis, place func(float64) vg.Length, size func(label string) vg.Length) {
	ticks := axis.Tick.Marker.Ticks(axis.Min, axis.Max)
	var kept []plot.Tick
	if one := slices.IndexFunc(ticks, func(tick plot.Tick) bool { return isOne(tick.Value) }); one >= 0 {
		kept = append(kept, ticks[one])
	}
	for _, tick := range ticks {
		isCrowded := slices.ContainsFunc(kept, func(other plot.Tick) bool {
			apart := place(max(tick.Value, other.Value)) - place(min(tick.Value, other.Value))
			return apart < (size(tick.Label)+size(other.Label))/2
		})
		if !isCrowded {
			kept = append(kept, tick)
		}
	}
	slices.SortFunc(kept, func(a, b plot.Tick) int { return cmp.Compare(a.Value, b.Value) })
	axis.Tick.Marker = plot.ConstantTicks(kept)
}

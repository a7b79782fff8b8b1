package plot

import (
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"testing"

	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/internal/interval"
)

var svgText = regexp.MustCompile(`<text x="([-\d.]+)"[^>]*>([^<]+)</text>`)

func TestTheLabelsOfAnAxisNeverOverlap(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 300 {
		ratio := interval.Estimate{Value: 1, Low: math.Exp(-2 * random.Float64()), High: math.Exp(2 * random.Float64())}
		panels := make([]Panel, 1+random.IntN(3))
		for i := range panels {
			panels[i].Marks = []Mark{{Style: baseStyle, Estimate: ratio}}
		}
		figure := Ranges{Rows: []string{""}, Panels: panels, Band: interval.Band{Low: 0.98, High: 1.02}, Percent: true}
		svg, err := figure.Render(doc.SVG)
		if err != nil {
			t.Fatal(err)
		}
		var shown []string
		end := math.Inf(-1)
		for _, found := range svgText.FindAllStringSubmatch(string(svg), -1) {
			start, _ := strconv.ParseFloat(found[1], 64)
			label := found[2]
			if start < end {
				t.Fatalf("from %g to %g, %s overlaps the last of %v", ratio.Low, ratio.High, label, shown)
			}
			end = start + float64(textStyle(labelSize-1).Width(label))
			shown = append(shown, label)
		}
		if len(shown) < 2*len(panels) || !slices.Contains(shown, "0") {
			t.Fatalf("from %g to %g, the labels are only %v", ratio.Low, ratio.High, shown)
		}
	}
}

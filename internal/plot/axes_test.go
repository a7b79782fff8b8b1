package plot

import (
	"math"
	"strings"
	"testing"

	"gonum.org/v1/plot"

	"github.com/pagebench/pagebench/results"
)

func labels(ticks []plot.Tick) string {
	var all []string
	for _, tick := range ticks {
		all = append(all, tick.Label)
	}
	return strings.Join(all, ", ")
}

func TestRoundTicks(t *testing.T) {
	tests := []struct {
		low, high float64
		want      string
	}{
		{0.9, 120, "1, 2, 5, 10, 20, 50, 100"},
		{0.9, 2e6, "1, 10, 100, 1000, 10000, 100000, 1000000"},
		{0.78, 1.12, "0.8, 0.9, 1, 1.1"},
		{0.41, 1.76, "0.5, 1, 1.5"},
	}
	for _, test := range tests {
		if got := labels(roundTicks(test.low, test.high)); got != test.want {
			t.Errorf("ticks from %g to %g: %s, want %s", test.low, test.high, got, test.want)
		}
	}
}

func TestAnAxisInBytes(t *testing.T) {
	axis := plot.Axis{Min: 3000, Max: 3e6}
	inBytes(&axis, 5)
	if got := labels(axis.Tick.Marker.Ticks(axis.Min, axis.Max)); got != "4 KiB, 16 KiB, 64 KiB, 256 KiB, 1 MiB" {
		t.Errorf("labels = %s", got)
	}
}

func TestAnAxisInPercent(t *testing.T) {
	axis := plot.Axis{Min: 0.78, Max: 1.12}
	axis.Tick.Marker = plot.ConstantTicks(roundTicks(axis.Min, axis.Max))
	inPercent(&axis)
	if got := labels(axis.Tick.Marker.Ticks(axis.Min, axis.Max)); got != "-20%, -10%, 0, +10%" {
		t.Errorf("labels = %s", got)
	}
}

func TestAnExtentIgnoresWhatALogarithmicAxisCannotShow(t *testing.T) {
	covered := newExtent()
	covered.cover(0, -1, math.NaN(), math.Inf(1), 2, 5)
	if covered != (extent{2, 5}) {
		t.Errorf("extent = %v", covered)
	}
}

func TestEverySizeOfAHostHasItsOwnStyle(t *testing.T) {
	seen := map[Style]results.Pages{}
	all := []results.Pages{"default", "4K", "4K#2", "hugetlb:2M", "hugetlb:1G"}
	for size := 16 * results.KiB; size <= 2*results.MiB; size *= 2 {
		all = append(all, results.THP.Pages(size))
	}
	for _, pages := range all {
		style := StyleOf(pages, 4*results.KiB)
		if other, taken := seen[style]; taken {
			t.Errorf("%s looks like %s", pages, other)
		}
		seen[style] = pages
	}
}

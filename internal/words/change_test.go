package words

import (
	"math"
	"testing"

	"github.com/pagebench/pagebench/internal/interval"
)

func ratio(value, low, high float64) interval.Estimate {
	return interval.Estimate{Value: value, Low: low, High: high}
}

func TestChange(t *testing.T) {
	for _, test := range []struct {
		scale Scale
		ratio interval.Estimate
		want  string
	}{
		{Time, ratio(0.91, 0.89, 0.94), "9% less time (6% to 11%)"},
		{Time, ratio(1.25, 1.2, 1.3), "25% more time (20% to 30%)"},
		{Time, ratio(0.99, 0.96, 1.004), "1% less time (4% less to 0.4% more)"},
		{Time, ratio(0.025, 0.02, 0.04), "40 times quicker (25 to 50)"},
		{Time, ratio(12.4, 11, 14), "12 times slower (11 to 14)"},
		{Time, ratio(0.25, 0.05, 1.2), "75% less time (95% less to 20% more)"},
		{Amount, ratio(512, 512, 512), "512 times more"},
		{Level, ratio(2.5, math.NaN(), math.NaN()), "2.5 times higher"},
	} {
		if got := test.scale.Change(test.ratio); got != test.want {
			t.Errorf("%v: %q, want %q", test.ratio, got, test.want)
		}
	}
}

func TestRange(t *testing.T) {
	for want, estimate := range map[string]interval.Estimate{
		"between 1% and 7% less time":      ratio(0.96, 0.93, 0.99),
		"between 3% less and 2% more time": ratio(0.995, 0.97, 1.02),
		"between 1% and 7% more time":      ratio(1.04, 1.01, 1.07),
		"4% less time":                     ratio(0.96, 0.959, 0.961),
	} {
		if got := Time.Range(estimate); got != want {
			t.Errorf("%v: %q, want %q", estimate, got, want)
		}
	}
}

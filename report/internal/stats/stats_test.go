package stats

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/floats/scalar"

	"github.com/pagebench/pagebench/internal/interval"
)

func near(t *testing.T, name string, got, want float64) {
	t.Helper()
	if !scalar.EqualWithinRel(got, want, 1e-6) {
		t.Errorf("%s = %.10g, want %.10g", name, got, want)
	}
}

// The data are those of R's example for wilcox.test, from Hollander and Wolfe (1973).
// Expected values are SciPy's, or by enumeration with NumPy.
var (
	pairs = floats.SubTo(make([]float64, 9),
		[]float64{1.83, 0.50, 1.62, 2.48, 1.68, 1.88, 1.55, 3.06, 1.30},
		[]float64{0.878, 0.647, 0.598, 2.05, 1.06, 1.29, 1.06, 3.14, 1.29})
	term  = []float64{0.80, 0.83, 1.89, 1.04, 1.45, 1.38, 1.91, 1.64, 0.73, 1.46}
	early = []float64{1.15, 0.88, 0.90, 0.74, 1.21}
)

func ranks(n int, from float64) []float64 {
	return floats.Span(make([]float64, n), from, from+float64(n-1))
}

func TestAgainstIndependentValues(t *testing.T) {
	mean := MeanCI(pairs)
	near(t, "mean, low", mean.Low, 0.10377871229647023)
	near(t, "Student", OneSampleTTestP(pairs, 0.1), 0.023984746385996503)
	near(t, "ranks", MannWhitneyP(term, early, 0), 0.1272061272061272)
	near(t, "ranks, shifted", MannWhitneyP(term, early, 0.2), 0.297036297036297)
	near(t, "ranks, large", MannWhitneyP(ranks(30, 5.5), ranks(30, 0), 0), 0.013543159194147968)
	near(t, "ranks, apart", MannWhitneyP(ranks(10, 100), ranks(10, 0), 0), 1.0/184756)
	near(t, "ranks, all tied", MannWhitneyP([]float64{1, 1, 1}, []float64{1, 1, 1}, 0), 1)
	intercept, slope := WeightedLine([]float64{1, 2, 4, 8}, []float64{13, 15.5, 23, 33})
	near(t, "intercept", intercept, 9.98521765)
	near(t, "slope", slope, 2.9684878)
	if got := Holm([]float64{0.01, 0.04, 0.03, 0.005}); !floats.EqualApprox(got, []float64{0.03, 0.06, 0.06, 0.02}, 1e-12) {
		t.Errorf("Holm = %v", got)
	}
}

func TestCriticalRanksMatchTheTables(t *testing.T) {
	for n, want := range map[int]float64{6: 1, 10: 2, 20: 6, 100: 40, 1000: 469} {
		got := MedianCI(ranks(n, 1))
		if got != (interval.Estimate{Value: float64(n+1) / 2, Low: want, High: float64(n+1) - want}) {
			t.Errorf("median, n = %d: %v, want ranks from %g", n, got, want)
		}
	}
	if MedianCI(ranks(5, 1)).Bounded() || MeanCI([]float64{1}).Bounded() {
		t.Error("too few samples gave an interval")
	}
}

func TestTheIntervalOfTwoMediansCoversTheTruth(t *testing.T) {
	const tries = 4000
	random := rand.New(rand.NewPCG(3, 4))
	shapes := map[string]func() float64{"normal": random.NormFloat64, "skewed": random.ExpFloat64}
	for _, name := range []string{"normal", "skewed"} {
		for _, count := range []int{3, 5, 6, 10, 20, 100} {
			draw := func() []float64 {
				values := make([]float64, count)
				for i := range values {
					values[i] = math.Exp(shapes[name]() / 10)
				}
				return sorted(values)
			}
			var missed, farOut int
			for range tries {
				x := draw()
				y := draw()
				standardError, freedom := MedianRatioStdErr(x, y)
				p := TTestP(math.Abs(math.Log(Median(x)/Median(y))), standardError, freedom)
				if p < 0.025 {
					missed++
				}
				if p < 0.0025 {
					farOut++
				}
			}
			if missed > tries*6/100 || missed < tries/100 || farOut > tries*8/1000 {
				t.Errorf("%d %s values: of %d intervals, %d miss at 95%% and %d at 99.5%%", count, name, tries, missed, farOut)
			}
		}
	}
}

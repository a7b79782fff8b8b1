package gate

import (
	"math"
	"testing"

	"github.com/pagebench/pagebench/report/internal/gobench"
	"github.com/pagebench/pagebench/report/internal/scripted"
	"github.com/pagebench/pagebench/report/internal/verdict"
	"github.com/pagebench/pagebench/results"
)

const threshold = 0.05

// fiveRuns lie within 0.2% of the access time.
func fiveRuns(nanoseconds float64) []*Run {
	var runs []*Run
	for _, factor := range []float64{0.998, 0.999, 1, 1.001, 1.002} {
		run := scripted.New("db1", 10).Time("4K", results.Chase, func(int) float64 { return factor * nanoseconds })
		runs = append(runs, NewRun(run.Run))
	}
	return runs
}

func TestQuietRunsAreJudgedAtTheThreshold(t *testing.T) {
	verdicts := map[float64]verdict.Verdict{
		90: verdict.Faster, 100: verdict.Same, 104: verdict.Same, 105: verdict.Inconclusive, 106: verdict.Slower,
	}
	for now, want := range verdicts {
		result, err := Runs(fiveRuns(100), fiveRuns(now), threshold)
		if err != nil {
			t.Fatal(err)
		}
		change := result.Changes[0]
		if change.Verdict != want || math.Abs(change.Ratio.Value-now/100) > 1e-9 || math.Abs(change.New-now) > 0.01 {
			t.Errorf("from 100 to %g: %s, ratio %g, new value %g; want %s", now, change.Verdict, change.Ratio.Value, change.New,
				want)
		}
	}
}

func TestOneRunASideFallsBackOnTheAllowance(t *testing.T) {
	result, err := Runs(fiveRuns(100)[:1], fiveRuns(110)[:1], threshold)
	if err != nil {
		t.Fatal(err)
	}
	change := result.Changes[0]
	if change.Verdict != verdict.Inconclusive || math.Abs(change.standardError-0.08*math.Sqrt2) > 1e-9 {
		t.Errorf("%s with a standard error of %g; want inconclusive, with that of two runs that scatter by 8%%",
			change.Verdict, change.standardError)
	}
}

func TestAFallingRateIsARisingCost(t *testing.T) {
	old := &gobench.Series{HigherBetter: true, Values: []float64{99, 100, 101}}
	now := &gobench.Series{HigherBetter: true, Values: []float64{49.5, 50, 50.5}}
	change := independent("Copy", old, now, threshold)
	if change.Ratio.Value != 2 || change.slowerP > 0.001 || change.fasterP < 0.5 {
		t.Errorf("ratio %g, p-values %g for slower and %g for faster", change.Ratio.Value, change.slowerP, change.fasterP)
	}
}

func TestCountsThatCanBeZero(t *testing.T) {
	tests := []struct {
		old, now []float64
		want     verdict.Verdict
	}{
		{[]float64{0, 0, 0}, []float64{0, 0, 0}, verdict.Same},
		{[]float64{0, 0, 0}, []float64{1, 1, 2}, verdict.Slower},
		{[]float64{1, 1, 2}, []float64{0, 0, 0}, verdict.Faster},
		{[]float64{0, 0, 0}, []float64{0, 1, 1}, verdict.Inconclusive},
		{[]float64{0, 0}, []float64{1, 1}, verdict.Inconclusive},
	}
	for _, test := range tests {
		change := independent("Allocs", &gobench.Series{Values: test.old}, &gobench.Series{Values: test.now}, threshold)
		if change.Verdict != test.want {
			t.Errorf("from %v to %v: %s, want %s", test.old, test.now, change.Verdict, test.want)
		}
	}
}

func TestTheSmallestDetectableRatio(t *testing.T) {
	// From a table of t with 10 degrees of freedom: 2.764 at 99%, and 0.879 at 80%.
	want := 1.05 * math.Exp((2.764+0.879)*0.02)
	got := Change{standardError: 0.02, freedom: 10}.smallest(threshold, 1, 5)
	if math.Abs(got-want) > 1e-4 {
		t.Errorf("ratio = %g, want %g", got, want)
	}
}

func TestAnArmIsReliableFromEightRoundsInTen(t *testing.T) {
	for counted, want := range map[int]bool{0: false, 7: false, 8: true} {
		if got := (outcome{tried: 10, counted: counted}).reliable(); got != want {
			t.Errorf("%d rounds in 10: reliable = %t", counted, got)
		}
	}
}

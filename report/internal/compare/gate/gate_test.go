package gate

import (
	"math"
	"strings"
	"testing"

	"github.com/pagebench/pagebench/report/internal/compare/gobench"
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
		result, err := Runs(fiveRuns(100), fiveRuns(now), threshold, Noise{})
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

func TestTheIntervalFollowsTheSourceOfTheNoise(t *testing.T) {
	// From a table of t at 97.5%: 2.042 with 30 degrees of freedom, and 2.776 with 4.
	tests := []struct {
		oldRuns       int
		stated        Noise
		want          Noise
		marginOfError float64
	}{
		{1, Noise{}, Noise{Assumed, 0.1}, 2.042 * 0.1 * math.Sqrt2},
		{1, Noise{Stated, 0.01}, Noise{Stated, 0.01}, 2.042 * 0.01 * math.Sqrt2},
		{5, Noise{}, Noise{Measured, 0.00158}, 2.776 * 0.00158 * math.Sqrt(1.2)},
	}
	for _, test := range tests {
		result, err := Runs(fiveRuns(100)[:test.oldRuns], fiveRuns(101)[:1], threshold, test.stated)
		if err != nil {
			t.Fatal(err)
		}
		ratio := result.Changes[0].Ratio
		marginOfError := math.Log(ratio.High / ratio.Value)
		sameNoise := result.Noise.Source == test.want.Source && math.Abs(result.Noise.Deviation-test.want.Deviation) < 1e-5
		if !sameNoise || math.Abs(marginOfError/test.marginOfError-1) > 0.002 {
			t.Errorf("noise %v and a reach of %g; want %v and %g", result.Noise, marginOfError, test.want, test.marginOfError)
		}
	}
}

func TestAStatedNoiseIsCheckedAgainstTheRuns(t *testing.T) {
	for stated, want := range map[float64]string{0.0005: "Expect false alarms", 0.002: "", 0.05: "Lower it"} {
		result, err := Runs(fiveRuns(100), fiveRuns(101)[:1], threshold, Noise{Stated, stated})
		if err != nil {
			t.Fatal(err)
		}
		warnings := strings.Join(result.Warnings, " ")
		if !strings.Contains(warnings, want) || (want == "") != (warnings == "") {
			t.Errorf("runs that differ by 0.16%%, with a noise of %g: %q", stated, warnings)
		}
	}
}

func TestOnlyABoundThatClaimsAChangeIsMadeCautious(t *testing.T) {
	// From a table of t with 10 degrees of freedom: 2.228 at 97.5%, and 4.144 at 99.9%.
	tests := []struct {
		shift, low, high float64
		want             verdict.Verdict
	}{
		{0.01, -0.01228, 0.03228, verdict.Same},
		{0.08, 0.03856, 0.10228, verdict.Inconclusive},
		{0.10, 0.05856, 0.12228, verdict.Slower},
		{-0.10, -0.12228, -0.05856, verdict.Faster},
	}
	for _, test := range tests {
		ratio := logRatioEstimate{test.shift, 0.01, 10}.ratio(threshold, 0.001)
		logs := ratio.Map(math.Log)
		if math.Abs(logs.Low-test.low) > 1e-5 || math.Abs(logs.High-test.high) > 1e-5 || judge(ratio, threshold) != test.want {
			t.Errorf("a shift of %g: %v, %s", test.shift, logs, judge(ratio, threshold))
		}
	}
}

func TestAShortRunWidensOnlyItsOwnSide(t *testing.T) {
	long := observation{variance: 1e-4, rounds: 40}
	short := observation{variance: 7e-4, rounds: 6}
	// Of the 9e-4 from run to run, the rounds explain 3e-4 on average.
	got := sample{[]observation{long, long}, []observation{short}}.estimate(varianceEstimate{9e-4, 2})
	want := math.Sqrt((6e-4+1e-4)/2 + (6e-4 + 7e-4))
	if math.Abs(got.standardError-want) > 1e-12 {
		t.Errorf("standard error = %g, want %g", got.standardError, want)
	}
}

var oneBenchmark = lineRule{threshold: threshold, alpha: FalseAlarms}

func TestAFallingRateIsARisingCost(t *testing.T) {
	old := &gobench.Series{HigherBetter: true, Values: []float64{99, 100, 101}}
	now := &gobench.Series{HigherBetter: true, Values: []float64{49.5, 50, 50.5}}
	change := oneBenchmark.compare("Copy", old, now)
	if change.Ratio.Value != 2 || change.Verdict != verdict.Slower {
		t.Errorf("ratio %g, %s", change.Ratio.Value, change.Verdict)
	}
}

func TestOneWildLineDoesNotWidenTheInterval(t *testing.T) {
	old := &gobench.Series{Values: []float64{2, 2.02, 1.98, 2.01, 1.99, 2.03, 1.97, 2, 2.01, 1.99, 40}}
	now := new(gobench.Series)
	for _, value := range old.Values {
		now.Values = append(now.Values, 1.5*value)
	}
	change := oneBenchmark.compare("Get", old, now)
	if change.Verdict != verdict.Slower || change.Ratio.Low < 1.45 || change.Ratio.High > 1.55 || change.Detectable > 1.1 {
		t.Errorf("%s, ratio %v, detects %g", change.Verdict, change.Ratio, change.Detectable)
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
		change := oneBenchmark.compare("Allocs", &gobench.Series{Values: test.old}, &gobench.Series{Values: test.now})
		if change.Verdict != test.want {
			t.Errorf("from %v to %v: %s, want %s", test.old, test.now, change.Verdict, test.want)
		}
	}
}

func TestTheSmallestDetectableRatio(t *testing.T) {
	// From a table of t with 10 degrees of freedom: 2.764 at 99%, and 0.879 at 80%.
	want := 1.05 * math.Exp((2.764+0.879)*0.02)
	got := logRatioEstimate{standardError: 0.02, freedom: 10}.detectable(threshold, 0.01)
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

func TestChaseIsReadAgainstTheOtherAccessWorkloads(t *testing.T) {
	// A neighbour moves the three access workloads by up to 15%, and leaves the kernel's work alone.
	crowded := func(neighbour, chase float64) *Run {
		run := scripted.New("db1", 10)
		factors := map[results.Workload]float64{
			results.Chase: neighbour * chase, results.Random: neighbour, results.Stream: neighbour,
			results.Touch: 1, results.Lock: 1, results.Unlock: 1,
		}
		for workload, factor := range factors {
			run.Time("4K", workload, func(round int) float64 { return factor * scripted.Near(100)(round) })
		}
		return NewRun(run.Run)
	}
	baseline := []*Run{crowded(0.85, 1), crowded(0.95, 1), crowded(1, 1), crowded(1.05, 1), crowded(1.15, 1)}
	for chase, want := range map[float64]int{1: 0, 1.25: 1} {
		result, err := Runs(baseline, []*Run{crowded(1.1, chase)}, threshold, Noise{})
		if err != nil {
			t.Fatal(err)
		}
		if len(result.Regressions) != want {
			t.Errorf("chase times %g: %+v", chase, result.Regressions)
		}
	}
}

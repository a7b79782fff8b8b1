package analysis

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/pagebench/pagebench/report/internal/run/decision"
	"github.com/pagebench/pagebench/report/internal/scripted"
	"github.com/pagebench/pagebench/report/internal/verdict"
	"github.com/pagebench/pagebench/results"
)

func against4K(t *testing.T, a *Analysis, workload results.Workload) Comparison {
	t.Helper()
	comparison, found := a.Comparison(scripted.Arm("thp:2M"), TimeOf(workload), "4K")
	if !found {
		t.Fatalf("no comparison of %s", workload)
	}
	return comparison
}

func pair(rounds int, base, large func(int) float64) scripted.Run {
	return scripted.New("h", rounds).Time("4K", results.Chase, base).Time("thp:2M", results.Chase, large)
}

func TestVerdicts(t *testing.T) {
	drift := func(factor float64) func(int) float64 {
		return func(round int) float64 { return scripted.Near(100*factor)(round) * float64(10+round) }
	}
	for _, test := range []struct {
		name string
		run  scripted.Run
		want verdict.Verdict
	}{
		{"faster", pair(10, scripted.Near(100), scripted.Near(80)), verdict.Faster},
		{"slower", pair(10, scripted.Near(100), scripted.Near(125)), verdict.Slower},
		{"real, but under 2%", pair(10, func(int) float64 { return 100 }, func(int) float64 { return 99 }), verdict.Same},
		{"noisy", pair(10, scripted.Near(100), func(round int) float64 { return 70 + 60*float64(round%2) }),
			verdict.Inconclusive},
		{"under drift", pair(10, drift(1), drift(0.9)), verdict.Faster},
		{"five rounds", pair(5, scripted.Near(100), scripted.Near(10)), verdict.Inconclusive},
		{"one round", pair(1, scripted.Near(100), scripted.Near(100)), verdict.Inconclusive},
		{"many rounds", pair(400, scripted.Near(100), scripted.Near(95)), verdict.Faster},
	} {
		if got := against4K(t, Of(test.run.Run), results.Chase); got.Verdict != test.want {
			t.Errorf("%s: %s at %v, want %s", test.name, got.Verdict, got.Ratio, test.want)
		}
	}
}

func TestArmsWhollyApartAreNeverInconclusive(t *testing.T) {
	for slowRounds := 0; slowRounds <= 10; slowRounds++ {
		run := scripted.New("h", 10).Time("4K", results.Touch, scripted.Near(162)).
			Time("thp:2M", results.Touch, func(round int) float64 {
				if round <= slowRounds {
					return scripted.Near(70)(round)
				}
				return scripted.Near(4)(round)
			})
		for other := range 599 { // As many comparisons as ten rounds are ever planned for.
			name := results.Workload(fmt.Sprint("other", other))
			run.Time("4K", name, scripted.Near(100)).Time("thp:2M", name, scripted.Near(100))
		}
		if got := against4K(t, Of(run.Run), results.Touch); got.Verdict != verdict.Faster {
			t.Errorf("%d rounds in the slow cluster: %s at %v", slowRounds, got.Verdict, got.Ratio)
		}
	}
}

func noises(random *rand.Rand) map[string]func(round int) float64 {
	return map[string]func(int) float64{
		"skewed":       func(int) float64 { return 1 + 0.3*random.ExpFloat64() },
		"two clusters": func(int) float64 { return math.Exp(0.02*random.NormFloat64()) * float64(1+9*random.IntN(2)) },
		"drifting":     func(round int) float64 { return math.Exp(0.05*random.NormFloat64() + 0.04*float64(round)) },
	}
}

func TestIntervalsCoverTheTrueRatio(t *testing.T) {
	const (
		simulations = 2000
		truth       = 0.8
	)
	for _, name := range []string{"skewed", "two clusters", "drifting"} {
		noise := noises(rand.New(rand.NewPCG(1, 2)))[name]
		covered := 0
		for range simulations {
			var arm, baseline []float64
			for round := range 10 {
				arm = append(arm, truth*noise(round))
				baseline = append(baseline, noise(round))
			}
			if ratio := pairedComparison(arm, baseline, decision.ReusedPages).Ratio; ratio.Low <= truth && truth <= ratio.High {
				covered++
			}
		}
		t.Logf("%s noise: %.1f%% covered", name, 100*float64(covered)/simulations)
		if covered < simulations*93/100 {
			t.Errorf("%s noise: %d of %d intervals cover the truth", name, covered, simulations)
		}
	}
}

func TestFalseAlarmsAreRareOverAWholeReport(t *testing.T) {
	const reports = 200
	for _, name := range []string{"skewed", "two clusters", "drifting"} {
		noise := noises(rand.New(rand.NewPCG(3, 4)))[name]
		alarmed := 0
		for range reports {
			run := scripted.New("h", 10)
			for workload := range 40 {
				name := results.Workload(fmt.Sprint(workload))
				run.Time("4K", name, noise).Time("4K#2", name, noise)
			}
			if slices.ContainsFunc(Of(run.Run).Comparisons,
				func(c Comparison) bool { return c.Verdict == verdict.Faster || c.Verdict == verdict.Slower }) {
				alarmed++
			}
		}
		if alarmed > reports*2/100 {
			t.Errorf("%s noise: %d of %d reports have a false alarm", name, alarmed, reports)
		}
	}
}

func TestPagesThatWereNotObtainedGetNoClaim(t *testing.T) {
	missed := results.Sample{Workload: results.Chase, Metric: results.Time, WorkingSetBytes: scripted.RegionBytes,
		Unit: results.NsPerAccess, Obtained: 0.89}
	a := Of(scripted.New("h", 10).Time("4K", results.Chase, scripted.Near(100)).
		Add(scripted.Arm("thp:2M"), missed, scripted.Near(50)).Run)
	if len(a.Comparisons) != 0 || a.Decision().Reason != decision.NoLargePage {
		t.Errorf("claims were made: %+v, %+v", a.Comparisons, a.Decisions)
	}
	if len(a.Skipped) != 1 || !strings.Contains(a.Skipped[0].Reason, "accepted the advice but delivered 4K") ||
		a.Findings[0].Code() != NotObtainedCode {
		t.Errorf("skipped %+v, findings %+v", a.Skipped, a.Findings)
	}
	if figure := a.Figures[1]; figure.Counted || figure.Obtained != 0.89 || figure.Rounds != 10 {
		t.Errorf("the samples are not kept and shown: %+v", figure)
	}
}

func TestWhatIsNotJudged(t *testing.T) {
	run := scripted.New("h", 10)
	for i, pages := range []results.Pages{"4K", "thp:2M"} {
		for _, sample := range []results.Sample{
			{Workload: results.Sparse, Metric: results.Resident, Unit: results.Bytes},
			{Workload: results.Unlock, Metric: results.Time, Unit: results.MsPerGiB, Caveat: []string{"", "no lock"}[i]},
			{Workload: results.Lock, Metric: results.Time, Unit: results.MsPerGiB, WorkingSetBytes: results.Size(1 + i)},
			{Workload: results.TLB, Metric: results.Time, Unit: results.NsPerAccess, WorkingSetBytes: 4096},
		} {
			sample.Obtained = 1
			run.Add(scripted.Arm(pages), sample, scripted.Near(float64(100+900*i)))
		}
	}
	var got []string
	for _, comparison := range Of(run.Run).Comparisons {
		got = append(got, fmt.Sprintf("%s %.0f %q", comparison.Workload, comparison.Ratio.Value, comparison.Verdict))
	}
	if want := []string{`sparse 10 ""`, `unlock 10 ""`}; !slices.Equal(got, want) {
		t.Errorf("comparisons = %q, want %q", got, want)
	}
}

// recommended returns the size to use, or is empty.
func recommended(run scripted.Run) results.Pages {
	d := Of(run.Run).Decision()
	if d.Outcome != decision.Use {
		return ""
	}
	return d.Featured.Pages
}

func TestAdviceIsRelativeToTheDefault(t *testing.T) {
	for _, test := range []struct {
		name                   string
		standard, chase, other float64
		want                   results.Pages
	}{
		{"a gain over the default", 100, 60, 100, "thp:2M"},
		{"the default has the gain already", 60, 60, 100, ""},
		{"a gain and a loss", 100, 60, 130, ""},
	} {
		run := pair(10, scripted.Near(100), scripted.Near(test.chase)).
			Time(results.Default, results.Chase, scripted.Near(test.standard)).
			Time(results.Default, results.Stream, scripted.Near(100)).Time("thp:2M", results.Stream, scripted.Near(test.other))
		if got := recommended(run); got != test.want {
			t.Errorf("%s: use %q, want %q", test.name, got, test.want)
		}
		run.Host.Emulated = true
		if recommended(run) != "" {
			t.Errorf("%s: an emulated run got advice", test.name)
		}
	}
}

func TestOnlyAControlIsACandidateWithThePagesOfDefault(t *testing.T) {
	for pages, want := range map[results.Pages]results.Pages{"4K": "", "4K#2": "4K#2"} {
		run := scripted.New("h", 10).Time(results.Default, results.Chase, scripted.Near(100)).
			Time(pages, results.Chase, scripted.Near(60))
		if got := recommended(run); got != want {
			t.Errorf("%s: use %q, want %q", pages, got, want)
		}
	}
}

func TestRepeatedTrialsAreNotComparedWithTheirSource(t *testing.T) {
	run := pair(10, scripted.Near(100), scripted.Near(80)).Time(results.Default, results.Chase, scripted.Near(100))
	for i, trial := range run.Trials {
		if trial.Pages == "4K" && trial.Round > 1 {
			run.Trials[i].MeasuredAs = results.Default
		}
	}
	a := Of(run.Run)
	var got []string
	for _, c := range a.Comparisons {
		got = append(got, fmt.Sprintf("%s/%s %d %s", c.Pages, c.Baseline, c.Rounds, c.BaselineMeasuredAs))
	}
	want := []string{"4K/default 1 ", "thp:2M/4K 10 default", "thp:2M/default 10 ", "default/4K 1 "}
	if !slices.Equal(got, want) || !hasFinding(a, MeasuredAsCode, "stand for those of 4K") {
		t.Errorf("comparisons = %q, findings = %v", got, a.Findings)
	}
}

func TestLockFitRecoversBothCosts(t *testing.T) {
	run := scripted.New("h", 10)
	for _, size := range []results.Size{4096, 16 * results.MiB, 32 * results.MiB, 64 * results.MiB} {
		sample := results.Sample{Workload: results.Lock, Metric: results.Sweep, WorkingSetBytes: size,
			Unit: results.Microseconds, Obtained: 1}
		run.Add(scripted.Arm("4K"), sample, scripted.Near(5+40e3*float64(size)/float64(results.GiB)))
	}
	if fit := Of(run.Run).LockFits[0]; math.Abs(fit.FixedMicroseconds.Value-5) > 0.05 || math.Abs(fit.MsPerGiB.Value-40) > 0.4 {
		t.Errorf("fit = %+v, want 5 µs and 40 ms/GiB", fit)
	}
}

func TestAPoolIsRecommendedOnlyIfItIsClearlyBetter(t *testing.T) {
	for onPool, want := range map[float64]results.Pages{59: "thp:2M", 50: "hugetlb:2M"} {
		run := pair(10, scripted.Near(100), scripted.Near(60)).Time("hugetlb:2M", results.Chase, scripted.Near(onPool))
		if got := recommended(run); got != want {
			t.Errorf("at %g: use %s, want %s", onPool, got, want)
		}
	}
}

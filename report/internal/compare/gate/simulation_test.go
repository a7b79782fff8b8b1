//go:build integration

package gate

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/pagebench/pagebench/report/internal/scripted"
	"github.com/pagebench/pagebench/report/internal/verdict"
	"github.com/pagebench/pagebench/results"
)

const tries = 200

// simulatedHost makes runs whose measurements have a known standard deviation from run to run.
type simulatedHost struct {
	random *rand.Rand
	noise  float64
	// The parts of the variance that all measurements share, and that the arms of a workload share.
	// The rest is each measurement's own.
	common, byWorkload float64
}

// run stops after 6 to 15 rounds, as one that stops by itself might. Rounds scatter as much as runs do.
func (h simulatedHost) run(factor float64) *Run {
	part := func(share float64) float64 { return h.noise * math.Sqrt(share) * h.random.NormFloat64() }
	run := scripted.New("db1", 6+h.random.IntN(10))
	hostLevel := part(h.common)
	for _, workload := range []results.Workload{results.Touch, results.Chase, results.Random, results.Stream, results.Lock} {
		workloadLevel := hostLevel + part(h.byWorkload)
		for _, pages := range []results.Pages{results.Default, "4K", "thp:2M"} {
			level := workloadLevel + part(1-h.common-h.byWorkload)
			run.Time(pages, workload, func(int) float64 { return 100 * factor * math.Exp(level+part(1)) })
		}
	}
	return NewRun(run.Run)
}

// setup is one way to use the gate.
type setup struct {
	baselines int
	stated    bool
}

// failures counts the tries that fail in each setup: without a change, and with everything 12% slower.
func (h simulatedHost) failures(t *testing.T) (unchanged, slowed map[setup]int) {
	unchanged = map[setup]int{}
	slowed = map[setup]int{}
	for range tries {
		baseline := []*Run{h.run(1), h.run(1), h.run(1), h.run(1), h.run(1)}
		same := h.run(1)
		slower := h.run(1.12)
		for _, use := range []setup{{1, false}, {1, true}, {3, false}, {3, true}, {5, false}, {5, true}} {
			var noise Noise
			if use.stated {
				noise = Noise{Stated, h.noise}
			}
			fails := func(candidate *Run) int {
				result, err := Runs(baseline[:use.baselines], []*Run{candidate}, threshold, noise)
				if err != nil {
					t.Fatal(err)
				}
				checkAgreement(t, result)
				return min(1, len(result.Regressions))
			}
			unchanged[use] += fails(same)
			if h.noise == 0.01 {
				slowed[use] += fails(slower)
			}
		}
	}
	return unchanged, slowed
}

func checkAgreement(t *testing.T, result *Result) {
	for _, change := range append(result.Changes, result.Wide...) {
		ratio := change.Ratio
		holdsValue := ratio.Low <= ratio.Value && ratio.Value <= ratio.High
		if !holdsValue || (change.Verdict == verdict.Slower) != (ratio.Low > 1+threshold) {
			t.Fatalf("%s is %s, at %v", change.Name, change.Verdict, ratio)
		}
	}
	if (len(result.Regressions) > 0) != (result.Count(verdict.Slower) > 0) {
		t.Fatalf("%d regressions are named, and %d rows are slower", len(result.Regressions), result.Count(verdict.Slower))
	}
}

func TestSimulatedHosts(t *testing.T) {
	shapes := map[string][2]float64{"together": {1, 0}, "by workload": {0, 1}, "apart": {0, 0}}
	for name, shape := range shapes {
		for _, noise := range []float64{0.01, 0.03, 0.08} {
			t.Run(fmt.Sprint(name, " ", noise), func(t *testing.T) {
				t.Parallel()
				host := simulatedHost{rand.New(rand.NewPCG(19, uint64(noise*100))), noise, shape[0], shape[1]}
				unchanged, slowed := host.failures(t)
				t.Logf("of %d tries, by {baselines stated}: unchanged %v, 12%% slower %v", tries, unchanged, slowed)
				for use, count := range unchanged {
					if count > tries*5/100 {
						t.Errorf("%+v: %d false alarms", use, count)
					}
				}
				for _, use := range []setup{{3, true}, {5, false}} {
					if noise == 0.01 && slowed[use] < tries*90/100 {
						t.Errorf("%+v: only %d are caught", use, slowed[use])
					}
				}
			})
		}
	}
}

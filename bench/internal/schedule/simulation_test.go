//go:build integration

package schedule_test

import (
	"cmp"
	"flag"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/pagebench/pagebench/bench/internal/schedule"
	"github.com/pagebench/pagebench/report"
	"github.com/pagebench/pagebench/results"
)

// These tests simulate the whole procedure: the real schedule, stopping rule and decision, on made-up timings.
var simulatedRuns = flag.Int("runs", 200, "simulated runs for each case; scripts/benchmark uses 2000")

// The scatter of a noisy virtual machine: one log ratio varies by 0.10, and the mean of a round by 0.05.
const (
	trialScatter  = 0.056 // shared by the workloads of a trial
	sampleScatter = 0.043
	trialTime     = 200 * time.Millisecond
	regionBytes   = 64 * results.MiB
)

// noise gives the departure of each trial from its arm's true time, as a logarithm.
type noise func(arm results.Arm) float64

type noiseKind struct {
	name string
	make func(*rand.Rand) noise
}

var (
	plainNoise = noiseKind{"normal", func(random *rand.Rand) noise {
		return func(results.Arm) float64 { return trialScatter * random.NormFloat64() }
	}}
	skewedNoise = noiseKind{"skewed", func(random *rand.Rand) noise {
		return func(results.Arm) float64 { return trialScatter * random.ExpFloat64() }
	}}
	// A fifth of the trials take 15% longer.
	clusteredNoise = noiseKind{"two-cluster", func(random *rand.Rand) noise {
		return func(results.Arm) float64 {
			if random.IntN(5) == 0 {
				return 2.5 * trialScatter
			}
			return 0
		}
	}}
	// The host's speed wanders from trial to trial, and falls steadily as well.
	driftingNoise = noiseKind{"drifting", func(random *rand.Rand) noise {
		var host float64
		return func(results.Arm) float64 {
			host += 0.003 + 0.02*random.NormFloat64()
			return host + trialScatter*random.NormFloat64()
		}
	}}
	// Each large size is off by about 1% for the whole run, which is just what the decision assumes.
	offsetNoise = noiseKind{"offset", offsetAndCorrelated(0)}
	// Beside that, an arm's trials resemble their predecessors, which the decision does not assume.
	correlatedNoise = noiseKind{"correlated", offsetAndCorrelated(0.33)}
	noiseKinds      = []noiseKind{plainNoise, skewedNoise, clusteredNoise, driftingNoise, offsetNoise, correlatedNoise}
)

func offsetAndCorrelated(correlation float64) func(*rand.Rand) noise {
	const offsetScatter = 0.01
	return func(random *rand.Rand) noise {
		last := map[results.Arm]float64{}
		offsets := map[results.Pages]float64{results.Default: 0}
		return func(arm results.Arm) float64 {
			if _, drawn := offsets[arm.Pages]; !drawn {
				offsets[arm.Pages] = offsetScatter * random.NormFloat64()
			}
			fresh := math.Sqrt(1-correlation*correlation) * trialScatter * random.NormFloat64()
			last[arm] = correlation*last[arm] + fresh
			return offsets[arm.Pages] + last[arm]
		}
	}
}

// scenario is a made-up host.
type scenario struct {
	noise noiseKind
	sizes int     // default included
	ratio float64 // the true time of every large size over that of default
	// further holds the working sets that are measured on mmap alone, with the true ratio at each.
	further map[results.Size]float64
}

func oneSize(kind noiseKind, sizes int, ratio float64) scenario {
	return scenario{noise: kind, sizes: sizes, ratio: ratio}
}

// autoSizes has the working sets of a default run. The ratios are those from 4M to 1G.
func autoSizes(kind noiseKind, sizes int, ratios [5]float64) scenario {
	s := oneSize(kind, sizes, ratios[2])
	s.further = map[results.Size]float64{
		4 * results.MiB: ratios[0], 16 * results.MiB: ratios[1], 256 * results.MiB: ratios[3], results.GiB: ratios[4],
	}
	return s
}

func (s scenario) ratioAt(bytes results.Size) float64 { return cmp.Or(s.further[bytes], s.ratio) }

// simulatedHost is the experiment of one run on a scenario.
type simulatedHost struct {
	scenario
	random    *rand.Rand
	departure noise
	clock     time.Time
}

func (h *simulatedHost) Before() []schedule.Job   { return nil }
func (h *simulatedHost) After(int) []schedule.Job { return nil }

func (h *simulatedHost) Turn(arm results.Arm, round schedule.Round) []schedule.Job {
	return []schedule.Job{func() ([]results.Trial, error) {
		h.clock = h.clock.Add(trialTime)
		level := h.departure(arm)
		if arm.Pages != results.Default {
			level += math.Log(h.ratioAt(arm.RegionBytes))
		}
		trial := results.Trial{Round: round.Number, Arm: arm, Workloads: accessWorkloads}
		for _, workload := range accessWorkloads {
			trial.Samples = append(trial.Samples, results.Sample{
				Workload: workload, Metric: results.Time, Unit: results.NsPerAccess, Obtained: 1,
				Value: 100 * math.Exp(level+sampleScatter*h.random.NormFloat64()),
			})
		}
		return []results.Trial{trial}, nil
	}}
}

var accessWorkloads = []results.Workload{results.Chase, results.Random, results.Stream}

func (s scenario) run(t *testing.T, seed uint64) *results.Run {
	t.Helper()
	run := &results.Run{End: &results.End{}}
	run.Host = results.Host{OS: "linux", BasePageBytes: 4 * results.KiB}
	rule := schedule.NewStopping(0)
	run.Plan = results.Plan{
		Seed: seed, Workloads: accessWorkloads, MostDrift: schedule.MostDrift, Stopping: rule,
		Rounds: rule.Looks[len(rule.Looks)-1],
	}
	addArms := func(region results.Region, bytes results.Size) {
		run.Plan.Arms = append(run.Plan.Arms, results.Arm{Region: region, Pages: results.Default, RegionBytes: bytes})
		for i := range s.sizes - 1 {
			pages := results.THP.Pages(2 * results.MiB >> i)
			run.Plan.Arms = append(run.Plan.Arms, results.Arm{Region: region, Pages: pages, RegionBytes: bytes})
		}
	}
	for _, region := range []results.Region{results.Heap, results.Stack, results.Mmap} {
		addArms(region, regionBytes)
	}
	for _, bytes := range slices.Sorted(maps.Keys(s.further)) {
		addArms(results.Mmap, bytes)
	}
	random := rand.New(rand.NewPCG(seed, 1))
	host := &simulatedHost{scenario: s, random: random, departure: s.noise.make(random)}
	rounds := schedule.Schedule{
		Plan:      run.Plan,
		Now:       func() time.Time { return host.clock },
		Undecided: func() []results.Arm { return report.Undecided(run) },
		Record: func(trial results.Trial, _ schedule.Progress) error {
			run.Trials = append(run.Trials, trial)
			return nil
		},
	}
	if _, err := rounds.Run(host); err != nil {
		t.Fatal(err)
	}
	return run
}

// tally counts how the runs of a scenario ended.
type tally struct {
	runs, use, keep, covered, rounds int
}

func (c tally) percent(count int) float64 { return 100 * float64(count) / float64(c.runs) }

func (c tally) String() string {
	return fmt.Sprintf("use %5.1f%%, keep %5.1f%%, range holds the truth %5.1f%%, %4.1f rounds on average",
		c.percent(c.use), c.percent(c.keep), c.percent(c.covered), float64(c.rounds)/float64(c.runs))
}

func (s scenario) simulate(t *testing.T, runs int) tally {
	t.Helper()
	count := tally{runs: runs}
	for seed := range runs {
		run := s.run(t, uint64(seed))
		decision := report.Decide(run)
		switch decision.Outcome {
		case report.Use:
			count.use++
		case report.Keep:
			count.keep++
		case report.Unsettled:
		}
		truth := s.ratioAt(decision.WorkingSet)
		if decision.Low <= truth && truth <= decision.High {
			count.covered++
		}
		count.rounds += run.Trials[len(run.Trials)-1].Round
	}
	return count
}

// runsFor keeps the test quick: a run of ten sizes takes many times as long to analyse.
func runsFor(sizes int) int {
	if sizes > 2 && *simulatedRuns <= 200 {
		return *simulatedRuns / 10
	}
	return *simulatedRuns
}

func TestSimulatedEqualArmsSeldomEndInUse(t *testing.T) {
	for _, kind := range noiseKinds {
		for _, sizes := range []int{2, 10} {
			count := oneSize(kind, sizes, 1).simulate(t, runsFor(sizes))
			t.Logf("equal arms, %-11s %2d sizes: %s", kind.name+",", sizes, count)
			if count.percent(count.use) > 1 {
				t.Errorf("%s noise, %d sizes: %d of %d runs name a false winner", kind.name, sizes, count.use, count.runs)
			}
		}
	}
}

func TestSimulatedGainOfNinePercentEndsInUse(t *testing.T) {
	for _, kind := range noiseKinds {
		for _, sizes := range []int{2, 10} {
			count := oneSize(kind, sizes, 0.91).simulate(t, runsFor(sizes))
			t.Logf("9%% gain,    %-11s %2d sizes: %s", kind.name+",", sizes, count)
			if count.percent(count.use) < 95 {
				t.Errorf("%s noise, %d sizes: only %d of %d runs find the gain", kind.name, sizes, count.use, count.runs)
			}
		}
	}
}

// The chance of a false winner is highest where the true gain is just what a winner must exceed.
// It is promised under the decision's own assumptions; the log shows what breaking them does.
func TestSimulatedGainAtTheLimitSeldomEndsInUse(t *testing.T) {
	for _, kind := range []noiseKind{plainNoise, offsetNoise, correlatedNoise} {
		count := oneSize(kind, 2, 0.98).simulate(t, *simulatedRuns)
		t.Logf("2%% gain,    %-11s  2 sizes: %s", kind.name+",", count)
		if kind.name != correlatedNoise.name && count.percent(count.use) > 1 {
			t.Errorf("%s noise: %d of %d runs name a false winner", kind.name, count.use, count.runs)
		}
	}
}

func TestSimulatedWorkingSetsSeldomNameAFalseWinner(t *testing.T) {
	for _, kind := range noiseKinds {
		for _, sizes := range []int{2, 10} {
			count := autoSizes(kind, sizes, [5]float64{1, 1, 1, 1, 1}).simulate(t, runsFor(sizes))
			t.Logf("five working sets, equal arms, %-11s %2d sizes: %s", kind.name+",", sizes, count)
			if count.percent(count.use) > 1 {
				t.Errorf("%s noise, %d sizes: %d of %d runs name a false winner", kind.name, sizes, count.use, count.runs)
			}
		}
	}
	for _, kind := range []noiseKind{plainNoise, offsetNoise} {
		count := autoSizes(kind, 2, [5]float64{0.98, 0.98, 0.98, 0.98, 0.98}).simulate(t, *simulatedRuns)
		t.Logf("five working sets, 2%% gain,    %-11s  2 sizes: %s", kind.name+",", count)
		if count.percent(count.use) > 1 {
			t.Errorf("%s noise: %d of %d runs name a false winner at the limit", kind.name, count.use, count.runs)
		}
	}
}

func TestSimulatedGainThatGrowsWithTheWorkingSetEndsInUse(t *testing.T) {
	for _, kind := range noiseKinds {
		for _, sizes := range []int{2, 10} {
			count := autoSizes(kind, sizes, [5]float64{1, 1, 0.96, 0.89, 0.77}).simulate(t, runsFor(sizes))
			t.Logf("five working sets, up to 23%%,  %-11s %2d sizes: %s", kind.name+",", sizes, count)
			if count.percent(count.use) < 99 {
				t.Errorf("%s noise, %d sizes: only %d of %d runs find the gain", kind.name, sizes, count.use, count.runs)
			}
		}
	}
}

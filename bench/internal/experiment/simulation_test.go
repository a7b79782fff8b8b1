//go:build integration

package experiment

import (
	"flag"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/pagebench/pagebench/bench/internal/schedule"
	"github.com/pagebench/pagebench/bench/internal/supervise"
	"github.com/pagebench/pagebench/report"
	"github.com/pagebench/pagebench/results"
)

var simulatedRuns = flag.Int("runs", 300, "simulated runs for each case; scripts/benchmark uses 2000")

// namesWinner plays a whole run that stops by itself, on a server whose arms have the same true throughput.
func namesWinner(t *testing.T, seed uint64, startScatter, windowScatter float64) bool {
	t.Helper()
	random := rand.New(rand.NewPCG(seed, 2))
	design := serverDesign("app", results.Default, onTHP)
	clock := time.Time{}
	runner := &script{design: design, answer: func(l launch) (supervise.Outcome, error) {
		clock = clock.Add(10 * time.Second)
		ofStart := startScatter * random.NormFloat64()
		outcome, err := obedient(l)
		return serving(outcome, l, func(int) float64 { return 100 * math.Exp(ofStart+windowScatter*random.NormFloat64()) }), err
	}}
	run := &results.Run{End: &results.End{}}
	run.Version = results.Version
	run.Host = design.Host
	run.Plan = results.Plan{
		Seed: seed, Command: []string{"load"}, MetricPattern: "qps", Server: &results.Server{}, Stopping: schedule.NewStopping(0),
		Rounds: results.MaxRounds, Arms: []results.Arm{design.Arms[0].Name, design.Arms[1].Name},
	}
	_, err := schedule.Schedule{
		Plan: run.Plan, Now: func() time.Time { return clock },
		Undecided: func() []results.Arm { return report.Undecided(run) },
		Record: func(trial results.Trial, _ schedule.Progress) error {
			run.Trials = append(run.Trials, trial)
			return nil
		},
	}.Run(New(design, runner))
	decision := report.Decide(run)
	if err != nil || decision.RatioOf != "thp:2M" {
		t.Fatalf("nothing was compared: %v\n%+v", err, decision)
	}
	return decision.Outcome == report.Use
}

func TestSimulatedServersWhoseStartsDifferHaveNoWinner(t *testing.T) {
	for _, startScatter := range []float64{0.03, 0.1, 0.3} {
		winners := 0
		for seed := range *simulatedRuns {
			if namesWinner(t, uint64(seed), startScatter, 0.01) {
				winners++
			}
		}
		t.Logf("starts differ by %g, and windows by 0.01: %d winners in %d runs", startScatter, winners, *simulatedRuns)
		if 100*winners > *simulatedRuns {
			t.Fail()
		}
	}
}

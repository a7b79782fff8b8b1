package regions

import (
	"fmt"
	"testing"
	"time"

	"github.com/pagebench/pagebench/bench/internal/schedule"
	"github.com/pagebench/pagebench/results"
)

func neverDecided(run *results.Run) []results.Arm { return run.Plan.Arms }

func TestWhichRunsStopByThemselves(t *testing.T) {
	emulated := linuxMachine()
	emulated.Host.Emulated = true
	for _, test := range []struct {
		name    string
		machine Machine
		options Options
		stops   bool
	}{
		{"by default", linuxMachine(), Options{Undecided: neverDecided}, true},
		{"without a function", linuxMachine(), Options{}, false},
		{"with rounds", linuxMachine(), Options{Undecided: neverDecided, Rounds: 10}, false},
		{"with a budget", linuxMachine(), Options{Undecided: neverDecided, Budget: time.Minute, Rounds: 10}, false},
		{"with one size", linuxMachine(), Options{Undecided: neverDecided, Pages: []results.Pages{"4K"}}, false},
		{"without access", linuxMachine(), Options{Undecided: neverDecided, Workloads: []results.Workload{results.Lock}}, false},
		{"under emulation", emulated, Options{Undecided: neverDecided}, false},
	} {
		plan := planOn(t, test.machine, test.options)
		if (plan.Stopping != nil) != test.stops || (plan.Rounds == 10) == test.stops {
			t.Errorf("%s: %d rounds, rule %+v", test.name, plan.Rounds, plan.Stopping)
		}
	}
}

func TestLaterRoundsMeasureOnlyWhatDecides(t *testing.T) {
	options := Options{Regions: []results.Region{results.Heap, results.Stack, results.Mmap}, Undecided: neverDecided}
	plan := planOn(t, linuxMachine(), options)
	run := &regionRun{plan: plan, gotOtherPages: map[results.Arm]bool{}}
	for round, want := range map[int]string{
		3: "[touch chase random stream tlb lock unlock] [sparse]",
		4: "[touch chase random stream lock unlock] [sparse]",
		6: "[touch chase random stream lock unlock] [sparse]",
		7: "[touch chase random stream] []",
	} {
		specs := plan.trials[plan.Arms[0]]
		if got := fmt.Sprint(run.workloadsIn(round, specs[0]), run.workloadsIn(round, specs[1])); got != want {
			t.Errorf("round %d: %s, want %s", round, got, want)
		}
	}

	standard := plan.Arms[0]
	base := plan.Arms[1]
	jobs := func(round int) int { return len(run.Turn(base, schedule.Round{Number: round})) }
	if base.Pages != "4K" || jobs(1) != 2 || jobs(2) != 0 {
		t.Errorf("%s has %d jobs in round 1 and %d in round 2", base.Pages, jobs(1), jobs(2))
	}
	run.gotOtherPages[standard] = true
	if jobs(2) != 2 {
		t.Error("default stands in for the base size although it got other pages")
	}
}

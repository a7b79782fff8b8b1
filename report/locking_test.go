package report_test

import (
	"strings"
	"testing"

	"github.com/pagebench/pagebench/report"
	"github.com/pagebench/pagebench/report/internal/scripted"
	"github.com/pagebench/pagebench/results"
)

// withJitter adds trials of 0.3 s, whose control has 30 stalls. faults is nil for a system that does not count them.
func withJitter(run scripted.Run, workload results.Workload, pages results.Pages, faults func(int) float64) scripted.Run {
	arm := scripted.Arm(pages)
	run.Time(pages, results.Unlock, flat(1))
	run.Plan.StallSeconds = 10e-6
	run.Plan.Workloads = append(run.Plan.Workloads, workload)
	for round := 1; round <= run.Plan.Rounds; round++ {
		steps := results.Steps{Seconds: 0.3, Count: 1e6,
			Tail: []results.TailPoint{{Nanoseconds: 100, Steps: 900}, {Nanoseconds: 1e4, Steps: 30}}}
		trial := results.Trial{Round: round, Arm: arm, Workloads: []results.Workload{workload}}
		trial.Jitter = &results.Jitter{Memory: steps, Control: steps, Meanwhile: &results.PageMoves{Migrated: 2}}
		add := func(metric results.Metric, value float64, unit results.Unit) {
			trial.Samples = append(trial.Samples, results.Sample{
				Workload: workload, Metric: metric, WorkingSetBytes: scripted.RegionBytes, Value: value, Unit: unit, Obtained: 1,
			})
		}
		if faults != nil {
			add(results.LoopFaults, faults(round), results.Count)
		}
		add(results.Stalls, float64(30+3*(round%2)), results.Count)
		add(results.ControlStalls, 30, results.Count)
		add(results.Worst, float64(40+round), results.Microseconds)
		add(results.ControlWorst, 60, results.Microseconds)
		run.Trials = append(run.Trials, trial)
	}
	return run
}

func lockedWith(faults func(int) float64) scripted.Run {
	run := withJitter(scripted.New("h", 10), results.JitterLocked, "4K", faults)
	return withJitter(run, results.JitterFork, "4K", flat(16384))
}

func onceIn(faulting int) func(int) float64 {
	return func(round int) float64 {
		if round == faulting {
			return 3
		}
		return 0
	}
}

func TestARunAboutLockingGetsAnAnswerAboutLocking(t *testing.T) {
	quiet := withJitter(lockedWith(flat(0)), results.JitterLocked, "thp:2M", flat(0))
	wantInSummary(t, quiet,
		"Locked memory (64 MiB) had no page fault in 3.00 s each on 4K and thp:2M. Its worst step took 50.0 µs, "+
			"and that of a loop that touches no memory 60.0 µs. After one fork, locked memory faults 16384 times on 4K.",
		"jitter 4K 0 105 +5.00 (+1.23 to +8.77) 50.0 µs 60.0 µs", "may still happen once in 1.00 s",
		"60 migrated", "coincidence, not cause")
	wantInSummary(t, lockedWith(onceIn(4)), "Locked memory (64 MiB) still faulted: 3 times in 3.00 s on 4K.", "jitter 4K 0 to 3")
	mustMention(t, written(t, report.HTML, quiet), "The tail of jitter.", "The tail of jitter-fork")
	mustMention(t, unwrapped(written(t, report.JSON, quiet)), `"workload": "jitter-fork"`, `"faults": 163840`, `"migrated": 60`)
	if text := written(t, report.Text, quiet); strings.Contains(text, "NaN") {
		t.Error(text)
	}

	uncounted := withJitter(scripted.New("h", 10), results.JitterLocked, "4K", nil)
	if screen := wantInSummary(t, uncounted, "not counted", "keeps no full count"); strings.Contains(screen, "no page fault") {
		t.Error(screen)
	}

	calls := scripted.New("h", 10).Time("4K", results.Lock, flat(120)).Time("thp:2M", results.Lock, flat(0.4))
	wantInSummary(t, calls, "Locking resident memory (mmap) takes 120 ms/GiB on 4K and 0.400 ms/GiB on thp:2M.",
		"--workloads jitter")
}

func TestCompareReportsFaultsWhereThereWereNone(t *testing.T) {
	for want, faults := range map[string]func(int) float64{
		"1 regression, at a threshold of 5%. - jitter faults, mmap on 4K is slower": flat(2),
		"it had no fault before, and now has some in 1 of 10 rounds":                onceIn(4),
		"No regression": flat(0),
	} {
		after := lockedWith(faults)
		after.Plan.Seed = 1
		_, screen := compared(t, side(lockedWith(flat(0))), side(after), report.Summary)
		mustMention(t, unwrapped(screen), want)
	}
}

package report_test

import (
	"math"
	"strings"
	"testing"

	"github.com/pagebench/pagebench/report"
	"github.com/pagebench/pagebench/report/internal/scripted"
	"github.com/pagebench/pagebench/results"
)

func wantInSummary(t *testing.T, run scripted.Run, wanted ...string) string {
	t.Helper()
	text := plain(written(t, report.Summary, run))
	for _, want := range wanted {
		if !strings.Contains(text, want) {
			t.Errorf("%q is missing from:\n%s", want, text)
		}
	}
	return text
}

func flat(value float64) func(int) float64 { return func(int) float64 { return value } }

func TestStreamCanOnlyForbid(t *testing.T) {
	for _, test := range []struct {
		chase, stream float64 // a chase of 0 is not measured
		want          string
	}{
		{90, 100, "random access takes 10% less time"},
		{100, 70, "Change nothing at 64 MiB"},
		{80, 110, "But it is slower at reading in order (stream)"},
		{0, 70, "Use transparent huge pages (thp:2M): at 64 MiB, reading in order takes 30% less time"},
	} {
		run := scripted.New("h", 10).Time(results.Default, results.Stream, flat(100)).Time("thp:2M", results.Stream,
			flat(test.stream))
		if test.chase > 0 {
			run.Time(results.Default, results.Chase, flat(100)).Time("thp:2M", results.Chase, flat(test.chase))
		}
		wantInSummary(t, run, test.want)
	}
}

func TestAnAnswerSaysWhichWorkingSetsItLacks(t *testing.T) {
	wantInSummary(t, withRatio(0.99, 0.02), "this covers 64 MiB alone; --size auto")

	run := overWorkingSets(map[results.Size]float64{4 * results.MiB: 1, 64 * results.MiB: 0.9})
	text := wantInSummary(t, run, "4 MiB 0% (-1 to +1) 64 MiB -10% (-11 to -9) at 64 MiB 200 to 180 ns")
	if strings.Contains(text, "--size auto") || strings.Contains(text, "Cut short") {
		t.Errorf("a run of several sizes has a note on them:\n%s", text)
	}
	run.Plan.Auto = &results.AutoSizes{
		WantedBytes: results.GiB, LargestBytes: 64 * results.MiB, RoomBytes: 500 * results.MiB, Bound: "the limit",
	}
	wantInSummary(t, run, "Cut short: a working set of 1 GiB needs more than a quarter of the limit, which is 500 MiB")
}

func TestSeveralWorkingSetsKeepTheOtherGainsAndCosts(t *testing.T) {
	run := overWorkingSets(map[results.Size]float64{64 * results.MiB: 0.9, results.GiB: 0.7})
	run.Time(results.Default, results.Touch, flat(1000)).Time("thp:2M", results.Touch, flat(100))
	run.Time(results.Default, results.Lock, flat(100)).Time("thp:2M", results.Lock, flat(300))
	wantInSummary(t, run, "Also: first touch: 10 times quicker", "Costs: locking: 3.0 times slower")
}

// tiedWithAPool has a pool that wins, and THP that gains as much with more scatter.
func tiedWithAPool(thpScatter float64) scripted.Run {
	run := scripted.New("h", 10)
	timed(run, scripted.Arm(results.Default), 200, 0)
	timed(run, scripted.Arm("thp:2M"), 142, thpScatter)
	timed(run, scripted.Arm("hugetlb:2M"), 140, 0.01)
	worst := results.Sample{Workload: results.Touch, Metric: results.FaultMax, Unit: results.Microseconds, Obtained: 1}
	for pages, microseconds := range map[results.Pages]float64{"thp:2M": 35000, "hugetlb:2M": 400} {
		run.Add(scripted.Arm(pages), worst, func(round int) float64 { return microseconds * math.Pow(1.1, float64(round%3-1)) })
	}
	return run
}

func TestATieNeverContradictsItsOwnFigure(t *testing.T) {
	text := wantInSummary(t, tiedWithAPool(0.3), "Use a pool",
		"thp:2M is easier to get, and seems to gain too: 29% less time", "More rounds would settle",
		"Worst fault: 400 µs (364 µs to 440 µs) on hugetlb:2M, against 35.0 ms")
	if strings.Contains(text, "not shown") {
		t.Error(text)
	}
	wantInSummary(t, tiedWithAPool(0.6), "thp:2M is easier to get, but may gain too little")
	wantInSummary(t, tiedWithAPool(0.02), "Use transparent huge pages", "on thp:2M, against 400 µs")
}

func TestASmallerTHPSizeIsNamedOnlyWithStepsThatGiveIt(t *testing.T) {
	runWith := func(largeTime, largeScatter float64) scripted.Run {
		run := scripted.New("h", 10)
		run.Host.PageSizes = []results.PageSize{
			{Pages: "thp:512K", Bytes: 512 * results.KiB, Enable: "switch it on"},
			{Pages: "thp:2M", Bytes: 2 * results.MiB, Usable: true},
		}
		timed(run, scripted.Arm(results.Default), 200, 0)
		timed(run, scripted.Arm("thp:512K"), 176, 0.01)
		timed(run, scripted.Arm("thp:2M"), largeTime, largeScatter)
		return run
	}
	if text := wantInSummary(t, runWith(192, 0.06), "Unsettled: on thp:2M"); strings.Contains(text, "switch it on") {
		t.Errorf("the steps are for a size that they do not give:\n%s", text)
	}
	wantInSummary(t, runWith(200, 0.01), "Use transparent huge pages (thp:512K)",
		"each too small for a larger size (thp:2M is on)")
}

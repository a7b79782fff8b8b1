package report_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/pagebench/pagebench/report"
	"github.com/pagebench/pagebench/report/internal/scripted"
	"github.com/pagebench/pagebench/results"
)

func unwrapped(text string) string { return strings.Join(strings.Fields(text), " ") }

// withShortage gives every trial on THP the first counts, and every other trial the second.
func withShortage(defrag string, onTHP, onOthers results.Shortage) scripted.Run {
	run := scripted.New("db1", 10).Time("4K", results.Chase, scripted.Near(100)).Time("thp:2M", results.Chase, scripted.Near(80))
	worstFault := results.Sample{Workload: results.Touch, Metric: results.FaultMax, Unit: results.Microseconds, Obtained: 1}
	run.Add(scripted.Arm("thp:2M"), worstFault, func(round int) float64 { return 400 * float64(round) })
	run.Host.Settings["transparent_hugepage/defrag"] = defrag
	for i, trial := range run.Trials {
		run.Trials[i].Shortage = &onOthers
		if trial.Pages == "thp:2M" {
			run.Trials[i].Shortage = &onTHP
		}
	}
	return run
}

func TestScarcityIsInTheAnswerWithItsTrade(t *testing.T) {
	const defrag = " | sudo tee /sys/kernel/mm/transparent_hugepage/defrag"
	var none results.Shortage
	stalls := results.Shortage{CompactionStalls: 3}
	fallbacks := results.Shortage{THPFallbacks: 2}
	withoutControl := withShortage("madvise", stalls, none)
	isControl := func(trial results.Trial) bool { return trial.Pages == "4K" }
	withoutControl.Trials = slices.DeleteFunc(withoutControl.Trials, isControl)
	tests := []struct {
		name string
		run  scripted.Run
		want []string
	}{
		{"fresh", withShortage("madvise", none, none), nil},
		{"a neighbour's stalls", withShortage("madvise", stalls, stalls), nil},
		{"stalls that may be anyone's", withoutControl, nil},
		{"stalls", withShortage("madvise", stalls, none), []string{"stalled 30 times", "took 4.00 ms", "echo defer" + defrag}},
		{"refusals", withShortage("defer", fallbacks, none), []string{"refused THP to 20 faults", "echo madvise" + defrag}},
	}
	for _, test := range tests {
		text := unwrapped(written(t, report.Summary, test.run))
		if strings.Contains(text, "Large pages were scarce.") != (test.want != nil) {
			t.Errorf("%s: %s", test.name, text)
		}
		for _, want := range test.want {
			if !strings.Contains(text, want) {
				t.Errorf("%s: %q is missing from: %s", test.name, want, text)
			}
		}
	}
	text := unwrapped(written(t, report.JSON, withShortage("madvise", stalls, fallbacks)))
	if !strings.Contains(text, `"thp_fallbacks": 20, "compaction_stalls": 30`) {
		t.Errorf("the counts are missing from: %.1500s", text)
	}
}

func TestTheAnswerNamesItsKindOfCore(t *testing.T) {
	run := typical("laptop", 1)
	run.Plan.CPUs = []int{5}
	run.Host.CoreKinds = []results.CoreKind{{Name: "performance cores", CPUs: "0-3"}, {Name: "efficiency cores", CPUs: "4-5"}}
	const want = "measured on the efficiency cores; the answer may differ on the performance cores (0-3)"
	if text := unwrapped(written(t, report.Summary, run)); !strings.Contains(text, want) {
		t.Error(text)
	}
}

func TestACounterThatFailedIsReported(t *testing.T) {
	run := typical("db1", 1)
	run.Trials[3].WalksError = "the counter never ran"
	text := unwrapped(written(t, report.Text, run))
	if !strings.Contains(text, "not counted in every trial: the counter never ran") {
		t.Error(text)
	}
}

func TestAdviceForMallocMendsATopLevelSettingThatGlibcWouldObey(t *testing.T) {
	const fix = "echo madvise | sudo tee /sys/kernel/mm/transparent_hugepage/enabled"
	for top, want := range map[string]bool{"madvise": false, "always": true, "never": true} {
		run := withShortage("madvise", results.Shortage{}, results.Shortage{})
		run.Host.Settings["transparent_hugepage/enabled"] = top
		run.Host.Settings["transparent_hugepage/hugepages-2048kB/enabled"] = "madvise"
		if text := written(t, report.Summary, run); strings.Contains(text, fix) != want {
			t.Errorf("under %s:\n%s", top, text)
		}
	}
}

func TestPlotsTellHostsOfOneNameApart(t *testing.T) {
	other := typical("db1", 2)
	other.Host.CPU = "another processor"
	page := written(t, report.HTML, typical("db1", 1), other)
	if !strings.Contains(page, "db1 (run 1) · 4K") || !strings.Contains(page, "db1 (run 2) · 4K") {
		t.Errorf("the rows of the plots are not told apart:\n%.3000s", page)
	}
}

// The trials of default are no control if they want THP too, and their stalls would hide those of the others.
func TestSharedMemoryThatGetsTHPUnaskedIsNoControlForScarcity(t *testing.T) {
	for mode, isScarce := range map[string]bool{"advise": false, "always": true, "within_size": true, "force": true} {
		run := withShortage("madvise", results.Shortage{CompactionStalls: 3}, results.Shortage{})
		run.Host.Settings["transparent_hugepage/shmem_enabled"] = mode
		for i, trial := range run.Trials {
			if trial.Pages == "thp:2M" {
				run.Trials[i].Arm = results.Arm{Region: results.Shm, Pages: results.Default, RegionBytes: trial.RegionBytes}
			}
		}
		if text := written(t, report.JSON, run); strings.Contains(text, "scarce-large-pages") != isScarce {
			t.Errorf("under %s: scarce is %t", mode, !isScarce)
		}
	}
}

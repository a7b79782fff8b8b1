package report_test

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/pagebench/pagebench/report"
	"github.com/pagebench/pagebench/report/internal/scripted"
	"github.com/pagebench/pagebench/results"
)

// night is one run of a program, which has that much memory, and that share of it on THP by default.
type night struct {
	mebibytes, share float64
}

// nightly makes a run for each night. Its memory scatters by 1%, and its time by 3%.
func nightly(random *rand.Rand, nights ...night) (runs []scripted.Run) {
	scatter := func(deviation float64) float64 { return math.Exp(deviation * random.NormFloat64()) }
	for day, program := range nights {
		run := scripted.New("db1", 6)
		run.Plan.Command = []string{"indexer", "--all"}
		run.Started = run.Started.AddDate(0, 0, day)
		arm := results.Arm{Region: results.Program, Pages: results.Default}
		add := func(workload results.Workload, metric results.Metric, unit results.Unit, level float64) {
			sample := results.Sample{Workload: workload, Metric: metric, Unit: unit, Obtained: 1}
			run.Add(arm, sample, func(int) float64 { return level * scatter(0.001) })
		}
		bytes := program.mebibytes * (1 << 20) * scatter(0.01)
		add(results.Wall, results.Time, results.Seconds, 2*scatter(0.03))
		add(results.Memory, results.Resident, results.Bytes, bytes)
		add(results.Memory, results.PageTables, results.Bytes, bytes/512)
		large := results.Size(program.share * bytes)
		for i := range run.Trials {
			mix := map[results.Pages]results.Size{"thp:2M": large, "4K": results.Size(bytes) - large}
			run.Trials[i].Backing = &results.Backing{ResidentBytes: results.Size(bytes), Mix: mix}
		}
		runs = append(runs, run)
	}
	return runs
}

func sevenNights(before, after night) []night {
	return []night{before, before, before, before, after, after, after}
}

type markOutput struct {
	Run    int
	Metric string
}

func marksOf(t *testing.T, runs []scripted.Run) []markOutput {
	t.Helper()
	var decoded struct{ Changes []markOutput }
	if err := json.Unmarshal([]byte(written(t, report.JSON, runs...)), &decoded); err != nil {
		t.Fatal(err)
	}
	return decoded.Changes
}

func TestAHistoryMarksAProgramsMemory(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 0))
	small := night{136, 0}
	for range 40 {
		if marks := marksOf(t, nightly(random, sevenNights(small, small)...)); len(marks) > 0 {
			t.Errorf("a flat history is marked: %+v", marks)
		}
		marks := marksOf(t, nightly(random, sevenNights(small, night{204, 0})...))
		if len(marks) != 2 || marks[0] != (markOutput{4, "resident"}) || marks[1] != (markOutput{4, "page_tables"}) {
			t.Errorf("half as much again from the fifth run: %+v", marks)
		}
	}
	grown := nightly(random, sevenNights(small, night{204, 0})...)
	mustMention(t, written(t, report.Text, grown...),
		"The program's memory changed at 1 point", "peak memory on default went from 13")
	mustMention(t, written(t, report.HTML, grown...), "runs of indexer --all</text>")
}

func TestAHistoryMarksTheShareOnLargePages(t *testing.T) {
	runs := nightly(rand.New(rand.NewPCG(3, 1)), sevenNights(night{136, 0.905}, night{136, 0})...)
	if marks := marksOf(t, runs); len(marks) != 1 || marks[0] != (markOutput{4, "large_share"}) {
		t.Errorf("marks = %+v", marks)
	}
	mustMention(t, written(t, report.Text, runs...), "share on large pages on default went from 90% to 0%")
}

func TestASmallProgramsLeapIsNoLastingChange(t *testing.T) {
	runs := nightly(rand.New(rand.NewPCG(3, 2)), sevenNights(night{3, 0}, night{5, 0})...)
	if marks := marksOf(t, runs); len(marks) > 0 {
		t.Errorf("2 MiB more is marked: %+v", marks)
	}
}

func TestGrowthFailsTheGateOnlyUnderALimit(t *testing.T) {
	runs := nightly(rand.New(rand.NewPCG(3, 3)), sevenNights(night{136, 0}, night{200, 0.505})...)
	comparison, screen := compared(t, side(runs[:4]...), side(runs[4:]...), report.Summary)
	if comparison.Regressed() {
		t.Errorf("it failed without a limit:\n%s", screen)
	}
	mustMention(t, screen, "peak memory", "page tables", "0% to 50%", "--limit memory")
	fitsTerminal(t, screen)

	for limit, fails := range map[float64]bool{0.1: true, 0.6: false} {
		var encoded, junit strings.Builder
		var decoded struct {
			Regressions int
			Memory      []struct{ Ratio, Low, High float64 }
		}
		for _, err := range []error{
			comparison.LimitMemory(limit), comparison.Write(&encoded, report.JSON), comparison.Write(&junit, report.JUnit),
			json.Unmarshal([]byte(encoded.String()), &decoded),
		} {
			if err != nil {
				t.Fatal(err)
			}
		}
		hasFailure := strings.Contains(junit.String(), "<failure")
		if comparison.Regressed() != fails || decoded.Regressions > 0 != fails || hasFailure != fails {
			t.Errorf("a limit of %g:\n%s", limit, encoded.String())
		}
		if peak := decoded.Memory[0]; peak.Low > 200.0/136 || peak.High < 200.0/136 || peak.High > 1.55 {
			t.Errorf("peak memory: %+v", peak)
		}
	}
}

func TestALimitWithNothingToLimitIsAnError(t *testing.T) {
	comparison, _ := compared(t, five(unchanged), five(by(1.01, "4K", results.Chase)), report.Summary)
	if comparison.LimitMemory(0.1) == nil {
		t.Error("runs without a program passed a limit on a program's memory")
	}
}

package report_test

import (
	"strings"
	"testing"

	"github.com/pagebench/pagebench/report"
	"github.com/pagebench/pagebench/report/internal/run/analysis"
	"github.com/pagebench/pagebench/report/internal/scripted"
	"github.com/pagebench/pagebench/results"
)

// The file has one region and wild rounds, on which any two estimators differ.
func TestTheFirstScreenAndTheTablesHaveTheSameRatios(t *testing.T) {
	run, err := results.ReadFile("../results/testdata/version-2.jsonl")
	if err != nil {
		t.Fatal(err)
	}
	analysed := analysis.Of(run)
	screen := analysed.Overview
	arm := results.Arm{Region: screen.Regions[0], Pages: screen.Pages, RegionBytes: screen.Bytes}
	for _, workload := range []results.Workload{results.Chase, results.Random, results.Touch, results.Lock} {
		row, isOnScreen := screen.Row(analysis.TimeOf(workload))
		comparison, isInTable := analysed.Comparison(arm, analysis.TimeOf(workload), screen.Baseline)
		if !isOnScreen || !isInTable || !row.Ratio.Bounded() || row.Ratio != comparison.Ratio {
			t.Errorf("%s: the first screen has %v, and the table %v", workload, row.Ratio, comparison.Ratio)
		}
	}
	text := written(t, report.Text, scripted.Run{Run: run})
	for _, want := range []string{"no clear change (88% less to 7% more)", "0.36 (0.12–1.07) inconclusive"} {
		if !strings.Contains(text, want) {
			t.Errorf("the report on chase lacks %q:\n%s", want, text)
		}
	}
}

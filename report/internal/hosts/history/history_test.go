package history

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/pagebench/pagebench/report/internal/run/analysis"
	"github.com/pagebench/pagebench/report/internal/scripted"
	"github.com/pagebench/pagebench/results"
)

// dailyRuns makes a run for each level, a day apart. They lie 0.5% above and below their levels in turn.
func dailyRuns(levels []float64) []*analysis.Analysis {
	var runs []*analysis.Analysis
	for day, level := range levels {
		value := level * (0.995 + 0.01*float64(day%2))
		run := scripted.New("db1", 6).Time("4K", results.Chase, func(int) float64 { return value })
		run.Started = run.Started.Add(time.Duration(day) * 24 * time.Hour)
		runs = append(runs, analysis.Of(run.Run))
	}
	return runs
}

func tenRunsAtEach(levels ...float64) []float64 {
	var all []float64
	for _, level := range levels {
		all = append(all, slices.Repeat([]float64{level}, 10)...)
	}
	return all
}

func TestChanges(t *testing.T) {
	spike := tenRunsAtEach(100, 100)
	spike[12] = 300
	tests := map[string]struct {
		levels []float64
		ratios map[int]float64 // by the first run at the new level
	}{
		"flat":                {tenRunsAtEach(100, 100), nil},
		"one bad run":         {spike, nil},
		"a step of 4%":        {tenRunsAtEach(100, 104), nil},
		"a step of 6%":        {tenRunsAtEach(100, 106), map[int]float64{10: 1.06}},
		"a rise, then undone": {tenRunsAtEach(100, 125, 100), map[int]float64{10: 1.25, 20: 0.8}},
	}
	for name, test := range tests {
		changes := Of(dailyRuns(test.levels)).Changes
		if len(changes) != len(test.ratios) {
			t.Errorf("%s: changes = %+v, want %v", name, changes, test.ratios)
		}
		for _, change := range changes {
			if math.Abs(change.Ratio.Value-test.ratios[change.Run]) > 0.005 {
				t.Errorf("%s: a ratio of %g at run %d, want %v", name, change.Ratio.Value, change.Run, test.ratios)
			}
		}
	}
}

func TestRunsAreOrderedByTheirStart(t *testing.T) {
	runs := dailyRuns([]float64{100, 100, 100})
	slices.Reverse(runs)
	if oldest := Of(runs).Runs[0]; oldest.Place != 2 {
		t.Errorf("the oldest run is the one given at place %d, want 2", oldest.Place)
	}
}

func TestAHistoryNeedsThreeRunsOfOneHost(t *testing.T) {
	runs := dailyRuns([]float64{100, 100, 100})
	if Of(runs[:2]) != nil {
		t.Error("two runs made a history")
	}
	runs[1].Host.Name = "db2"
	if Of(runs) != nil {
		t.Error("two hosts made a history")
	}
}

func TestAlikeNeighboursWidenTheError(t *testing.T) {
	// Both orders have a pooled variance of 4/3. In the second, neighbours have a correlation of 1/4.
	_, independent, freedom := step([]float64{1, -1, 1, -1}, []float64{3, 1, 3, 1})
	shift, correlated, _ := step([]float64{1, 1, -1, -1}, []float64{3, 3, 1, 1})
	if shift != 2 || freedom != 6 || math.Abs(independent-math.Sqrt(2.0/3)) > 1e-12 {
		t.Errorf("shift %g, error %g, freedom %g; want 2, √(2/3) and 6", shift, independent, freedom)
	}
	if want := independent * math.Sqrt(1.25/0.75); math.Abs(correlated-want) > 1e-12 {
		t.Errorf("the error with correlation is %g, want %g", correlated, want)
	}
}

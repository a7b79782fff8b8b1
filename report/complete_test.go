package report_test

import (
	"io"
	"math"
	"testing"

	"github.com/pagebench/pagebench/report"
	"github.com/pagebench/pagebench/results"
)

// looseTrials leaves of a run only what workloads.Run returns.
func looseTrials(run *results.Run) []results.Trial {
	var trials []results.Trial
	for _, trial := range run.Trials {
		trial.Round = 0
		trials = append(trials, trial)
	}
	return trials
}

func TestTrialsWithoutRoundsOrAPlanGetTheSameDecision(t *testing.T) {
	whole := withRatio(0.8, 0.01).Run
	loose := &results.Run{Header: results.Header{Host: whole.Host}, Trials: looseTrials(whole)}
	got := report.Decide(loose)
	if got.Outcome != report.Use || got.Pages != "thp:2M" || math.Abs(got.Ratio-0.8) > 1e-9 {
		t.Errorf("%+v", got)
	}
	if loose.Trials[0].Round != 0 || len(loose.Plan.Arms) != 0 {
		t.Error("the caller's run was changed")
	}
}

func TestNoRunThatACallerPutsTogetherPanics(t *testing.T) {
	whole := typical("h", 1).Run
	trials := looseTrials(whole)
	for name, run := range map[string]*results.Run{
		"nil":                nil,
		"empty":              {},
		"an empty trial":     {Trials: []results.Trial{{}}},
		"one trial":          {Trials: trials[:1]},
		"no header":          {Trials: trials},
		"no plan":            {Header: results.Header{Host: whole.Host}, Trials: trials},
		"no rounds":          {Header: whole.Header, Trials: trials},
		"a plan but no host": {Header: results.Header{Plan: whole.Plan}, Trials: whole.Trials},
	} {
		t.Run(name, func(t *testing.T) {
			var analysed report.Report
			analysed.Add(run)
			for _, format := range []report.Format{report.Summary, report.Text, report.JSON} {
				if err := analysed.Write(io.Discard, format); err != nil {
					t.Errorf("%s: %v", format, err)
				}
			}
			if report.Decide(run).Answer == "" {
				t.Error("there is no answer")
			}
			report.Undecided(run)
			new(report.Side).Add(run)
			if err := report.WriteBenchmarks(io.Discard, run); err != nil {
				t.Error(err)
			}
		})
	}
}

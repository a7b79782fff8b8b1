package bench

import (
	"context"
	"encoding/json"
	"fmt"
	"time"

	"github.com/pagebench/pagebench/internal/child"
	"github.com/pagebench/pagebench/internal/sys/rules"
	"github.com/pagebench/pagebench/results"
	"github.com/pagebench/pagebench/workloads"
)

// runTrial measures the spec in a fresh process. A crash or a hang is recorded in the trial.
func runTrial(ctx context.Context, spec workloads.Spec, timeout time.Duration) (*results.Trial, error) {
	input, err := json.Marshal(spec)
	if err != nil {
		return nil, err
	}
	outcome, err := child.Run(ctx, child.Job{
		Role:       trialRole,
		Input:      input,
		Timeout:    timeout,
		Threads:    len(spec.CPUs) + len(spec.FillCPUs),
		StackLimit: rules.StackLimit(spec.Host, demand(spec)),
	})
	if err != nil {
		return nil, err
	}
	trial := &results.Trial{Arm: spec.Arm}
	if len(outcome.LastLine) > 0 {
		if err := json.Unmarshal(outcome.LastLine, trial); err != nil {
			return nil, fmt.Errorf("a trial's output is not its result; does the program print as it starts? (%w)", err)
		}
	}
	if finished := len(trial.Workloads); finished < len(spec.Workloads) {
		if outcome.Failure == "" {
			outcome.Failure = "the process ended without a result"
		}
		trial.Failure = fmt.Sprintf("in %s, %s", spec.Workloads[finished], outcome.Failure)
	}
	trial.Workloads = spec.Workloads
	return trial, nil
}

// skippedTrial records that no process could be started for the spec.
func skippedTrial(spec workloads.Spec, cause results.Cause) *results.Trial {
	trial := &results.Trial{Arm: spec.Arm, Workloads: spec.Workloads}
	for _, workload := range spec.Workloads {
		trial.Skipped = append(trial.Skipped, results.NewSkip(spec.Arm, workload, cause, ""))
	}
	return trial
}

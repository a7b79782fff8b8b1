package regions

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"time"

	"github.com/pagebench/pagebench/bench/internal/supervise"
	"github.com/pagebench/pagebench/internal/child"
	"github.com/pagebench/pagebench/internal/sys/rules"
	"github.com/pagebench/pagebench/results"
	"github.com/pagebench/pagebench/workloads"
)

const trialRole child.Role = "trial"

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

func (p *Plan) timeout(spec workloads.Spec) time.Duration {
	if p.Options.Timeout > 0 {
		return p.Options.Timeout + loopTime(spec)
	}
	return time.Minute*time.Duration(1+spec.Arm.RegionBytes/results.GiB) + loopTime(spec)
}

// loopTime is what a jitter workload and its control take together, or 0 for any other trial.
func loopTime(spec workloads.Spec) time.Duration {
	if len(spec.Workloads) == 0 || !spec.Workloads[0].IsJitter() {
		return 0
	}
	return 2 * spec.WithDefaults().Period
}

// Serve does a trial and exits, if that is what this process was started for.
func Serve() { child.Serve(trialRole, serveTrial) }

// serveTrial prints the trial after each workload, so that a crash loses only the one it is in.
func serveTrial(input []byte, output io.Writer) error {
	var spec workloads.Spec
	if err := json.Unmarshal(input, &spec); err != nil {
		return err
	}
	supervise.VolunteerForOOM()
	encoder := json.NewEncoder(output)
	_, err := workloads.Run(spec, func(trial results.Trial) {
		_ = encoder.Encode(trial) // The parent reports a result that does not come.
	})
	return err
}

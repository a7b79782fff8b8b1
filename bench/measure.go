package bench

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math/rand"
	"time"

	"github.com/pagebench/pagebench/advise"
	"github.com/pagebench/pagebench/bench/internal/child"
	"github.com/pagebench/pagebench/results"
	"github.com/pagebench/pagebench/workloads"
)

// Progress is the state of a run after a trial.
type Progress struct {
	Done, Total int // in trials
	Remaining   time.Duration
	Last        results.Trial
}

// Measure runs the plan and appends each trial to the run file as it ends. progress may be nil.
//
// A trial that crashes or hangs is recorded, and the run goes on. The run stops when the context
// is done or the file cannot be written; what was measured until then is returned with the error.
func (s *Session) Measure(ctx context.Context, plan *Plan, file io.Writer, progress func(Progress)) (*results.Run, error) {
	if plan.TuneHost && !plan.machine.Host.Root {
		return nil, badOption("--tune-host", "only root may change the settings; use sudo, or see the changes with --dry-run")
	}
	run := &results.Run{Header: results.Header{
		Pagebench: Version(), Started: time.Now().UTC().Truncate(time.Second), Host: plan.machine.Host, Plan: plan.Plan,
	}}
	writer, err := results.NewWriter(file, run.Header)
	if err != nil {
		return nil, fmt.Errorf("cannot write the run file: %w", err)
	}
	rounds := s.rounds
	if plan.program != nil {
		rounds = s.programRounds
	}
	err = rounds(ctx, plan, func(state Progress) error {
		run.Trials = append(run.Trials, state.Last)
		if err := writer.Append(state.Last); err != nil {
			return writeError{err}
		}
		if progress != nil {
			progress(state)
		}
		return nil
	})
	if errors.As(err, new(writeError)) {
		return run, err // One more line after half a line would turn a cut into damage.
	}
	run.End = &results.End{Finished: time.Now().UTC().Truncate(time.Second)}
	if ctx.Err() != nil && err != nil {
		run.End.Stopped = "interrupted"
	} else if errors.As(err, new(*ProgramError)) {
		run.End.Stopped = "the program failed" // Its output is the user's, and may be private.
	} else if err != nil {
		run.End.Stopped = err.Error()
	}
	if endErr := writer.End(*run.End); err == nil && endErr != nil {
		err = writeError{endErr}
	}
	return run, err
}

type writeError struct{ error }

func (e writeError) Error() string { return "cannot write the run file: " + e.error.Error() }
func (e writeError) Unwrap() error { return e.error }

// rounds runs every arm once in each round, in an order that is shuffled anew.
func (s *Session) rounds(ctx context.Context, plan *Plan, record func(Progress) error) error {
	shuffler := rand.New(rand.NewSource(int64(plan.Seed)))
	var state Progress
	perRound := 0
	for _, trials := range plan.trials {
		perRound += len(trials)
	}
	start := time.Now()
	for round := 1; round == 1 || state.Done < state.Total; round++ {
		seed := shuffler.Uint64() // One for the round: its arms visit the same offsets.
		for _, arm := range shuffler.Perm(len(plan.trials)) {
			for _, spec := range plan.trials[arm] {
				spec.Seed = seed
				trial, err := s.tunedTrial(ctx, plan, spec)
				if trial != nil {
					trial.Round = round
					state.Done, state.Last = state.Done+1, *trial
					pace := time.Since(start) / time.Duration(state.Done)
					state.Total = perRound * plan.roundsThatFit(round, pace*time.Duration(perRound))
					state.Remaining = pace * time.Duration(state.Total-state.Done)
					if recordErr := record(state); err == nil {
						err = recordErr
					}
				}
				if err != nil {
					return err
				}
			}
		}
	}
	return nil
}

// tunedTrial runs one trial with the settings that it needs, and puts them back.
func (s *Session) tunedTrial(ctx context.Context, plan *Plan, spec workloads.Spec) (trial *results.Trial, err error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if plan.TuneHost {
		defer func() {
			if _, undoErr := s.tuner.Undo(); undoErr != nil {
				err = undoErr
			}
		}()
		if reason := s.tune(demand(spec), plan.machine.Filesystem); reason != nil {
			return skippedTrial(spec, reason.Error()), nil
		}
	}
	return runTrial(ctx, spec, plan.options.timeout(spec.Arm.RegionBytes))
}

// tune goes by the host as it is now, not as it was planned for: others may use a pool too.
func (s *Session) tune(request advise.Request, filesystem results.Filesystem) error {
	host, err := advise.Host()
	if err != nil {
		return err
	}
	obstacle := request.Obstacle(host, filesystem)
	if obstacle != nil && len(obstacle.Changes) == 0 {
		return errors.New(obstacle.Reason)
	} else if obstacle != nil {
		return s.tuner.Apply(obstacle.Changes)
	}
	return nil
}

func skippedTrial(spec workloads.Spec, reason string) *results.Trial {
	trial := &results.Trial{Arm: spec.Arm, Workloads: spec.Workloads}
	for _, workload := range spec.Workloads {
		trial.Skipped = append(trial.Skipped, results.Skip{Region: spec.Arm.Region, Pages: spec.Arm.Pages, Workload: workload, Reason: reason})
	}
	return trial
}

func runTrial(ctx context.Context, spec workloads.Spec, timeout time.Duration) (*results.Trial, error) {
	input, err := json.Marshal(spec)
	if err != nil {
		return nil, err
	}
	outcome, err := child.Run(ctx, child.Job{
		Role: trialRole, Input: input, Timeout: timeout, Threads: len(spec.CPUs), StackLimit: spec.Request().StackLimit(spec.Host),
	})
	if err != nil {
		return nil, err
	}
	trial := &results.Trial{Arm: spec.Arm}
	if len(outcome.LastLine) > 0 {
		if err := json.Unmarshal(outcome.LastLine, trial); err != nil {
			return nil, fmt.Errorf("a trial printed something else than its result; does main begin with bench.Serve? (%w)", err)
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

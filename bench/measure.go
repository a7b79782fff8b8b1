package bench

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/pagebench/pagebench/bench/internal/planning"
	"github.com/pagebench/pagebench/bench/internal/schedule"
	"github.com/pagebench/pagebench/bench/internal/session"
	"github.com/pagebench/pagebench/internal/secret"
	"github.com/pagebench/pagebench/internal/sys"
	"github.com/pagebench/pagebench/results"
)

// Progress is the state of a run after a trial. For a run that stops by itself, Total and
// Remaining reach only to its next look at the results, and grow if it goes on.
type Progress struct {
	Done, Total int // in processes
	Remaining   time.Duration
	Last        results.Trial
}

// Warning says how the last trial failed, or is empty.
func (p Progress) Warning() string {
	if p.Last.Output != "" {
		return p.Last.Output
	}
	if p.Last.Failure == "" {
		return ""
	}
	return fmt.Sprintf("round %d, %s on %s: %s", p.Last.Round, p.Last.Region, p.Last.Pages, p.Last.Failure)
}

// Measure measures this host, and writes no file. With report.Undecided as Options.Undecided, it stops once the
// answer is known; with [AutoSizes] as well, it is the command's default run. Give the run to report.Decide.
//
// If it fails after it has begun, it also returns what was measured.
func Measure(ctx context.Context, options Options) (*results.Run, error) {
	opened, err := Open("")
	if opened != nil {
		defer opened.Close()
	}
	if err != nil {
		return nil, err
	}
	machine, err := Survey(options)
	if err != nil {
		return nil, err
	}
	plan, err := NewPlan(options, machine)
	if err != nil {
		return nil, err
	}
	run, err := opened.Measure(ctx, plan, nil, nil)
	if err == nil && !run.Measured() {
		err = errors.New("nothing could be measured: " + run.FirstObstacle())
	}
	return run, err
}

// Measure runs the plan and appends each trial to the run file as it ends. file and progress may be nil.
//
// A trial that crashes or hangs is recorded, and the run goes on. The run stops when the context
// is done or the file cannot be written; what was measured until then is returned with the error.
func (s *Session) Measure(ctx context.Context, plan *Plan, file io.Writer, progress func(Progress)) (*results.Run, error) {
	draft := plan.subject.Planned()
	if plan.TuneHost && !draft.Machine.Host.Root {
		return nil, planning.BadOption("--tune-host", "only root may change the settings; use sudo")
	}
	if file == nil {
		file = io.Discard
	}
	run := &results.Run{Header: results.Header{
		Pagebench: Version(), Started: now(), Host: draft.Machine.Host, Plan: secret.MaskPlan(plan.Plan),
	}}
	writer, err := results.NewWriter(file, run.Header)
	if err != nil {
		return nil, writeError{err}
	}

	rounds := schedule.Schedule{
		Plan:      plan.Plan,
		Now:       time.Now,
		Undecided: func() []results.Arm { return draft.Options.Undecided(run) },
		Record: func(trial results.Trial, state schedule.Progress) error {
			trial = secret.MaskTrial(trial)
			run.Trials = append(run.Trials, trial)
			if err := writer.Append(trial); err != nil {
				return writeError{err}
			}
			if progress != nil {
				progress(Progress{Done: state.Done, Total: state.Total, Remaining: state.Remaining, Last: trial})
			}
			return nil
		},
	}
	killsBefore := sys.OOMKills()
	outOfTime, err := plan.subject.Run(ctx, s.host, rounds)
	leftChanged := s.host.EndRun()
	if errors.As(err, new(writeError)) {
		return run, err // Write no end record: after a partial line it would make the file unreadable.
	}

	run.End = &results.End{Finished: now(), Stopped: whyStopped(ctx, err), OutOfTime: outOfTime, LeftChanged: leftChanged}
	if kills := session.OOMKillsSince(killsBefore); kills != nil && *kills > 0 {
		run.End.OOMKills = *kills
		s.host.Say("the kernel's OOM killer ran on this host during the run; its log names what it killed")
	}
	endErr := writer.End(*run.End)
	if err == nil && endErr != nil {
		err = writeError{endErr}
	}
	return run, err
}

func now() time.Time { return time.Now().UTC().Truncate(time.Second) }

// whyStopped words the error that ended a run, for the run file.
func whyStopped(ctx context.Context, err error) string {
	switch {
	case err == nil:
		return ""
	case errors.As(err, new(*KilledError)):
		return err.Error()
	case ctx.Err() != nil:
		return "interrupted"
	case errors.As(err, new(*ProgramError)):
		return "the program failed" // The error holds the program's output, which may be private.
	}
	return err.Error()
}

type writeError struct{ error }

func (e writeError) Error() string { return "cannot write the run file: " + e.error.Error() }
func (e writeError) Unwrap() error { return e.error }

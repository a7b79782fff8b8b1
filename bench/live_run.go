package bench

import (
	"context"
	"errors"
	"time"

	"github.com/pagebench/pagebench/bench/internal/experiment"
	"github.com/pagebench/pagebench/bench/internal/live"
	"github.com/pagebench/pagebench/bench/internal/schedule"
	"github.com/pagebench/pagebench/bench/internal/supervise"
	"github.com/pagebench/pagebench/internal/journal"
	"github.com/pagebench/pagebench/internal/remedy"
	"github.com/pagebench/pagebench/internal/sys"
	"github.com/pagebench/pagebench/results"
)

// A forked child keeps large pages from being split. Most, like one that saves a snapshot, end within a minute.
const (
	roundPatience = time.Minute
	lastPatience  = 5 * time.Second
)

// liveSubject is the [experiment.Subject] that moves a real process.
type liveSubject struct {
	*live.Mover
	ctx  context.Context
	plan *Plan
}

func (s liveSubject) Switch(ontoTHP bool) (results.Moving, error) {
	if !ontoTHP {
		return s.Down(s.ctx, roundPatience)
	}
	process := s.plan.Live
	moving, err := s.Up(s.ctx)
	if err == nil && moving.Shortfall != "" && !remedy.IsEnoughToMove(moving.MovedBytes, *process) {
		err = cannotTry(process.PID, "only %s could be moved: %s", moving.MovedBytes.Rounded(), moving.Shortfall)
	}
	return moving, err
}

func (s liveSubject) Observe() supervise.Observation { return supervise.Observe(s.PIDs) }

func (s liveSubject) CPUTime() time.Duration {
	pid := s.plan.Live.PID
	return supervise.CPUTime(func() []int { return append(sys.Descendants(pid), pid) })
}

// prepare tries one block both ways, and then all of them. The first move is the slowest, and shows how many fit.
func (s liveSubject) prepare() (results.Moving, error) {
	process := s.plan.Live
	if s.plan.Arms[1].Pages.Requested() == results.Default {
		return results.Moving{}, nil
	}
	err := s.Probe(s.ctx)
	if errors.As(err, new(live.Shortage)) {
		return results.Moving{}, cannotTry(process.PID, "%v", err)
	}
	if err != nil && s.ctx.Err() == nil && !errors.Is(err, live.ErrEnded) && !errors.As(err, new(live.StuckError)) {
		return results.Moving{}, cannotTry(process.PID, "one block could not be moved both ways: %v", err)
	}
	if err != nil {
		return results.Moving{}, err
	}
	return s.Switch(true)
}

// runLive does the rounds. However they end, it then gives the process its own pages.
func (s *Session) runLive(ctx context.Context, plan *Plan, rounds schedule.Schedule) (outOfTime bool, err error) {
	pid := plan.Live.PID
	if s.journal.Has(journal.Moves) {
		return false, &LiveError{PID: pid, Reason: "an earlier try has memory left to put back; see: sudo pagebench restore"}
	}
	mover, err := live.Open(pid, plan.machine.Host, s.journal)
	if err != nil {
		return false, asLiveError(pid, err)
	}
	defer mover.Close()
	defer func() {
		if _, stuck := mover.Down(context.Background(), lastPatience); stuck != nil {
			err = &LiveError{PID: pid, Reason: stuck.Error()}
		} else if errors.As(err, new(live.StuckError)) && ctx.Err() != nil {
			err = ctx.Err()
		} else if errors.As(err, new(live.StuckError)) {
			err = &LiveError{PID: pid, Reason: "its large pages could not be split in time, " +
				"because a forked child shared them, " +
				"or they were locked or pinned. So the run was stopped. It has its own pages again"}
		}
		if kept := mover.KeptBytes(); kept > 0 {
			s.say(live.SayKept(pid, kept))
		}
	}()
	subject := liveSubject{Mover: mover, ctx: ctx, plan: plan}
	runner := programRunner{ctx: ctx, session: s, plan: plan}
	outOfTime, err = rounds.Run(experiment.Live{Design: plan.design, Runner: runner, Subject: subject, Prepared: subject.prepare})
	return outOfTime, asLiveError(pid, err)
}

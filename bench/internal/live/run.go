package live

import (
	"context"
	"errors"
	"time"

	"github.com/pagebench/pagebench/bench/internal/experiment"
	"github.com/pagebench/pagebench/bench/internal/mover"
	"github.com/pagebench/pagebench/bench/internal/schedule"
	"github.com/pagebench/pagebench/bench/internal/session"
	"github.com/pagebench/pagebench/bench/internal/supervise"
	"github.com/pagebench/pagebench/internal/journal"
	"github.com/pagebench/pagebench/internal/remedy"
	"github.com/pagebench/pagebench/internal/sys"
	"github.com/pagebench/pagebench/results"
)

// A forked child keeps large pages from being split. Most, like one that saves a snapshot, end within a minute.
const (
	roundTimeout = time.Minute
	lastTimeout  = 5 * time.Second
)

// subject is the [experiment.Subject] that moves a real process.
type subject struct {
	*mover.Mover
	ctx  context.Context
	plan *Plan
}

func (s subject) Switch(ontoTHP bool) (results.Moving, error) {
	if !ontoTHP {
		return s.Down(s.ctx, roundTimeout)
	}
	process := s.plan.Live
	moving, err := s.Up(s.ctx)
	if err == nil && moving.Shortfall != "" && !remedy.IsEnoughToMove(moving.MovedBytes, *process) {
		err = cannotTry(process.PID, "only %s could be moved: %s", moving.MovedBytes.Rounded(), moving.Shortfall)
	}
	return moving, err
}

func (s subject) Observe() supervise.Observation { return supervise.Observe(s.PIDs) }

func (s subject) CPUTime() time.Duration {
	pid := s.plan.Live.PID
	return supervise.CPUTime(func() []int { return append(sys.Descendants(pid), pid) })
}

// prepare tries one block both ways, and then all of them. The first move is the slowest, and shows how many fit.
func (s subject) prepare() (results.Moving, error) {
	process := s.plan.Live
	if s.plan.isControl() {
		return results.Moving{}, nil
	}
	err := s.Probe(s.ctx)
	if errors.As(err, new(mover.Shortage)) {
		return results.Moving{}, cannotTry(process.PID, "%v", err)
	}
	if err != nil && s.ctx.Err() == nil && !errors.Is(err, mover.ErrEnded) && !errors.As(err, new(mover.StuckError)) {
		return results.Moving{}, cannotTry(process.PID, "one block could not be moved both ways: %v", err)
	}
	if err != nil {
		return results.Moving{}, err
	}
	return s.Switch(true)
}

// Run does the rounds. However they end, it then gives the process its own pages.
func (p *Plan) Run(ctx context.Context, host *session.Session, rounds schedule.Schedule) (outOfTime bool, err error) {
	pid := p.Live.PID
	if host.Journal.Has(journal.Moves) {
		return false, &Error{PID: pid, Reason: "an earlier try has memory left to put back; see: sudo pagebench restore"}
	}
	moves, err := mover.Open(pid, p.Machine.Host, host.Journal)
	if err != nil {
		return false, asLiveError(pid, err)
	}
	defer moves.Close()
	defer func() {
		if _, stuck := moves.Down(context.Background(), lastTimeout); stuck != nil {
			err = &Error{PID: pid, Reason: stuck.Error()}
		} else if errors.As(err, new(mover.StuckError)) && ctx.Err() != nil {
			err = ctx.Err()
		} else if errors.As(err, new(mover.StuckError)) {
			err = &Error{PID: pid, Reason: "its large pages could not be split in time, " +
				"because a forked child shared them, " +
				"or they were locked or pinned. So the run was stopped. It has its own pages again"}
		}
		if kept := moves.KeptBytes(); kept > 0 {
			host.Say(mover.SayKept(pid, kept))
		}
	}()
	process := subject{Mover: moves, ctx: ctx, plan: p}
	runner := p.Runner(ctx, host)
	rounds.Warmup = p.Program.Warmup
	outOfTime, err = rounds.Run(experiment.Live{Design: p.Design, Runner: runner, Subject: process, Prepared: process.prepare})
	return outOfTime, asLiveError(pid, err)
}

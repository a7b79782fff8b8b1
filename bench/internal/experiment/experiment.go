// Package experiment is the logic of exec. It proves that each arm gets its pages, times those that do,
// proves them again, and then finds the shortest shell line that applies each.
//
// It starts no process itself, but asks a [Runner]. Start at [New], or at [Live] for try.
package experiment

import (
	"errors"
	"fmt"
	"time"

	"github.com/pagebench/pagebench/bench/internal/policy"
	"github.com/pagebench/pagebench/bench/internal/schedule"
	"github.com/pagebench/pagebench/bench/internal/supervise"
	"github.com/pagebench/pagebench/results"
)

// Design is what to measure.
type Design struct {
	Host     results.Host
	TuneHost bool
	Arms     []Arm

	// The rest is the same for every arm.
	Environment      []string // the user's
	Prepare, Cleanup string   // for sh
	Input            string   // a file; none if empty
	Metrics          []string // regular expressions, of which the first decides
	HigherIsBetter   bool     // of that one
	OKStatuses       []int
	Timeout          time.Duration
	IsScript         bool // of the usual command
	// Server is set if the arms have servers. Their commands are in the arms, and its Windows may be 0.
	Server *supervise.Server
}

// Experiment is a design that is being carried out. It is a [schedule.Experiment].
type Experiment struct {
	Design
	runner Runner
	states []*armState
	// baseline is what the user runs today, or else the base size, or else the first arm.
	baseline *armState
	subject  subject
	text     textPlan
}

// subject is what differs between a program and a server.
type subject interface {
	// time makes one timed run, or one start of a server.
	time(arm *armState, round int) (results.Trial, error)
	// lastProofs shows that the arm still gets its pages after the rounds.
	lastProofs(arm *armState, round int) []schedule.Job
	// serverFor returns one start of the arm's server for a proof, or nil if there is no server.
	serverFor(arm *armState) *supervise.Server
	noteProof(trial *results.Trial, outcome supervise.Outcome, share float64)
	// lineJob returns the job that tests a candidate for the line to apply, and the commands that a user would type for it.
	lineJob(arm *armState, candidate policy.Policy) (job supervise.Job, steps []string)
	noteLine(arm *armState, line *results.Line)
	// poolsToTry lists the pools with which to test a line.
	poolsToTry(arm *armState) []results.Size
}

// New prepares an experiment.
func New(design Design, runner Runner) *Experiment {
	e := &Experiment{Design: design, runner: runner}
	programs := map[string]*program{}
	for _, arm := range design.Arms {
		// A variable may load another allocator, so it too makes another program.
		key := fmt.Sprintf("%q %q %v", arm.Command, arm.Server, arm.Variables)
		if programs[key] == nil {
			programs[key] = new(program)
		}
		e.states = append(e.states, &armState{Arm: arm, program: programs[key], hasOwnSettings: len(arm.Settings) > 0})
	}
	e.subject = programSubject{e}
	if design.Server != nil {
		e.subject = &serverSubject{Experiment: e, windows: design.Server.Windows}
	}
	e.baseline = e.chooseBaseline()
	return e
}

func (e *Experiment) chooseBaseline() *armState {
	for _, pages := range []results.Pages{results.Default, results.Plain.Pages(e.Host.BasePageBytes)} {
		if arm := e.stateOf(pages); arm != nil {
			return arm
		}
	}
	if len(e.states) == 0 {
		return nil
	}
	return e.states[0]
}

func (e *Experiment) stateOf(name results.Pages) *armState {
	for _, arm := range e.states {
		if arm.Name.Pages == name {
			return arm
		}
	}
	return nil
}

// Before proves the baseline first, because the others are proven against it.
func (e *Experiment) Before() []schedule.Job {
	var jobs []schedule.Job
	for _, arm := range e.states {
		job := e.job(arm, 1, e.firstProof)
		if arm == e.baseline {
			jobs = append([]schedule.Job{job}, jobs...)
		} else {
			jobs = append(jobs, job)
		}
	}
	return jobs
}

// Turn times the arm once, unless it is refuted.
func (e *Experiment) Turn(name results.Arm, round schedule.Round) []schedule.Job {
	arm := e.stateOf(name.Pages)
	if arm.refuted {
		return nil
	}
	return []schedule.Job{e.job(arm, round.Number, e.subject.time)}
}

// After proves each arm again, and the line of each that had an effect. No line can collapse memory from outside,
// or put code on large pages.
func (e *Experiment) After(lastRound int) []schedule.Job {
	var jobs []schedule.Job
	for _, arm := range e.states {
		if arm.refuted {
			continue
		}
		jobs = append(jobs, e.subject.lastProofs(arm, lastRound)...)
		differsOnlyInText := arm.LargeText && arm.pageBytes() == 0
		if arm.effect != "" && !arm.Collapse && !differsOnlyInText {
			jobs = append(jobs, e.job(arm, lastRound, e.proveLine))
		}
	}
	return jobs
}

// work runs the program for an arm, once or more, and returns the trial to record.
type work func(arm *armState, round int) (results.Trial, error)

// job does some work for an arm, unless that has been refuted since the job was listed. If the program fails
// under another arm than the baseline, that arm ends and the others go on. A warm-up's trial is dropped.
func (e *Experiment) job(arm *armState, round int, do work) schedule.Job {
	return func() ([]results.Trial, error) {
		if arm.refuted {
			return nil, nil
		}
		var trial results.Trial
		var err error
		shortage := e.runner.CountShortage(func() { trial, err = do(arm, round) })
		var failed *FailedRun
		var obstacle results.Cause
		switch {
		case errors.As(err, &failed) && isHarmlessFailure(err) && arm != e.baseline && !e.baseline.refuted:
			trial = e.refutation(arm, round, failed.cause)
			trial.Output = failed.Error()
		case errors.As(err, &obstacle):
			trial = e.refutation(arm, round, obstacle)
		case err != nil || trial.Round < 1:
			return nil, err
		}
		trial.Shortage = shortage
		arm.refuted = trial.Proof != "" && len(trial.Skipped) > 0
		return []results.Trial{trial}, nil
	}
}

// policyOf uses all that is known of the program by now.
func (e *Experiment) policyOf(arm *armState) policy.Policy {
	chosen := policy.For(arm.Pages, e.Host, arm.program.software)
	chosen.Variant = arm.Variables
	for _, added := range arm.addedSwitches {
		chosen = chosen.With(added)
	}
	return chosen
}

func asBytes(words []string) (all [][]byte) {
	for _, word := range words {
		all = append(all, []byte(word))
	}
	return all
}

// jobFor is an unwatched run of the program under the arm's policy.
func (e *Experiment) jobFor(arm *armState) supervise.Job {
	return supervise.Job{
		Path:       arm.Path,
		Arguments:  asBytes(arm.Command),
		Prepare:    []byte(e.Prepare),
		Cleanup:    []byte(e.Cleanup),
		Input:      []byte(e.Input),
		Policy:     e.policyOf(arm),
		Metrics:    e.Metrics,
		OKStatuses: e.OKStatuses,
		Timeout:    e.Timeout,
		Collapse:   arm.Collapse,
		Server:     e.subject.serverFor(arm),
		Copies:     e.copiesFor(arm),
	}
}

// mayAddMemory is false for an arm that asks for no large pages, or takes them from a pool that is set aside already.
func (e *Experiment) mayAddMemory(arm *armState) bool {
	asksForLarge := arm.Pages.Size() > e.Host.BasePageBytes && arm.Pages.Mechanism() != results.Hugetlb
	return asksForLarge || arm.Collapse || len(arm.Settings) > 0
}

func (e *Experiment) growthOf(arm *armState) supervise.Growth {
	growth := arm.program.growth
	if !e.mayAddMemory(arm) {
		growth.ExtraBytes = 0
	}
	return growth
}

// run does a job with the settings that the arm needs. If the program fails, the error is a [FailedRun].
func (e *Experiment) run(arm *armState, job supervise.Job) (Result, error) {
	result, err := e.runner.Run(job, Need{Memory: arm.request(), Settings: arm.Settings, Growth: e.growthOf(arm)})
	if err == nil && result.CopyProblem != "" {
		return result, results.Cause{Code: results.Refused, Detail: result.CopyProblem}
	}
	if err == nil && result.Failure != nil {
		return result, &FailedRun{
			Failure: *result.Failure, Pages: arm.Name.Pages, okStatuses: e.OKStatuses,
			cause: e.failureCause(arm, result), oomKills: result.OOMKills,
		}
	}
	return result, err
}

// LeastStarts counts the starts of the program or its server, if every arm gets its pages at once
// and has so many for its proofs and rounds.
func (d Design) LeastStarts(perArm int) (starts int) {
	if d.hasLargeText() {
		starts++ // from its own files
	}
	for _, arm := range d.Arms {
		starts += perArm
		hasLine := arm.Pages.Size() > d.Host.BasePageBytes || arm.Expected.OwnEffect != "" && !arm.LargeText
		if hasLine && len(d.Arms) > 1 {
			starts++
		}
	}
	return starts
}

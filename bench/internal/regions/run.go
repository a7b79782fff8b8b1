package regions

import (
	"context"
	"errors"

	"github.com/pagebench/pagebench/bench/internal/schedule"
	"github.com/pagebench/pagebench/bench/internal/session"
	"github.com/pagebench/pagebench/internal/sys"
	"github.com/pagebench/pagebench/results"
	"github.com/pagebench/pagebench/workloads"
)

// sweepsWanted is how many TLB sweeps each page size gets in a run that stops by itself.
// The analysis pools the regions, so they share these between them.
const sweepsWanted = 9

// regionRun is the experiment of `run`: the workloads on each region and page size.
type regionRun struct {
	ctx     context.Context
	session *session.Session
	plan    *Plan
	// gotOtherPages holds the default arms of which a trial was not wholly on base pages.
	gotOtherPages map[results.Arm]bool
}

func (p *Plan) Run(ctx context.Context, host *session.Session, rounds schedule.Schedule) (outOfTime bool, err error) {
	return rounds.Run(&regionRun{ctx: ctx, session: host, plan: p, gotOtherPages: map[results.Arm]bool{}})
}

func (r *regionRun) Before() []schedule.Job   { return nil }
func (r *regionRun) After(int) []schedule.Job { return nil }

func (r *regionRun) Turn(arm results.Arm, round schedule.Round) []schedule.Job {
	standsIn := r.defaultStandsIn(onPages(arm, results.Default), round.Number)
	var jobs []schedule.Job
	for _, spec := range r.specsIn(round.Number, arm) {
		spec := spec
		spec.Seed = round.Seed
		jobs = append(jobs, func() ([]results.Trial, error) { return r.measure(spec, round.Number, standsIn) })
	}
	return jobs
}

// specsIn lists the processes that an arm starts in a round.
func (r *regionRun) specsIn(round int, arm results.Arm) []workloads.Spec {
	standard := onPages(arm, results.Default)
	if r.defaultStandsIn(standard, round) && arm == r.baseArm(standard) {
		return nil
	}
	var specs []workloads.Spec
	for _, spec := range r.plan.trials[arm] {
		spec.Workloads = r.workloadsIn(round, spec)
		if len(spec.Workloads) > 0 {
			specs = append(specs, spec)
		}
	}
	return specs
}

// workloadsIn leaves out, in a run that stops by itself, what has been measured often enough.
// The figures that only describe need no more rounds than an interval takes. First touch stays,
// because the region must be filled anyway.
func (r *regionRun) workloadsIn(round int, spec workloads.Spec) []results.Workload {
	if r.plan.Stopping == nil {
		return spec.Workloads
	}
	sweepsSoFar := (round - 1) * r.regionsLike(spec.Arm)
	var wanted []results.Workload
	for _, workload := range spec.Workloads {
		everyRound := workload.IsAccess() || workload == results.Touch
		describing := round <= r.plan.Stopping.Looks[0] && (workload != results.TLB || sweepsSoFar < sweepsWanted)
		if everyRound || describing {
			wanted = append(wanted, workload)
		}
	}
	return wanted
}

// regionsLike counts the regions that have the arm's pages and size.
func (r *regionRun) regionsLike(arm results.Arm) int {
	count := 0
	for _, other := range r.plan.Arms {
		if other.Pages == arm.Pages && other.RegionBytes == arm.RegionBytes {
			count++
		}
	}
	return count
}

// measure runs one trial. With standsIn, a trial of default also gives the base size its trial.
func (r *regionRun) measure(spec workloads.Spec, round int, standsIn bool) ([]results.Trial, error) {
	var trial *results.Trial
	tune := func() error {
		changes, err := session.ChangesFor(demand(spec), r.plan.Machine.Filesystem)
		if err != nil {
			return err
		}
		return r.session.Apply(changes)
	}
	err := r.session.WhileTuned(r.ctx, r.plan.TuneHost, tune, func() (err error) {
		if err := r.plan.checkRoomNow(spec); err != nil {
			return err
		}
		timeout := r.plan.timeout(spec)
		shortage := sys.CountShortage(func() { trial, err = runTrial(r.ctx, spec, timeout) })
		if trial != nil {
			trial.Shortage = shortage
		}
		return err
	})
	var cause results.Cause
	if errors.As(err, &cause) {
		trial = skippedTrial(spec, cause)
		err = nil
	}
	if trial == nil {
		return nil, err
	}

	trial.Round = round
	trials := []results.Trial{*trial}
	if trial.Pages != results.Default {
		return trials, err
	}
	if !r.isOnBasePages(*trial) {
		r.gotOtherPages[trial.Arm] = true
	} else if standsIn {
		trials = append(trials, repeatedAs(r.baseArm(trial.Arm), *trial))
	}
	return trials, err
}

func onPages(arm results.Arm, pages results.Pages) results.Arm {
	arm.Pages = pages
	return arm
}

func (r *regionRun) baseArm(arm results.Arm) results.Arm {
	return onPages(arm, results.Plain.Pages(r.plan.Machine.Host.BasePageBytes))
}

// defaultStandsIn reports whether the trials of default serve for the base size too, which then
// starts no process. They do from the second round of a run that stops by itself, for as long as
// every one of them is seen to get base pages.
func (r *regionRun) defaultStandsIn(standard results.Arm, round int) bool {
	bothPlanned := r.plan.trials[standard] != nil && r.plan.trials[r.baseArm(standard)] != nil
	return r.plan.Stopping != nil && round > 1 && bothPlanned && !r.gotOtherPages[standard]
}

// isOnBasePages reports whether the trial ran to its end with all its memory on base pages.
func (r *regionRun) isOnBasePages(trial results.Trial) bool {
	whole := trial.Failure == "" && len(trial.Skipped) == 0
	return whole && trial.Backing != nil && trial.Backing.Share(r.baseArm(trial.Arm).Pages) == 1
}

// repeatedAs returns the trial under another arm's name, marked as having had no process of its own.
func repeatedAs(arm results.Arm, trial results.Trial) results.Trial {
	trial.MeasuredAs = trial.Pages
	trial.Arm = arm
	trial.Noise = nil // These would be counted twice.
	trial.Shortage = nil
	return trial
}

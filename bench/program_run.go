package bench

import (
	"context"
	"math"

	"github.com/pagebench/pagebench/bench/internal/policy"
	"github.com/pagebench/pagebench/bench/internal/schedule"
	"github.com/pagebench/pagebench/bench/internal/supervise"
	"github.com/pagebench/pagebench/results"
)

// programArm is an arm of a program's run, with what is known of it.
type programArm struct {
	results.Arm
	policy policy.Policy
	// poolBytes and always are what tuning provides for it.
	poolBytes results.Size
	always    bool
	proof     supervise.Outcome
	refuted   bool // its first proof failed, so it is not timed
}

// programRun is the experiment of `exec`. It proves each policy, times those that took effect,
// and proves them again.
type programRun struct {
	*Session
	*Plan
	ctx  context.Context
	arms map[results.Arm]*programArm
	// mostMappedBytes is the most writable memory that the program was seen to map.
	mostMappedBytes results.Size
}

func newProgramRun(ctx context.Context, session *Session, plan *Plan) *programRun {
	r := &programRun{Session: session, Plan: plan, ctx: ctx, arms: map[results.Arm]*programArm{}}
	for _, arm := range plan.Arms {
		r.arms[arm] = &programArm{Arm: arm, policy: policy.For(arm.Pages, plan.machine.Host)}
	}
	return r
}

func (r *programRun) Before() []schedule.Job {
	var jobs []schedule.Job
	for _, planned := range r.Arms {
		arm := r.arms[planned]
		jobs = append(jobs, func() ([]results.Trial, error) {
			trial, err := r.firstProof(arm)
			arm.refuted = len(trial.Skipped) > 0
			return unlessFailed(trial, err)
		})
	}
	return jobs
}

func (r *programRun) Turn(planned results.Arm, round schedule.Round) []schedule.Job {
	arm := r.arms[planned]
	if arm.refuted {
		return nil
	}
	return []schedule.Job{func() ([]results.Trial, error) {
		outcome, err := r.once(arm, false)
		if err != nil || round.Number < 1 {
			return nil, err
		}
		return []results.Trial{r.timedTrial(arm, outcome, round.Number)}, nil
	}}
}

func (r *programRun) After(lastRound int) []schedule.Job {
	var jobs []schedule.Job
	for _, planned := range r.Arms {
		arm := r.arms[planned]
		if !arm.refuted {
			jobs = append(jobs, func() ([]results.Trial, error) {
				return unlessFailed(r.prove(arm, results.ProofAfter, lastRound))
			})
		}
	}
	return jobs
}

func unlessFailed(trial results.Trial, err error) ([]results.Trial, error) {
	if err != nil {
		return nil, err
	}
	return []results.Trial{trial}, nil
}

// once runs the program under an arm's policy, with the settings that it needs.
func (r *programRun) once(arm *programArm, watched bool) (supervise.Outcome, error) {
	job := supervise.Job{
		Path: r.path, Prepare: []byte(r.program.Prepare), Cleanup: []byte(r.program.Cleanup),
		Policy: arm.policy, Metric: r.program.Metric, Timeout: r.options.Timeout, Watch: watched,
	}
	for _, word := range r.program.Command {
		job.Arguments = append(job.Arguments, []byte(word))
	}
	var outcome supervise.Outcome
	tune := func() error { return r.tuneFor(arm) }
	err := r.whileTuned(r.ctx, r.Plan, tune, func() (err error) {
		outcome, err = superviseOnce(r.ctx, job)
		return err
	})
	return outcome, err
}

// timedTrial records a timed run. Such a run is not watched, so it is credited with the share of
// its arm's proof, unless its page faults show that the policy lapsed.
func (r *programRun) timedTrial(arm *programArm, outcome supervise.Outcome, round int) results.Trial {
	obtained := arm.share(arm.proof.Observed)
	if r.lapsed(arm, outcome) {
		obtained = 0
	}
	evidence := results.FaultCount
	if !r.machine.Host.IsLinux() {
		evidence = results.Xmap // Only the proofs speak for it.
	}
	trial := results.Trial{Round: round, Arm: arm.Arm}
	add := func(workload results.Workload, metric results.Metric, value float64, unit results.Unit) {
		trial.Workloads = append(trial.Workloads, workload)
		trial.Samples = append(trial.Samples, results.Sample{
			Workload: workload, Metric: metric, Value: value, Unit: unit, Obtained: obtained, Evidence: evidence,
		})
	}
	if r.program.Metric != "" && r.program.HigherIsBetter {
		add(results.Reported, results.Time, outcome.Metric, results.Score)
	} else if r.program.Metric != "" {
		add(results.Reported, results.Time, outcome.Metric, results.Cost)
	}
	add(results.Wall, results.Time, outcome.Wall.Seconds(), results.Seconds)
	add(results.CPU, results.Time, math.Max(0, outcome.CPU.Seconds()), results.Seconds)
	if r.machine.Host.IsLinux() {
		add(results.Faults, results.Total, float64(outcome.Faults), results.Count)
	}
	return trial
}

// lapsed reports whether a run had so many more page faults than the proof that it cannot have had
// its large pages. Without them, each base page of that memory is one more fault. Half of those,
// beyond a tenth for noise, is the limit.
func (r *programRun) lapsed(arm *programArm, outcome supervise.Outcome) bool {
	base := r.machine.Host.BasePageBytes
	observed := arm.proof.Observed
	faultsSaved := arm.share(observed) * float64(observed.Largest.DataBytes/base)
	return arm.Pages.Size() > base && float64(outcome.Faults) > 1.1*float64(arm.proof.Faults)+faultsSaved/2
}

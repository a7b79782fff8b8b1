package bench

import (
	"context"
	"errors"
	"math"
	"strconv"
	"strings"

	"github.com/pagebench/pagebench/advise"
	"github.com/pagebench/pagebench/bench/internal/policy"
	"github.com/pagebench/pagebench/bench/internal/schedule"
	"github.com/pagebench/pagebench/bench/internal/supervise"
	"github.com/pagebench/pagebench/results"
)

// programArm is an arm of a program's run, with what is known of it.
type programArm struct {
	results.Arm
	// poolBytes and settings are what tuning provides for it, and changes what that last took.
	poolBytes results.Size
	settings  []results.Setting
	changes   []results.Setting

	proof   supervise.Outcome // the last that it passed
	effect  results.Effect
	refuted bool // it failed a proof, or the program failed under it, so it runs no more
}

func (arm *programArm) collapses() bool { return arm.Pages.Variant() == results.CollapseVariant }

// programRun is the experiment of `exec`. It proves each policy, times those that took effect,
// proves them again, and then proves the line that applies each.
type programRun struct {
	*Session
	*Plan
	ctx  context.Context
	arms map[results.Arm]*programArm
	// baseline is what the user runs today, or else the base size, or else the first arm.
	baseline *programArm
	// mostMappedBytes is the most writable memory that the program was seen to map, and software all that it used.
	mostMappedBytes results.Size
	software        []results.Software
}

func newProgramRun(ctx context.Context, session *Session, plan *Plan) *programRun {
	r := &programRun{Session: session, Plan: plan, ctx: ctx, arms: map[results.Arm]*programArm{}}
	for _, planned := range plan.Arms {
		arm := &programArm{Arm: planned}
		r.arms[planned] = arm
		if r.baseline == nil || arm.Pages == results.Default || plan.isBaseline(arm.Pages) &&
			r.baseline.Pages != results.Default {
			r.baseline = arm
		}
	}
	return r
}

// Before proves the baseline first, because the others are proven against it.
func (r *programRun) Before() []schedule.Job {
	var jobs []schedule.Job
	for _, planned := range r.Arms {
		arm := r.arms[planned]
		job := r.job(arm, 1, func() (results.Trial, error) { return r.firstProof(arm) })
		if arm == r.baseline {
			jobs = append([]schedule.Job{job}, jobs...)
		} else {
			jobs = append(jobs, job)
		}
	}
	return jobs
}

func (r *programRun) Turn(planned results.Arm, round schedule.Round) []schedule.Job {
	arm := r.arms[planned]
	if arm.refuted {
		return nil
	}
	return []schedule.Job{r.job(arm, round.Number, func() (results.Trial, error) {
		outcome, err := r.once(arm, r.jobFor(arm))
		return r.timedTrial(arm, outcome, round.Number), err
	})}
}

func (r *programRun) After(lastRound int) []schedule.Job {
	var jobs []schedule.Job
	for _, planned := range r.Arms {
		arm := r.arms[planned]
		if arm.refuted {
			continue
		}
		jobs = append(jobs, r.job(arm, lastRound, func() (results.Trial, error) {
			return r.prove(arm, results.ProofAfter, lastRound)
		}))
		if arm.effect != "" && !arm.collapses() {
			jobs = append(jobs, r.job(arm, lastRound, func() (results.Trial, error) { return r.proveLine(arm, lastRound) }))
		}
	}
	return jobs
}

// job does some work for an arm, unless that has been refuted since the job was listed. If the program fails
// under another policy than the baseline's, that arm ends and the others go on. A warm-up's trial is dropped.
func (r *programRun) job(arm *programArm, round int, work func() (results.Trial, error)) schedule.Job {
	return func() ([]results.Trial, error) {
		if arm.refuted {
			return nil, nil
		}
		var trial results.Trial
		var err error
		shortage := advise.CountShortage(func() { trial, err = work() })
		var failed failedRun
		var untuned tuningError
		switch {
		case errors.As(err, &failed) && arm != r.baseline && !r.baseline.refuted:
			trial = r.refutation(arm, round, r.failureCause(arm, failed.Failure))
			trial.Output = failed.Error()
		case errors.As(err, &untuned):
			trial = r.refutation(arm, round, untuned.cause)
		case err != nil || trial.Round < 1:
			return nil, err
		}
		trial.Shortage = shortage
		arm.refuted = trial.Proof != "" && len(trial.Skipped) > 0
		return []results.Trial{trial}, nil
	}
}

// policyOf uses all that is known of the program by now.
func (r *programRun) policyOf(arm *programArm) policy.Policy {
	if arm.collapses() {
		return policy.For(results.Default, r.machine.Host, nil)
	}
	chosen := policy.For(arm.Pages, r.machine.Host, r.software)
	for _, variant := range r.Variants {
		for i := 0; i < len(variant.Variables) && variant.Name == arm.Pages.Variant(); i++ {
			name, value, _ := strings.Cut(variant.Variables[i], "=")
			chosen.Variant = append(chosen.Variant, policy.Variable{Name: name, Value: value})
		}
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
func (r *programRun) jobFor(arm *programArm) supervise.Job {
	return supervise.Job{
		Path:       r.path,
		Arguments:  asBytes(r.program.Command),
		Prepare:    []byte(r.program.Prepare),
		Cleanup:    []byte(r.program.Cleanup),
		Input:      []byte(r.program.Input),
		Policy:     r.policyOf(arm),
		Metrics:    r.program.metrics(),
		OKStatuses: r.program.OKStatuses,
		Timeout:    r.options.Timeout,
		Collapse:   arm.collapses(),
	}
}

// once runs a job with the settings that the arm needs.
func (r *programRun) once(arm *programArm, job supervise.Job) (supervise.Outcome, error) {
	var outcome supervise.Outcome
	tune := func() error { return r.tuneFor(arm) }
	err := r.whileTuned(r.ctx, r.Plan, tune, func() (err error) {
		outcome, err = superviseOnce(r.ctx, job)
		return err
	})
	if err == nil && outcome.Failure != nil {
		err = failedRun{Failure: *outcome.Failure, pages: arm.Pages, accepted: r.program.OKStatuses}
	}
	return outcome, err
}

// timedTrial records a timed run. Such a run is not watched, so it is credited with the share of
// its arm's proof, unless its page faults or its peak show that the policy lapsed.
func (r *programRun) timedTrial(arm *programArm, outcome supervise.Outcome, round int) results.Trial {
	trial := results.Trial{Round: round, Arm: arm.Arm}
	var obtained float64
	if !r.lapsed(arm, outcome) {
		obtained = arm.share(arm.proof.Observed)
		trial.Effect = arm.effect
	}
	evidence := results.FaultCount
	if !r.machine.Host.IsLinux() {
		evidence = results.Xmap // Only the proofs speak for it.
	}
	add := func(workload results.Workload, metric results.Metric, value float64, unit results.Unit) {
		trial.Samples = append(trial.Samples, results.Sample{
			Workload: workload, Metric: metric, Value: value, Unit: unit, Obtained: obtained, Evidence: evidence,
		})
	}
	for i, value := range outcome.Metrics {
		switch {
		case i > 0:
			add(results.Reported, results.Metric(strconv.Itoa(i+1)), value, results.Figure)
		case r.program.HigherIsBetter:
			add(results.Reported, results.Time, value, results.Score)
		default:
			add(results.Reported, results.Time, value, results.Cost)
		}
	}
	add(results.Wall, results.Time, outcome.Wall.Seconds(), results.Seconds)
	add(results.CPU, results.Time, math.Max(0, outcome.CPU.Seconds()), results.Seconds)
	if r.machine.Host.IsLinux() {
		add(results.Faults, results.Total, float64(outcome.Faults), results.Count)
	}
	for _, workload := range r.Workloads {
		if workload != results.Memory {
			trial.Workloads = append(trial.Workloads, workload)
		}
	}
	return trial
}

// lapsed reports whether a timed run cannot have had the large pages of its proof. There are two signs.
//
// Without them, each base page of that memory is one more fault. Half of those, beyond a tenth for noise, is the limit.
// Sparse memory faults as often either way, but it stays small, so there the limit is halfway to the baseline's peak.
func (r *programRun) lapsed(arm *programArm, outcome supervise.Outcome) bool {
	base := r.machine.Host.BasePageBytes
	switch {
	case arm.Pages.Size() <= base:
		return false
	case arm.collapses():
		return outcome.CollapsedBytes < arm.proof.CollapsedBytes/2
	}
	usualPeak := r.baseline.proof.Peak
	if arm.proof.Peak > 4*usualPeak && usualPeak > 0 && outcome.Peak < (arm.proof.Peak+usualPeak)/2 {
		return true
	}
	faultsSaved := arm.share(arm.proof.Observed) * float64(arm.proof.Observed.LargestBytes/base)
	return faultsSaved > 0 && float64(outcome.Faults) > 1.1*float64(arm.proof.Faults)+faultsSaved/2
}

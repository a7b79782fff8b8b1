package bench

import (
	"context"
	"math"
	"math/rand"
	"time"

	"github.com/pagebench/pagebench/bench/internal/policy"
	"github.com/pagebench/pagebench/bench/internal/supervise"
	"github.com/pagebench/pagebench/results"
)

// contender is an arm of a program's run.
type contender struct {
	results.Arm
	policy policy.Policy
	// poolBytes and always are what tuning provides for it.
	poolBytes results.Size
	always    bool
	proof     supervise.Outcome
}

// programRun is the state of measuring a program.
type programRun struct {
	*Session
	*Plan
	ctx    context.Context
	record func(Progress) error
	state  Progress
	start  time.Time
	// appetite is what the program maps, as far as it is known.
	appetite results.Size
}

// programRounds proves each policy, times those that took effect, and proves them again.
func (s *Session) programRounds(ctx context.Context, plan *Plan, record func(Progress) error) error {
	run := &programRun{Session: s, Plan: plan, ctx: ctx, record: record, start: time.Now()}
	untimed := 2 + plan.program.Warmup
	run.state.Total = len(plan.Arms) * (untimed + plan.roundsThatFit(1, 0))
	var field []*contender
	for _, arm := range plan.Arms {
		c := &contender{Arm: arm, policy: policy.For(arm.Pages, plan.machine.Host)}
		trial, err := run.qualify(c)
		if err == nil {
			err = run.report(trial)
		}
		if err != nil {
			return err
		}
		if len(trial.Skipped) == 0 {
			field = append(field, c)
		}
	}
	shuffler, before, round := rand.New(rand.NewSource(int64(plan.Seed))), run.state.Done, 1-plan.program.Warmup
	for rounds := 1; len(field) > 0 && round <= rounds; round++ {
		for _, i := range shuffler.Perm(len(field)) {
			outcome, err := run.once(field[i], false)
			each := time.Since(run.start) / time.Duration(run.state.Done+1) * time.Duration(len(field))
			rounds = plan.roundsThatFit(round+untimed, each) // The untimed rounds come out of a budget too.
			if plan.options.Budget > 0 && rounds < plan.Rounds {
				rounds = int(math.Max(1, float64(rounds-untimed)))
			} else {
				rounds = plan.Rounds
			}
			if run.state.Total = before + len(field)*(untimed-1+rounds); err == nil && round < 1 {
				run.state.Done++
			} else if err == nil {
				err = run.report(run.timedTrial(field[i], outcome, round))
			}
			if err != nil {
				return err
			}
		}
	}
	for _, c := range field {
		trial, err := run.prove(c, results.ProofAfter, round-1)
		if err == nil {
			err = run.report(trial)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *programRun) report(trial results.Trial) error {
	if r.state.Done, r.state.Last = r.state.Done+1, trial; r.state.Total < r.state.Done {
		r.state.Total = r.state.Done
	}
	r.state.Remaining = time.Since(r.start) / time.Duration(r.state.Done) * time.Duration(r.state.Total-r.state.Done)
	return r.record(r.state)
}

// once runs the program under a contender's policy, with the settings that it needs.
func (r *programRun) once(c *contender, watched bool) (outcome supervise.Outcome, err error) {
	if err := r.ctx.Err(); err != nil {
		return outcome, err
	}
	if r.TuneHost {
		defer func() {
			if _, undoErr := r.tuner.Undo(); undoErr != nil {
				err = undoErr
			}
		}()
		if err := r.provideFor(c); err != nil {
			return outcome, unprovided{err}
		}
	}
	job := supervise.Job{
		Path: r.path, Prepare: []byte(r.program.Prepare), Cleanup: []byte(r.program.Cleanup),
		Policy: c.policy, Metric: r.program.Metric, Timeout: r.options.Timeout, Watch: watched,
	}
	for _, word := range r.program.Command {
		job.Arguments = append(job.Arguments, []byte(word))
	}
	return superviseOnce(r.ctx, job)
}

// timedTrial credits a run with its proof's share, unless its faults show that the policy lapsed.
func (r *programRun) timedTrial(c *contender, outcome supervise.Outcome, round int) results.Trial {
	obtained := r.share(c, c.proof.Sight)
	// Each large page that was not given is many faults more; half of them is beyond any noise.
	base := r.machine.Host.BasePageBytes
	onLarge := c.proof.Sight.Largest.DataBytes / base
	if c.Pages.Size() > base && float64(outcome.Faults) > 1.1*float64(c.proof.Faults)+obtained*float64(onLarge)/2 {
		obtained = 0
	}
	trial := results.Trial{Round: round, Arm: c.Arm}
	add := func(workload results.Workload, metric results.Metric, value float64, unit results.Unit) {
		trial.Workloads = append(trial.Workloads, workload)
		trial.Samples = append(trial.Samples, results.Sample{
			Workload: workload, Metric: metric, Value: value, Unit: unit, Obtained: obtained, Evidence: results.FaultCount,
		})
	}
	if r.program.Metric != "" && r.program.HigherIsBetter {
		add(results.Reported, results.Time, outcome.Metric, results.Score)
	} else if r.program.Metric != "" {
		add(results.Reported, results.Time, outcome.Metric, results.Cost)
	}
	add(results.Wall, results.Time, outcome.Wall.Seconds(), results.Seconds)
	add(results.CPU, results.Time, math.Max(0, outcome.CPU.Seconds()), results.Seconds)
	add(results.Faults, results.Total, float64(outcome.Faults), results.Count)
	return trial
}

package bench

import (
	"errors"
	"math"

	"github.com/pagebench/pagebench/advise"
	"github.com/pagebench/pagebench/bench/internal/policy"
	"github.com/pagebench/pagebench/bench/internal/supervise"
	"github.com/pagebench/pagebench/results"
)

// A proof is an untimed run of the program, during which its memory is watched to see whether the
// policy took effect.

// firstProof proves a policy before the rounds. It also finds out what the policy needs of the host.
func (r *programRun) firstProof(arm *programArm) (results.Trial, error) {
	if arm.Pages.Mechanism() == results.Hugetlb {
		if err := r.sizePool(arm); err != nil {
			return results.Trial{}, err
		}
		onePage := advise.Request{Region: results.Mmap, Pages: arm.Pages, Bytes: arm.Pages.Size()}
		if !r.TuneHost && onePage.Obstacle(r.machine.Host, results.Filesystem{}) != nil {
			// The pool is empty, so there is no need to run the program.
			cause := r.obstacle(arm.request()).Cause
			cause.Tunable = true
			return r.refuted(arm, results.Trial{Round: 1, Arm: arm.Arm, Proof: results.ProofBefore}, cause), nil
		}
	}
	trial, err := r.prove(arm, results.ProofBefore, 1)
	switchFailed := err == nil && len(trial.Skipped) > 0
	if switchFailed && r.TuneHost && arm.Pages.Mechanism() == results.THP {
		arm.always = true
		return r.prove(arm, results.ProofBefore, 1)
	}
	return trial, err
}

// sizePool sets the pool that the arm needs. If no proof has yet shown how much the program maps,
// it runs the program once to see.
func (r *programRun) sizePool(arm *programArm) error {
	if r.mostMappedBytes == 0 {
		plain := &programArm{Arm: results.Arm{Pages: results.Default}, policy: policy.For(results.Default, r.machine.Host)}
		if _, err := r.prove(plain, results.ProofBefore, 1); err != nil {
			return err
		}
	}
	// A pool is taken by what is mapped, touched or not, and each mapping is rounded up.
	withMargin := r.mostMappedBytes + r.mostMappedBytes/4 + 32*results.MiB
	arm.poolBytes = withMargin.RoundUp(arm.Pages.Size()) + arm.Pages.Size()
	return nil
}

// watchedRun runs the program while watching it, again if the watcher missed its peak.
func (r *programRun) watchedRun(arm *programArm) (supervise.Outcome, error) {
	const attempts = 4 // On a busy host the watcher may sleep through a short program's peak.
	outcome, err := r.once(arm, true)
	for attempt := 1; attempt < attempts && err == nil && outcome.Observed.Missed; attempt++ {
		outcome, err = r.once(arm, true)
	}
	return outcome, err
}

// prove makes one proof. The trial has a skip if the policy did not take effect.
func (r *programRun) prove(arm *programArm, when results.Proof, round int) (results.Trial, error) {
	trial := results.Trial{Round: round, Arm: arm.Arm, Proof: when, Workloads: []results.Workload{results.Memory}}
	outcome, err := r.watchedRun(arm)
	var untuned tuningError
	if errors.As(err, &untuned) {
		return r.refuted(arm, trial, untuned.cause), nil
	}
	if err != nil {
		return trial, err
	}

	arm.proof = outcome
	observed := outcome.Observed
	if arm.poolBytes == 0 && observed.WritableBytes > r.mostMappedBytes {
		r.mostMappedBytes = observed.WritableBytes
	}
	observed.Backing.Evidence = results.Smaps
	if !r.machine.Host.IsLinux() {
		observed.Backing.Evidence = results.Xmap
	}
	share := arm.share(observed)
	trial.Backing = &observed.Backing
	trial.Apply = r.applyLine(arm, observed)
	trial.Samples = memorySamples(observed, share)

	unseen := results.Cause{Code: results.Unsupported}
	switch {
	case observed.Missed && arm.Pages.Size() != 0:
		unseen.Detail = "that could not be seen, because the program's peak passed between two checks; " +
			"try on an idle host, or with a longer input"
		return r.refuted(arm, trial, unseen), nil
	case arm.Counts(share):
		return trial, nil
	case observed.Backing.ResidentBytes == 0:
		unseen.Detail = "its memory could not be seen: it ended within a millisecond or two, or it runs as another user"
		return r.refuted(arm, trial, unseen), nil
	}
	cause := results.Cause{Code: results.PolicyNotTaken, Share: share, Detail: r.likelyCause(arm, observed)}
	return r.refuted(arm, trial, cause), nil
}

// share returns the part of the program's memory that was on the arm's pages, rounded down.
func (arm *programArm) share(observed supervise.Observation) float64 {
	if arm.Pages.Size() == 0 {
		return 1
	}
	return math.Floor(observed.Backing.Share(arm.Pages)*1e4) / 1e4
}

// memorySamples has the peak memory and the peak page tables, where the system gave them.
func memorySamples(observed supervise.Observation, share float64) []results.Sample {
	var samples []results.Sample
	add := func(metric results.Metric, bytes results.Size) {
		if bytes > 0 {
			samples = append(samples, results.Sample{
				Workload: results.Memory, Metric: metric, Value: float64(bytes), Unit: results.Bytes,
				Obtained: share, Evidence: observed.Backing.Evidence,
			})
		}
	}
	add(results.Resident, observed.ResidentBytes)
	add(results.PageTables, observed.PageTableBytes)
	return samples
}

func (r *programRun) likelyCause(arm *programArm, observed supervise.Observation) string {
	if obstacle := r.obstacle(arm.request()); obstacle != nil {
		return obstacle.Reason
	}
	return arm.policy.LikelyCause(observed.Largest, r.machine.Host)
}

// refuted marks the proof as failed, with the command that would help if there is one.
func (r *programRun) refuted(arm *programArm, trial results.Trial, cause results.Cause) results.Trial {
	command := ""
	tooSmallForOnePage := trial.Backing != nil && trial.Backing.ResidentBytes < arm.Pages.Size()
	if obstacle := r.obstacle(arm.request()); obstacle != nil && !tooSmallForOnePage {
		command = obstacle.Enable
	}
	cause.Proof = trial.Proof
	trial.Skipped = []results.Skip{results.NewSkip(arm.Arm, "", cause, command)}
	return trial
}

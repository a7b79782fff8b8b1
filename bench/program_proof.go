package bench

import (
	"math"

	"github.com/pagebench/pagebench/advise"
	"github.com/pagebench/pagebench/bench/internal/supervise"
	"github.com/pagebench/pagebench/results"
)

// A proof is an untimed run of the program, during which its memory is watched to see whether the
// policy took effect.

const (
	// clearlyMore is how much more of the memory than the baseline's must be on a policy's pages.
	clearlyMore = 1 - results.MinObtained
	// mostLaunches is for glibc 2.36, which ignores its switch in up to a third of launches.
	mostLaunches = 6
)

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
			return r.refutation(arm, 0, cause), nil
		}
	}
	switches := len(r.policyOf(arm).Switches)
	trial, err := r.prove(arm, results.ProofBefore, 1)
	if err == nil && len(r.policyOf(arm).Switches) > switches { // It showed an allocator that reads another variable.
		trial, err = r.prove(arm, results.ProofBefore, 1)
	}
	if err == nil && r.TuneHost && arm.Pages.Mechanism() == results.THP && !arm.collapses() {
		return r.tryHostSettings(arm, trial)
	}
	return trial, err
}

// tryHostSettings is for memory that no switch of the program reaches. A setting affects the whole host, so it is
// tried only while most of the memory is on base pages, and kept only if it clearly helps.
func (r *programRun) tryHostSettings(arm *programArm, best results.Trial) (results.Trial, error) {
	const mostSettings = 2 // one for private memory, and one for shared
	for len(arm.settings) < mostSettings && !arm.Counts(arm.share(arm.proof.Observed)) {
		setting := r.alwaysSetting()
		if best.Rest != nil && best.Rest.Change.File != "" {
			setting = best.Rest.Change
		}
		before := *arm
		if len(arm.settings) > 0 && arm.settings[0] == setting {
			break
		}
		arm.settings = append(arm.settings, setting)
		trial, err := r.prove(arm, results.ProofBefore, 1)
		if err != nil {
			return trial, err
		}
		if arm.effectOver(before.proof.Observed, arm.proof.Observed) != "" && len(trial.Skipped) == 0 {
			best = trial
			continue
		}
		*arm = before
		if len(best.Skipped) > 0 && len(trial.Skipped) > 0 {
			best = trial // Its cause is the one that the setting does not remove.
		}
		break
	}
	return best, nil
}

// sizePool sets the pool that the arm needs. If no proof has yet shown how much the program maps,
// it runs the program once to see.
func (r *programRun) sizePool(arm *programArm) error {
	if r.mostMappedBytes == 0 {
		if _, err := r.prove(&programArm{Arm: results.Arm{Pages: results.Default}}, results.ProofBefore, 1); err != nil {
			return err
		}
	}
	// A pool is taken by what is mapped, touched or not, and each mapping is rounded up.
	withMargin := r.mostMappedBytes + r.mostMappedBytes/4 + 32*results.MiB
	arm.poolBytes = withMargin.RoundUp(arm.Pages.Size()) + arm.Pages.Size()
	return nil
}

// watchedRun runs a job while watching it. It runs it again if the watcher missed its peak, or if glibc may have
// ignored its switch. lapses counts the runs of the second kind that a later one proved to be such.
func (r *programRun) watchedRun(arm *programArm, job supervise.Job, glibcAdvises bool) (supervise.Outcome, int, error) {
	const mostMisses = 4 // On a busy host the watcher may sleep through a short program's peak.
	job.Watch = true
	for misses, lapses := 0, 0; ; {
		outcome, err := r.once(arm, job)
		observed := outcome.Observed
		rest := observed.Rest.Diagnosis
		ignored := glibcAdvises && rest != nil && rest.SwitchIgnored && arm.share(observed) <= r.baselineShare(arm)+clearlyMore
		switch {
		case err != nil:
		case (observed.Missed || observed.Backing.ResidentBytes == 0) && misses+1 < mostMisses:
			misses++
			continue
		case ignored && lapses+1 < mostLaunches:
			lapses++
			continue
		case ignored:
			lapses = 0
		}
		return outcome, lapses, err
	}
}

// prove makes one proof. The trial has a skip if the policy did not take effect.
func (r *programRun) prove(arm *programArm, when results.Proof, round int) (results.Trial, error) {
	job := r.jobFor(arm)
	outcome, lapses, err := r.watchedRun(arm, job, job.Policy.AdvisesThroughGlibc())
	if err != nil {
		return results.Trial{}, err
	}
	observed := outcome.Observed
	arm.proof = outcome
	r.software = append(r.software, observed.Software...)
	if arm.poolBytes == 0 && observed.WritableBytes > r.mostMappedBytes {
		r.mostMappedBytes = observed.WritableBytes
	}
	observed.Backing.Evidence = results.Smaps
	if !r.machine.Host.IsLinux() {
		observed.Backing.Evidence = results.Xmap
	}

	share := arm.share(observed)
	trial := results.Trial{
		Round: round, Arm: arm.Arm, Proof: when, Workloads: []results.Workload{results.Memory},
		Backing: &observed.Backing, Samples: memorySamples(observed, share), Lapses: lapses,
	}
	if arm != r.baseline {
		trial.Effect = arm.effectOver(r.baseline.proof.Observed, observed)
	}
	if when == results.ProofBefore {
		arm.effect = trial.Effect
	}
	if arm.Pages.Mechanism() == results.THP && share < results.MinObtained {
		trial.Rest = observed.Rest.Diagnosis
	}
	unseen := observed.Missed && arm.Pages.Size() != 0
	if unseen || !trial.Counts(share) {
		cause := r.causeOf(arm, observed)
		cause.Proof = when
		trial.Effect = ""
		trial.Skipped = []results.Skip{r.skipOf(arm, cause, observed.Backing.ResidentBytes >= arm.Pages.Size())}
	}
	return trial, nil
}

// effectOver says how the arm's memory clearly differs from what another run showed, or is empty.
func (arm *programArm) effectOver(usual, observed supervise.Observation) results.Effect {
	if arm.Pages.Size() == 0 && arm.Pages.Variant() != "" {
		return results.OfVariant
	}
	// Split pages are no longer called large, but they hold all their memory.
	grown := observed.ResidentBytes > 2*usual.ResidentBytes+4*arm.Pages.Size() && usual.ResidentBytes > 0
	switch {
	case arm.Pages.Size() == 0:
	case arm.share(observed) > arm.share(usual)+clearlyMore:
		return results.MoreOnPages
	case arm.Pages.Variant() != "" && !arm.collapses() && arm.Counts(arm.share(observed)):
		return results.OfVariant
	case grown && arm.Pages.Mechanism() == results.THP && len(arm.settings) > 0:
		return results.MoreMemory
	}
	return ""
}

// baselineShare is the part of the baseline's memory that is on the arm's pages.
func (r *programRun) baselineShare(arm *programArm) float64 {
	if arm == r.baseline {
		return 0
	}
	return arm.share(r.baseline.proof.Observed)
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

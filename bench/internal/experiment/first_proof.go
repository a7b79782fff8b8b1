package experiment

import (
	"github.com/pagebench/pagebench/advise"
	"github.com/pagebench/pagebench/internal/thp"
	"github.com/pagebench/pagebench/results"
)

// firstProof proves an arm before the rounds. It also finds out what the arm needs of the host.
func (e *Experiment) firstProof(arm *armState, round int) (results.Trial, error) {
	if arm.Pages.Mechanism() == results.Hugetlb {
		if err := e.sizePool(arm); err != nil {
			return results.Trial{}, err
		}
		if !e.TuneHost && e.isPoolEmpty(arm.Pages) {
			cause := e.runner.Obstacle(arm.request()).Cause
			cause.Tunable = true
			return e.refutation(arm, 0, cause), nil
		}
	}
	switches := len(e.policyOf(arm).Switches)
	trial, err := e.prove(arm, results.ProofBefore, round)
	if err == nil && len(e.policyOf(arm).Switches) > switches { // It showed an allocator that reads another variable.
		trial, err = e.prove(arm, results.ProofBefore, round)
	}
	if err == nil && e.TuneHost && arm.Pages.Mechanism() == results.THP {
		return e.tryHostSettings(arm, trial)
	}
	return trial, err
}

func (e *Experiment) isPoolEmpty(pages results.Pages) bool {
	onePage := advise.Request{Region: results.Mmap, Pages: pages, Bytes: pages.Size()}
	return onePage.Obstacle(e.Host, results.Filesystem{}) != nil
}

// tryHostSettings is for memory that no switch of the program reaches. A setting affects the whole host, so it is
// tried only while most of the memory is on base pages, and kept only if it clearly helps.
func (e *Experiment) tryHostSettings(arm *armState, best results.Trial) (results.Trial, error) {
	const mostSettings = 2 // one for private memory, and one for shared
	for len(arm.Settings) < mostSettings && !arm.Name.Counts(arm.share(arm.proof.Observed)) {
		setting := thp.Write(thp.Largest(e.Host).OwnKey, string(thp.Always))
		if best.Rest != nil && best.Rest.Change.File != "" {
			setting = best.Rest.Change
		}
		before := *arm
		if len(arm.Settings) > 0 && arm.Settings[0] == setting {
			break
		}
		arm.Settings = append(arm.Settings, setting)
		trial, err := e.prove(arm, results.ProofBefore, 1)
		if err != nil {
			return trial, err
		}
		if arm.effectOver(before.proof.Observed, arm.proof.Observed) != "" && len(trial.Skipped) == 0 {
			best = trial
			continue
		}
		*arm = before
		if len(best.Skipped) > 0 && len(trial.Skipped) > 0 {
			best = trial // Both proofs failed. Report the second, whose cause remains even with the setting.
		}
		break
	}
	return best, nil
}

// sizePool sets the pool that the arm needs. If no proof has yet shown how much the program maps,
// it runs the program once to see.
func (e *Experiment) sizePool(arm *armState) error {
	if e.mostMappedBytes == 0 {
		usual := Arm{Name: results.Arm{Pages: results.Default}, Pages: results.Default, Path: arm.Path, Command: arm.Command}
		if _, err := e.prove(&armState{Arm: usual}, results.ProofBefore, 1); err != nil {
			return err
		}
	}
	// A pool is taken by what is mapped, touched or not, and each mapping is rounded up.
	withMargin := e.mostMappedBytes + e.mostMappedBytes/4 + 32*results.MiB
	arm.poolBytes = withMargin.RoundUp(arm.Pages.Size()) + arm.Pages.Size()
	return nil
}

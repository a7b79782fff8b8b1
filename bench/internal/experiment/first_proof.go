package experiment

import (
	"errors"

	"github.com/pagebench/pagebench/bench/internal/policy"
	"github.com/pagebench/pagebench/internal/remedy"
	"github.com/pagebench/pagebench/internal/software"
	"github.com/pagebench/pagebench/internal/sys/rules"
	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/internal/thp"
	"github.com/pagebench/pagebench/results"
)

// firstProof proves an arm before the rounds. It also finds out what more the arm needs, of the program and of the host.
func (e *Experiment) firstProof(arm *armState, round int) (results.Trial, error) {
	switch {
	case arm == e.baseline && e.hasLargeText():
		return e.proveWithCopies(arm, round)
	case arm.LargeText && e.text.obstacle != nil:
		return results.Trial{}, *e.text.obstacle
	}
	if e.mayAddMemory(arm) || arm.Pages.Mechanism() == results.Hugetlb {
		if err := e.learnProgram(arm); err != nil {
			return results.Trial{}, err
		}
	}
	if arm.Pages.Mechanism() == results.Plain {
		return e.prove(arm, results.ProofBefore, round)
	}
	if arm.Pages.Mechanism() == results.Hugetlb {
		arm.sizePool()
		if cause := e.obstacleToPool(arm); cause != nil {
			return results.Trial{}, *cause
		}
	}
	trial, err := e.prove(arm, results.ProofBefore, round)
	if err != nil {
		return trial, err
	}
	return e.improve(arm, trial)
}

// learnProgram runs the program as the user does, if no proof has yet shown its software, and how much it maps and may grow.
func (e *Experiment) learnProgram(arm *armState) error {
	if arm.program.isKnown {
		return nil
	}
	usual := armState{Arm: arm.Arm, program: arm.program}
	usual.Pages = results.Default
	usual.Settings = nil
	usual.Collapse = false
	usual.Expected = Expectation{OnPages: results.Default}
	_, err := e.prove(&usual, results.ProofBefore, 1)
	return err
}

// sizePool allows a margin, because a pool is taken by what is mapped, touched or not, and each mapping is rounded up.
func (arm *armState) sizePool() {
	withMargin := arm.program.mostMappedBytes + arm.program.mostMappedBytes/4 + 32*results.MiB
	arm.poolBytes = withMargin.RoundUp(arm.Pages.Size()) + arm.Pages.Size()
}

// obstacleToPool returns why the program need not even be started on the arm's pool, or nil.
func (e *Experiment) obstacleToPool(arm *armState) *results.Cause {
	page := arm.Pages.Size()
	if owner, isKnown := arm.mainOwner(); isKnown {
		if method := owner.Pool(e.Host, page); method.Exists() && !method.Takes(page) {
			cause := e.worded(arm, results.Cause{Code: results.PolicyNotTaken, Why: results.OutOfReach, Facts: factsOf(owner)})
			return &cause
		}
	}
	onePage := vm.Request{Region: results.Mmap, Pages: arm.Pages, Bytes: page}
	if e.TuneHost || rules.ObstacleTo(onePage, e.Host, results.Filesystem{}) == nil {
		return nil
	}
	cause := e.runner.Obstacle(arm.request()).Cause
	cause.Tunable = true
	return &cause
}

// mainOwner returns the software whose switch matters most in the program's largest process.
func (arm *armState) mainOwner() (owner software.Owner, isKnown bool) {
	used := arm.program.software
	if len(used) == 0 || used[0].Runtime == "" && used[0].Allocator == "" {
		return owner, false
	}
	owners := software.Owners(used[0], arm.Pages)
	if len(owners) == 0 {
		return owner, false
	}
	return owners[0], true
}

func factsOf(owner software.Owner) *results.MappingFacts {
	return &results.MappingFacts{Software: owner.Software, Owner: owner.Name(), Part: string(owner.Part)}
}

// addition is one more thing to try for an arm: a switch, settings of the host, or both.
type addition struct {
	added    policy.Switch
	settings []results.Setting
}

// improve follows the advice that inspect would give for the memory that still lacks the pages.
// It keeps only what clearly helps, and returns the proof of what it kept.
func (e *Experiment) improve(arm *armState, best results.Trial) (results.Trial, error) {
	const mostKept = 3 // a further switch, a setting for private memory, and one for shared
	for kept := 0; kept < mostKept; kept++ {
		hasHelped := false
		for _, next := range e.additionsFor(arm) {
			var err error
			best, hasHelped, err = e.try(arm, next, best)
			if err != nil {
				return best, err
			}
			if hasHelped {
				break
			}
		}
		if !hasHelped {
			break
		}
	}
	return best, nil
}

// additionsFor lists what might help the arm, the least intrusive first.
func (e *Experiment) additionsFor(arm *armState) []addition {
	share := arm.share(arm.proof.Observed)
	rest := arm.proof.Observed.Rest.Diagnosis
	if share >= results.MinObtained {
		return nil
	}
	var additions []addition
	var writes []results.Setting
	var used results.Software
	if rest != nil && rest.Facts != nil {
		additions = e.switchesFor(arm, rest)
		writes = remedy.For(e.Host, rest.Cause, *rest.Facts).Writes
		used = rest.Facts.Software
	}
	// A setting affects the whole host, so it is tried only while most of the memory is on base pages.
	// An arm that came with settings is there to measure just those.
	if !e.TuneHost || arm.Pages.Mechanism() != results.THP || arm.Name.Counts(share) || arm.hasOwnSettings {
		return additions
	}
	if len(writes) == 0 { // Even so, pieces that are too small may merge, and split pages show as growth.
		writes = []results.Setting{thp.Write(remedy.KeyForAlways(e.Host, used), string(thp.Always))}
	}
	if hasAll(arm.Settings, writes) {
		return additions
	}
	withHost := addition{settings: writes}
	if len(additions) > 0 { // The switch may have failed only for want of the setting.
		withHost.added = additions[0].added
	}
	return append(additions, withHost)
}

// switchesFor lists the switches of the owner of some memory that the arm does not have yet.
func (e *Experiment) switchesFor(arm *armState, rest *results.Diagnosis) (additions []addition) {
	method := software.OwnerIn(*rest.Facts).MethodFor(arm.Pages, e.Host)
	isUseful := method.Takes(arm.Pages.Size())
	if arm.Pages.Mechanism() == results.THP {
		isUseful = remedy.For(e.Host, rest.Cause, *rest.Facts).NeedsSwitch
	}
	if !isUseful || len(method.Variables) == 0 || e.policyOf(arm).Has(method.Variables) {
		return nil
	}
	additions = append(additions, addition{added: method.Variables})
	for _, alternative := range method.Alternatives {
		additions = append(additions, addition{added: alternative})
	}
	return additions
}

func hasAll(settings, wanted []results.Setting) bool {
	present := map[results.Setting]bool{}
	for _, setting := range settings {
		present[setting] = true
	}
	for _, setting := range wanted {
		if !present[setting] {
			return false
		}
	}
	return true
}

// try proves the arm with an addition. If that does not clearly help, it leaves the arm as it was.
func (e *Experiment) try(arm *armState, next addition, best results.Trial) (_ results.Trial, hasHelped bool, _ error) {
	before := *arm
	if next.added != nil {
		arm.addedSwitches = append(append([]policy.Switch(nil), arm.addedSwitches...), next.added)
	}
	arm.Settings = append(append([]results.Setting(nil), arm.Settings...), next.settings...)
	trial, err := e.prove(arm, results.ProofBefore, 1)
	if err == nil && len(trial.Skipped) == 0 && arm.isClearlyBetter(before.proof.Observed, arm.proof.Observed) {
		return trial, true, nil
	}
	*arm = before

	isProven := len(best.Skipped) == 0
	isOwnFailure := errors.As(err, new(results.Cause)) || isHarmlessFailure(err)
	switch {
	case isOwnFailure && isProven:
		return best, false, nil // The arm works without the addition.
	case err != nil:
		return best, false, err
	case !isProven && len(trial.Skipped) > 0:
		return trial, false, nil // Both proofs failed. Report the second, whose cause remains even with the addition.
	}
	return best, false, nil
}

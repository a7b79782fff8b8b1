package experiment

import (
	"syscall"

	"github.com/pagebench/pagebench/bench/internal/supervise"
	"github.com/pagebench/pagebench/internal/remedy"
	"github.com/pagebench/pagebench/results"
)

// causeOf says why a proof failed.
func (e *Experiment) causeOf(arm *armState, observed supervise.Observation) results.Cause {
	if observed.Missed {
		return e.worded(arm, results.Cause{Code: results.Unsupported, Why: results.PeakMissed})
	}
	if observed.Backing.ResidentBytes == 0 {
		return e.worded(arm, results.Cause{Code: results.Unsupported, Why: results.MemoryUnseen})
	}
	cause := results.Cause{Code: results.PolicyNotTaken, Share: arm.share(observed)}
	obstacle := e.runner.Obstacle(arm.request())
	switch {
	case arm.pageBytes() == e.Host.BasePageBytes:
		cause.Why = results.AsksItself
	case observed.LargestBytes < 2*arm.pageBytes():
		cause.Why = results.TooLittleMemory
		cause.Mapping = results.TooSmall
		cause.Room = observed.LargestBytes
	case obstacle != nil:
		cause = obstacle.Cause
		cause.Code = results.PolicyNotTaken
		cause.Share = arm.share(observed)
		cause.Why = results.HostObstacle
		cause.Obstacle = obstacle.Cause.Code
	default:
		e.blameMemory(&cause, arm, observed.Rest.Diagnosis)
	}
	return e.worded(arm, cause)
}

// blameMemory takes the cause from the diagnosis that inspect would give for most of the memory. That may be nil.
func (e *Experiment) blameMemory(cause *results.Cause, arm *armState, rest *results.Diagnosis) {
	cause.Why = results.OutOfReach
	if rest != nil {
		cause.Facts = rest.Facts
	}
	if arm.Pages.Mechanism() == results.Hugetlb {
		// Memory that is on THP has no diagnosis, and yet it is not on the pool.
		if owner, isKnown := arm.mainOwner(); rest == nil && isKnown {
			cause.Facts = factsOf(owner)
		}
		return
	}
	cause.Mapping = results.UnknownCause
	if rest != nil {
		cause.Mapping = rest.Cause
	}
	// A collapse needs neither advice nor a setting, so those cannot be why it failed.
	isIrrelevant := cause.Mapping == results.NotAdvised || cause.Mapping == results.ShmemOff || cause.Mapping == results.HostOff
	if arm.Collapse && isIrrelevant {
		cause.Why = results.NotCollapsed
	}
}

// worded adds today's words, for those who read the run file without a report.
func (e *Experiment) worded(arm *armState, cause results.Cause) results.Cause {
	cause.Detail = remedy.PolicyDetail(e.Host, arm.Expected.OnPages, e.TuneHost, cause)
	return cause
}

// failureCause names the cgroup limit at which the kernel ends a program with that signal, if the host has one.
func (e *Experiment) failureCause(arm *armState, result Result) results.Cause {
	failure := result.Failure
	mayBeOOM := result.OOMKills == nil || *result.OOMKills > 0
	cause := results.Cause{Code: results.ProgramFailed, Detail: failure.Problem}
	onPool := arm.Pages.Mechanism() == results.Hugetlb
	for _, limit := range e.Host.Limits.Cgroups {
		limitsPool := limit.PageBytes == arm.pageBytes() || limit.CountsPools
		atPoolLimit := onPool && limitsPool && failure.Signal == syscall.SIGBUS
		atMemoryLimit := limit.PageBytes == 0 && failure.Signal == syscall.SIGKILL && mayBeOOM
		if atPoolLimit || atMemoryLimit {
			cause.Name = limit.File
			cause.Limit = limit.LimitBytes
			cause.Room = limit.RoomBytes
		}
	}
	return cause
}

// refutation ends an arm without a watched run. round is 0 or less before the first timed one.
func (e *Experiment) refutation(arm *armState, round int, cause results.Cause) results.Trial {
	cause.Proof = results.ProofBefore
	if arm.proof.Wall > 0 && round > 0 {
		cause.Proof = results.ProofAfter
	}
	if round < 1 {
		round = 1
	}
	skip := e.skipOf(arm, cause, true)
	return results.Trial{Round: round, Arm: arm.Name, Proof: cause.Proof, Skipped: []results.Skip{skip}}
}

// skipOf adds the command that removes an obstacle of the host, if that could help.
func (e *Experiment) skipOf(arm *armState, cause results.Cause, couldHelp bool) results.Skip {
	command := ""
	if obstacle := e.runner.Obstacle(arm.request()); obstacle != nil && couldHelp {
		command = obstacle.Enable
	}
	return results.NewSkip(arm.Name, "", cause, command)
}

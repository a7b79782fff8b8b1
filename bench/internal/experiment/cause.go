package experiment

import (
	"strings"
	"syscall"

	"github.com/pagebench/pagebench/bench/internal/policy"
	"github.com/pagebench/pagebench/bench/internal/supervise"
	"github.com/pagebench/pagebench/results"
)

// causeOf says why a proof failed. For THP it is the diagnosis that inspect would give.
func (e *Experiment) causeOf(arm *armState, observed supervise.Observation) results.Cause {
	unseen := results.Cause{Code: results.Unsupported}
	switch {
	case observed.Missed:
		unseen.Detail = "that could not be seen, because the program's peak passed between two checks; " +
			"try on an idle host, or with a longer input"
		return unseen
	case observed.Backing.ResidentBytes == 0:
		unseen.Detail = "its memory could not be seen: it ended within a millisecond or two, or it runs as another user"
		return unseen
	}
	cause := results.Cause{Code: results.PolicyNotTaken, Share: arm.share(observed)}
	obstacle := e.runner.Obstacle(arm.request())
	rest := observed.Rest.Diagnosis
	switch {
	case arm.pageBytes() == e.Host.BasePageBytes:
		cause.Detail = "the program asks for large pages itself"
	case observed.LargestBytes < 2*arm.pageBytes():
		cause.Mapping = results.TooSmall
		cause.Detail = "its largest process held only " + observed.LargestBytes.Rounded() + ", too little for such pages"
	case obstacle != nil:
		cause.Detail = obstacle.Reason
	case arm.Pages.Mechanism() == results.Hugetlb:
		cause.Detail = poolDetail(observed)
	case rest == nil:
		cause.Mapping = results.UnknownCause
		cause.Detail = "the cause is unknown"
	case !e.Host.IsLinux() && observed.Rest.Kind != results.HeapMapping && observed.Rest.Kind != results.StackMapping:
		cause.Mapping = rest.Cause
		cause.Detail = "it is mapped memory, and mpss.so.1 reaches only the heap and the stack"
	default:
		cause.Mapping = rest.Cause
		cause.Detail = e.thpDetail(arm, observed)
	}
	return cause
}

// thpDetail is the diagnosis, and then the way to measure large pages all the same.
func (e *Experiment) thpDetail(arm *armState, observed supervise.Observation) string {
	rest := observed.Rest.Diagnosis
	software := observed.Software[0]
	hint := rest.Remedy
	switch {
	case arm.Collapse && (rest.Cause == results.NotAdvised || rest.Cause == results.ShmemOff || rest.Cause == results.HostOff):
		return "it was not collapsed. That needs Linux 6.1, free large pages, and a program that lives for some milliseconds"
	case !e.Host.IsLinux():
		hint = ""
	case software.Runtime == results.Python && !software.Has(results.PythonUsesMalloc):
		return "it is in Python's own arenas of 1 MiB, which no switch advises; " +
			"try --variant malloc:" + string(results.PythonUsesMalloc)
	case software.Runtime == results.Memcached || software.Runtime == results.PostgreSQL:
		hint += " A script can do that when " + policy.PagesVariable + " names a size."
	}
	if rest.Change.File != "" && !e.TuneHost {
		hint += " As root, --tune-host tries the host's setting for it, and --collapse does without one."
	}
	return strings.TrimSuffix(strings.Join(strings.Fields(rest.Observed+". "+hint), " "), ".")
}

// poolDetail says why a program left a pool unused.
func poolDetail(observed supervise.Observation) string {
	const byScript = "; a script can configure a program from " + policy.PagesVariable
	software := observed.Software[0]
	switch {
	case observed.Rest.Kind == results.SharedMapping || observed.Rest.Kind == results.SystemVMapping:
		return "it is shared memory, which only the program can put on a pool" + byScript
	case software.Runtime == results.GoRuntime:
		return "it is the Go runtime's, which has no switch for hugetlb"
	case software.Runtime == results.Python && !software.Has(results.PythonUsesMalloc):
		return "it is in Python's own arenas; try --variant malloc:" + string(results.PythonUsesMalloc)
	case software.OldGlibc:
		return "its glibc is older than the switch of 2.35"
	case software.Allocator != results.Glibc && software.Allocator != results.Mimalloc && software.Allocator != "":
		return "its allocator is " + string(software.Allocator) + ", for which pagebench has no switch to hugetlb"
	}
	return "the allocators' switches did not reach it, so the program must ask for the pool itself" + byScript
}

// failureCause names the cgroup limit at which the kernel ends a program with that signal, if the host has one.
func (e *Experiment) failureCause(arm *armState, failure supervise.Failure) results.Cause {
	cause := results.Cause{Code: results.ProgramFailed, Detail: failure.Problem}
	onPool := arm.Pages.Mechanism() == results.Hugetlb
	for _, limit := range e.Host.Limits.Cgroups {
		limitsPool := limit.PageBytes == arm.pageBytes() || limit.CountsPools
		atPoolLimit := onPool && limitsPool && failure.Signal == syscall.SIGBUS
		atMemoryLimit := limit.PageBytes == 0 && failure.Signal == syscall.SIGKILL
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

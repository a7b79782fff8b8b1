package experiment

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"syscall"

	"github.com/pagebench/pagebench/bench/internal/supervise"
	"github.com/pagebench/pagebench/internal/sys/rules"
	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

// Runner is all that an experiment needs of the world. Tests script it.
type Runner interface {
	// Run does one job. If it may tune the host, it provides what is needed for the length of the job,
	// and returns a [results.Cause] if it cannot.
	Run(job supervise.Job, need Need) (Result, error)
	// Obstacle returns what stands against a request even after any tuning, or nil.
	Obstacle(request vm.Request) *rules.Obstacle
	// CopyObstacle says why a copy of a file could not have its code on large pages, or is empty.
	CopyObstacle(path string) results.CopyObstacle
	// CountShortage is [sys.CountShortage].
	CountShortage(work func()) *results.Shortage
}

// Need is what a job needs of the host.
type Need struct {
	Memory   vm.Request
	Settings []results.Setting // They overrule those that would provide Memory.
	// Growth is what the program holds anyway, and what the arm's pages add. If that may not fit, the error is a [results.Cause].
	Growth supervise.Growth
}

// Result is what a job showed.
type Result struct {
	supervise.Outcome
	Changes []results.Setting // those that were made to the host for it
	// OOMKills counts those on the whole host meanwhile. It is nil where that is not known.
	OOMKills *uint64
}

// FailedRun means that the program, or a command around it, failed.
type FailedRun struct {
	supervise.Failure
	Pages      results.Pages
	okStatuses []int
	cause      results.Cause // with the limit that may be why it was killed
	oomKills   *uint64
}

func (f *FailedRun) Error() string { return fmt.Sprintf("under %s, %s", f.Pages, f.Description()) }

// Description says what went wrong, and ends with the last output.
func (f *FailedRun) Description() string {
	if f.cause.Name != "" {
		return fmt.Sprintf("%s. Its cgroup has a limit of %s (%s), and the kernel kills a program that passes it%s",
			f.Problem, f.cause.Limit.Rounded(), f.cause.Name, f.Output)
	}
	if f.Signal == syscall.SIGKILL {
		return f.Problem + ". " + whoKilled(f.oomKills) + f.Output
	}
	if f.Status == 0 || f.Signal != 0 {
		return f.Problem + f.Output
	}
	var statuses []string
	for _, status := range f.okStatuses {
		statuses = append(statuses, strconv.Itoa(status))
	}
	statuses = append(statuses, strconv.Itoa(f.Status))
	return fmt.Sprintf("%s (if that is no failure, add --ok-status %s)%s", f.Problem, strings.Join(statuses, ","), f.Output)
}

func whoKilled(oomKills *uint64) string {
	switch {
	case oomKills == nil:
		return "The host ran out of memory, or someone killed it; see the kernel's log"
	case *oomKills == 0:
		return "The kernel's OOM killer did not run, so some other process killed it"
	}
	return "The kernel's OOM killer ran meanwhile; see the kernel's log"
}

// isHarmlessFailure reports whether the program failed and may be started again.
// A server that was killed may not, since its data may need recovery.
func isHarmlessFailure(err error) bool {
	var failed *FailedRun
	if !errors.As(err, &failed) {
		return false
	}
	wasServerKilled := failed.IsOfServer && failed.Signal == syscall.SIGKILL
	return !wasServerKilled
}

package bench

import (
	"errors"
	"fmt"
	"os"

	"github.com/pagebench/pagebench/bench/internal/live"
	"github.com/pagebench/pagebench/bench/internal/supervise"
	"github.com/pagebench/pagebench/internal/boot"
	"github.com/pagebench/pagebench/internal/inspect"
	"github.com/pagebench/pagebench/internal/journal"
	"github.com/pagebench/pagebench/internal/remedy"
	"github.com/pagebench/pagebench/internal/sys"
	"github.com/pagebench/pagebench/results"
)

// LiveError says why a running process cannot be measured, or could not be to the end.
type LiveError struct {
	PID    int
	Reason string
}

func (e *LiveError) Error() string { return fmt.Sprintf("process %d: %s", e.PID, e.Reason) }

// cannotTry names the way that works on any process.
func cannotTry(pid int, format string, values ...interface{}) error {
	return &LiveError{PID: pid, Reason: fmt.Sprintf(format, values...) +
		". To measure it with restarts, use pagebench exec --server"}
}

// NewLivePlan plans to time the load against a running process, on the pages that it has and on THP. It reads the process,
// and changes nothing. Of the load it uses the command, the metrics, the statuses, the warm-up and the limits.
// With default twice in Options.Pages, nothing is moved: that is an A/A control.
func NewLivePlan(pid int, load Program, options Options, machine Machine) (*Plan, error) {
	host := machine.Host
	isControl := len(options.Pages) == 2 && options.Pages[0] == results.Default && options.Pages[1] == results.Default
	if !isControl && len(options.Pages) > 0 {
		return nil, badOption("--pages", "a running process is measured on default and on THP, or on default twice as a control")
	}
	plan, path, err := newCommandPlan(load, options, machine)
	if err != nil {
		return nil, err
	}
	plan.Live, err = surveyProcess(pid, host)
	if err != nil {
		return nil, err
	}
	if !isControl && !boot.IsLinuxAtLeast(host.Kernel, 6, 18) {
		plan.addNote(forkMayPreventMove{})
	}
	second := results.THP.Pages(host.THPBytes)
	if isControl {
		second = pageNames(options.Pages, host, results.Program)[1]
	}
	for _, pages := range []results.Pages{results.Default, second} {
		arm := plan.usualArm(path, pages)
		plan.design.Arms = append(plan.design.Arms, arm)
		plan.Arms = append(plan.Arms, arm.Name)
	}
	plan.Workloads = plan.design.LiveWorkloads()
	plan.chooseRounds()
	return plan, nil
}

func surveyProcess(pid int, host results.Host) (*results.Live, error) {
	switch {
	case !host.IsLinux():
		return nil, cannotTry(pid, "only Linux can move a running process onto large pages and back")
	case !host.Root:
		return nil, cannotTry(pid, "only root may move another process's memory, so use sudo")
	case host.THPBytes == 0:
		return nil, cannotTry(pid, "this kernel has no THP")
	case isOwnAncestor(pid):
		return nil, badOption("PID", "pagebench itself runs under process %d; name the service's own process", pid)
	}
	inspection, err := inspect.Examine(host, pid)
	if err != nil {
		return nil, err
	}
	mover, err := live.Open(pid, host, journal.Journal{})
	if err != nil {
		return nil, cannotTry(pid, "%v", err)
	}
	defer mover.Close()
	found := &results.Live{
		PID: pid, Name: inspection.Name, Memory: mover.Survey(),
		ExtraBytes: inspection.ExtraBytes, Diagnosis: supervise.LargestRest(inspection).Diagnosis,
	}
	if obstacle := remedy.ObstacleToMoving(*found); obstacle != "" {
		return nil, cannotTry(pid, "%s", obstacle)
	}
	return found, nil
}

func isOwnAncestor(pid int) bool {
	for _, member := range append(sys.Descendants(pid), pid) {
		if member == os.Getpid() {
			return true
		}
	}
	return false
}

// asLiveError gives the process's number to what stopped a run on it. Any other error stays as it is.
func asLiveError(pid int, err error) error {
	var short live.Shortage
	if errors.As(err, &short) {
		return &LiveError{PID: pid, Reason: fmt.Sprintf("%s, so the run was stopped. It has its own pages again", short)}
	}
	if errors.Is(err, live.ErrEnded) || errors.Is(err, os.ErrProcessDone) {
		return &LiveError{PID: pid, Reason: "it ended during the run"}
	}
	return err
}

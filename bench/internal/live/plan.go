// Package live plans and runs the measuring of a running process, on the pages that it has and on THP.
// Start at [NewPlan].
package live

import (
	"errors"
	"fmt"
	"os"

	"github.com/pagebench/pagebench/bench/internal/mover"
	"github.com/pagebench/pagebench/bench/internal/planning"
	"github.com/pagebench/pagebench/bench/internal/program"
	"github.com/pagebench/pagebench/bench/internal/supervise"
	"github.com/pagebench/pagebench/internal/boot"
	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/internal/inspect"
	"github.com/pagebench/pagebench/internal/journal"
	"github.com/pagebench/pagebench/internal/remedy"
	"github.com/pagebench/pagebench/internal/sys"
	"github.com/pagebench/pagebench/results"
)

// Error says why a running process cannot be measured, or could not be to the end.
type Error struct {
	PID    int
	Reason string
}

func (e *Error) Error() string { return fmt.Sprintf("process %d: %s", e.PID, e.Reason) }

// cannotTry names the way that works on any process.
func cannotTry(pid int, format string, values ...interface{}) error {
	return &Error{PID: pid, Reason: fmt.Sprintf(format, values...) +
		". To measure it with restarts, use pagebench exec --server"}
}

// Plan is the two arms of a running process. The program's command is its load.
type Plan struct{ *program.Plan }

// NewPlan reads the process, and changes nothing.
func NewPlan(pid int, load program.Program, options planning.Options, machine planning.Machine) (*Plan, error) {
	host := machine.Host
	isControl := len(options.Pages) == 2 && options.Pages[0] == results.Default && options.Pages[1] == results.Default
	if !isControl && len(options.Pages) > 0 {
		return nil, planning.BadOption("--pages",
			"a running process is measured on default and on THP, or on default twice as a control")
	}
	plan, err := program.WithoutArms(load, options, machine)
	if err != nil {
		return nil, err
	}
	plan.Live, err = surveyProcess(pid, host)
	if err != nil {
		return nil, err
	}
	if !isControl && !boot.IsLinuxAtLeast(host.Kernel, 6, 18) {
		plan.Note("Before Linux 6.18, memory cannot be moved unless it has been written since the process last forked. " +
			"Only the move itself shows how much that is.")
	}
	second := results.THP.Pages(host.THPBytes)
	if isControl {
		second = planning.PageNames(options.Pages, host, results.Program)[1]
	}
	for _, pages := range []results.Pages{results.Default, second} {
		arm := plan.UsualArm(pages)
		plan.Design.Arms = append(plan.Design.Arms, arm)
		plan.Arms = append(plan.Arms, arm.Name)
	}
	plan.Workloads = plan.Design.LiveWorkloads()
	plan.ChooseRounds(true)
	return &Plan{plan}, nil
}

func (p *Plan) isControl() bool { return p.Arms[1].Pages.Requested() == results.Default }

func (p *Plan) Describe() (*doc.Document, error) {
	process := *p.Live
	if p.isControl() {
		return p.Page(fmt.Sprintf("A control would move nothing of %s (%d).", process.Name, process.PID), nil), nil
	}
	lead := fmt.Sprintf("%s of the %s in %s (%d) would be moved onto %s and back. That adds less than 1%% to its memory.",
		process.Memory[results.Movable].Rounded(), process.ResidentBytes().Rounded(), process.Name, process.PID, p.Arms[1].Pages)
	var facts doc.Notes
	for _, left := range remedy.LeftAlone(process) {
		facts = append(facts, doc.Note{Label: "Not moved", Text: left.String()})
	}
	return p.Page(lead, facts), nil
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
		return nil, planning.BadOption("PID", "pagebench itself runs under process %d; name the service's own process", pid)
	}
	inspection, err := inspect.Examine(host, pid)
	if err != nil {
		return nil, err
	}
	moves, err := mover.Open(pid, host, journal.Journal{})
	if err != nil {
		return nil, cannotTry(pid, "%v", err)
	}
	defer moves.Close()
	found := &results.Live{
		PID: pid, Name: inspection.Name, Memory: moves.Survey(),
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
	var short mover.Shortage
	if errors.As(err, &short) {
		return &Error{PID: pid, Reason: fmt.Sprintf("%s, so the run was stopped. It has its own pages again", short)}
	}
	if errors.Is(err, mover.ErrEnded) || errors.Is(err, os.ErrProcessDone) {
		return &Error{PID: pid, Reason: "it ended during the run"}
	}
	return err
}

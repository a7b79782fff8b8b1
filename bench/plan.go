package bench

import (
	"context"
	"io"

	"github.com/pagebench/pagebench/bench/internal/live"
	"github.com/pagebench/pagebench/bench/internal/planning"
	"github.com/pagebench/pagebench/bench/internal/program"
	"github.com/pagebench/pagebench/bench/internal/regions"
	"github.com/pagebench/pagebench/bench/internal/schedule"
	"github.com/pagebench/pagebench/bench/internal/session"
	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/internal/sys"
	"github.com/pagebench/pagebench/results"
)

// Machine is what planning needs to know of a host. [Survey] reads it.
type Machine = planning.Machine

// Survey reads the facts of this machine that a plan with those options needs.
func Survey(options Options) (machine Machine, err error) {
	machine.Host, err = sys.Host()
	if err != nil {
		return machine, err
	}
	machine.CPUs, err = sys.CPUs()
	if err != nil {
		return machine, err
	}
	machine.Filesystem, err = regions.Filesystem(planning.Options(options), machine.Host)
	return machine, err
}

// subject is a kind of thing that is measured: regions, a program, a server or a live process.
type subject interface {
	Planned() *planning.Draft
	Describe() (*doc.Document, error)
	Run(context.Context, *session.Session, schedule.Schedule) (outOfTime bool, err error)
}

// Plan is a run that is ready for [Session.Measure]. What the machine cannot do is listed in it as skipped.
type Plan struct {
	results.Plan
	subject subject
}

func planOf(planned subject, err error) (*Plan, error) {
	if err != nil {
		return nil, err
	}
	return &Plan{Plan: planned.Planned().Plan, subject: planned}, nil
}

// NewPlan plans the workloads on regions of memory. An option that makes no sense on the machine is an *[OptionError].
func NewPlan(options Options, machine Machine) (*Plan, error) {
	return planOf(regions.NewPlan(planning.Options(options), machine))
}

// NewProgramPlan is [NewPlan] for a program or a server. Of the options it uses Pages, Rounds, Seed, Budget,
// Undecided, TimeLimit, TuneHost and Timeout, which is an hour if 0.
func NewProgramPlan(command Program, options Options, machine Machine) (*Plan, error) {
	if command.Server != nil {
		return planOf(program.NewServerPlan(program.Program(command), planning.Options(options), machine))
	}
	return planOf(program.NewPlan(program.Program(command), planning.Options(options), machine))
}

// NewLivePlan plans to time the load against a running process, on the pages that it has and on THP. It reads the process,
// and changes nothing. Of the load it uses the command, the metrics, the statuses, the warm-up and the limits.
// With default twice in Options.Pages, nothing is moved: that is an A/A control.
func NewLivePlan(pid int, load Program, options Options, machine Machine) (*Plan, error) {
	return planOf(live.NewPlan(pid, program.Program(load), planning.Options(options), machine))
}

// Describe writes what the run would measure, need and change.
func (p *Plan) Describe(w io.Writer) error {
	page, err := p.subject.Describe()
	if err != nil {
		return err
	}
	return page.WriteText(w)
}

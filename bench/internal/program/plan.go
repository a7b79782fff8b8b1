// Package program plans the arms of a user's program or server, and gives their experiment real processes.
// Start at [NewPlan] or [NewServerPlan].
package program

import (
	"context"
	"os"
	"os/exec"
	"time"

	"github.com/pagebench/pagebench/bench/internal/copies"
	"github.com/pagebench/pagebench/bench/internal/experiment"
	"github.com/pagebench/pagebench/bench/internal/planning"
	"github.com/pagebench/pagebench/bench/internal/schedule"
	"github.com/pagebench/pagebench/bench/internal/session"
	"github.com/pagebench/pagebench/results"
)

// Program is bench.Program, which explains the fields.
type Program struct {
	Command          []string
	Prepare, Cleanup string
	Metric           string
	HigherIsBetter   bool
	Warmup           int
	MoreMetrics      []string
	Input            string
	OKStatuses       []int
	Variants         []results.Variant
	Collapse, Text   bool
	Server           *results.Server
	Limits           []results.Limit
}

func (p Program) metrics() []string {
	if p.Metric == "" {
		return nil
	}
	return append([]string{p.Metric}, p.MoreMetrics...)
}

// Plan is the arms of a program.
type Plan struct {
	*planning.Draft
	Program Program
	Design  experiment.Design
	// Usual is the user's command, from which every arm is made.
	Usual experiment.Arm
}

// NewPlan plans a program that is started anew for each timed run.
func NewPlan(program Program, options planning.Options, machine planning.Machine) (*Plan, error) {
	plan, err := WithoutArms(program, options, machine)
	if err != nil {
		return nil, err
	}
	plan.Design.IsScript = copies.IsScript(plan.Usual.Path)
	plan.Workloads = append(plan.Design.ProgramWorkloads(), results.Memory) // Its memory is measured in its proofs.
	plan.chooseArms(planning.PageNames(options.Pages, machine.Host, results.Program))
	return plan, nil
}

// WithoutArms checks the command, and starts its plan.
func WithoutArms(program Program, options planning.Options, machine planning.Machine) (*Plan, error) {
	draft, err := planning.NewDraft(options, machine)
	if err != nil {
		return nil, err
	}
	if err := program.check(options); err != nil {
		return nil, err
	}
	path, err := exec.LookPath(program.Command[0])
	if err != nil {
		return nil, planning.BadOption("COMMAND", "%v; it is run without a shell, "+
			"so give each argument as a word of its own, or use sh -c", err)
	}
	if options.Timeout == 0 {
		options.Timeout = time.Hour
	}
	draft.Command = program.Command
	draft.MetricPattern = program.Metric
	draft.MorePatterns = program.MoreMetrics
	draft.Variants = program.Variants
	draft.Limits = program.Limits
	draft.Text = program.Text
	design := experiment.Design{
		Host: machine.Host, TuneHost: options.TuneHost, Environment: os.Environ(), Timeout: options.Timeout,
		Prepare: program.Prepare, Cleanup: program.Cleanup, Input: program.Input, OKStatuses: program.OKStatuses,
		Metrics: program.metrics(), HigherIsBetter: program.HigherIsBetter,
	}
	usual := experiment.Arm{Path: path, Command: program.Command}
	return &Plan{Draft: draft, Program: program, Design: design, Usual: usual}, nil
}

func (p *Plan) Run(ctx context.Context, host *session.Session, rounds schedule.Schedule) (outOfTime bool, err error) {
	rounds.Warmup = p.Program.Warmup
	return rounds.Run(experiment.New(p.Design, p.Runner(ctx, host)))
}

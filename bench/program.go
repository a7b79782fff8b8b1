package bench

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"time"

	"github.com/pagebench/pagebench/bench/internal/copies"
	"github.com/pagebench/pagebench/bench/internal/experiment"
	"github.com/pagebench/pagebench/bench/internal/stop"
	"github.com/pagebench/pagebench/results"
)

// Program is a user's command, to be run unmodified under each page size.
type Program struct {
	Command          []string // run without a shell
	Prepare, Cleanup string   // for sh, around every run and under the same policy
	Metric           string   // a regular expression whose first group, in its last match, is a figure
	HigherIsBetter   bool     // of the metric
	Warmup           int      // untimed rounds, after the proof; a server has its own

	MoreMetrics []string // further ones, which are shown and decide nothing
	Input       string   // a file for the standard input of every run; none if empty
	OKStatuses  []int    // the exit statuses that are no failure; only 0 if empty
	// Variants add arms, in which the program has other variables, another command or other settings of the host.
	Variants []results.Variant
	// Collapse adds an arm in which the program's memory is moved onto THP from outside. It needs Linux and root.
	Collapse bool
	// Text adds the variant [results.TextVariant], whose code is on large pages. It needs Linux, and a mount namespace.
	Text bool
	// Server, if set, is what gets the pages, and Command is its load. The plan chooses its processors.
	Server *results.Server
	// Limits keep an arm from being recommended if it makes those figures worse by more.
	Limits []results.Limit
}

func (p Program) metrics() []string {
	if p.Metric == "" {
		return nil
	}
	return append([]string{p.Metric}, p.MoreMetrics...)
}

// NewProgramPlan is [NewPlan] for a program. Of the options it uses Pages, Rounds, Seed, Budget,
// Undecided, TimeLimit, TuneHost and Timeout, which is an hour if 0.
func NewProgramPlan(program Program, options Options, machine Machine) (*Plan, error) {
	plan, path, err := newCommandPlan(program, options, machine)
	if err != nil {
		return nil, err
	}
	if program.Server != nil {
		plan.addServer(*program.Server, options.Timeout)
	}
	plan.Workloads = plan.design.TimedWorkloads()
	if program.Server == nil { // A program's memory is measured in its proofs.
		plan.Workloads = append(plan.Workloads, results.Memory)
	}
	plan.chooseProgramArms(path)
	plan.chooseRounds()
	return plan, nil
}

// newCommandPlan starts a plan without arms. It also returns the file of the command.
func newCommandPlan(program Program, options Options, machine Machine) (plan *Plan, path string, err error) {
	options = withDefaults(options)
	if err := check(options, machine.Host); err != nil {
		return nil, "", err
	}
	if err := program.check(options); err != nil {
		return nil, "", err
	}
	path, err = exec.LookPath(program.Command[0])
	if err != nil {
		return nil, "", badOption("COMMAND", "%v; it is run without a shell, "+
			"so give each argument as a word of its own, or use sh -c", err)
	}
	if options.Timeout == 0 {
		options.Timeout = time.Hour
	}
	plan = &Plan{options: options, machine: machine, program: &program, Plan: results.Plan{
		Seed: *options.Seed, Arms: []results.Arm{}, TuneHost: options.TuneHost,
		Command: program.Command, MetricPattern: program.Metric, MorePatterns: program.MoreMetrics, Variants: program.Variants,
		Limits: program.Limits, Text: program.Text,
	}}
	plan.design = experiment.Design{
		Host: machine.Host, TuneHost: options.TuneHost, Environment: os.Environ(), Timeout: options.Timeout,
		Prepare: program.Prepare, Cleanup: program.Cleanup, Input: program.Input, OKStatuses: program.OKStatuses,
		Metrics: program.metrics(), HigherIsBetter: program.HigherIsBetter,
		IsScript: program.Server == nil && copies.IsScript(path),
	}
	return plan, path, nil
}

// ProgramError means that the program, or a command around it, failed. It ends with its last output.
type ProgramError struct {
	Pages   results.Pages
	Failure string
}

func (e *ProgramError) Error() string { return fmt.Sprintf("under %s, %s", e.Pages, e.Failure) }

// KilledError means that a process did not end after SIGTERM, and was killed. The run starts nothing after that.
type KilledError = stop.KilledError

// asProgramError turns the failure of a run into the error that callers know. Any other error stays as it is.
func asProgramError(err error) error {
	var failed experiment.FailedRun
	if errors.As(err, &failed) {
		return &ProgramError{Pages: failed.Pages, Failure: failed.Description()}
	}
	return err
}

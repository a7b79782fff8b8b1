package main

import (
	"context"
	"errors"
	"os"

	"github.com/spf13/pflag"

	"github.com/pagebench/pagebench/bench"
	"github.com/pagebench/pagebench/cmd/pagebench/internal/cli"
	"github.com/pagebench/pagebench/cmd/pagebench/internal/progress"
	"github.com/pagebench/pagebench/results"
)

var runCommand = cli.Command{
	Name:    "run",
	Summary: "Measure this host's page sizes and say which to use",
	Details: "It needs no privilege and changes nothing, unless --tune-host is given.",
	Examples: []string{
		"pagebench run",
		"pagebench run --regions mmap --pages 4K,thp:2M --workloads chase --size 256M -o chase.jsonl",
		"sudo pagebench run --tune-host --regions mmap",
		"pagebench run --host db1 --host root@sparc7",
	},
	Define: func(flags *pflag.FlagSet) cli.Action {
		settings := new(runSettings)
		settings.define(flags)
		return settings.run
	},
}

// newOperator prints what a session says. Call stop at the session's end.
func newOperator(ctx context.Context, console cli.Console, bar *progress.Bar) (operator bench.Operator, stop func()) {
	operator.Hurry, stop = furtherInterrupts(ctx)
	operator.Say = func(sentence string) {
		bar.Clear()
		console.Say("pagebench: %s", sentence)
	}
	return operator, stop
}

func openSession(operator bench.Operator, console cli.Console) (*bench.Session, error) {
	session, err := operator.Open("")
	if session == nil {
		return nil, cli.Exit{Status: cli.NotMeasured, Err: err}
	}
	for _, action := range session.Recovered {
		console.Say("after a run that was killed: %s", action)
	}
	var unrecovered *bench.RecoveryError
	if errors.As(err, &unrecovered) && unrecovered.HasKilled {
		_ = session.Close() // It only lets go of the lock.
		return nil, cli.Exit{Status: cli.NotMeasured, Err: err}
	}
	if err != nil {
		console.Say("warning: %v", err)
	}
	return session, nil
}

type planner func(bench.Options, bench.Machine) (*bench.Plan, error)

func (s *runSettings) plan(newPlan planner) (*bench.Plan, results.Host, error) {
	machine, err := bench.Survey(s.Options)
	if err != nil && !errors.As(err, new(*bench.OptionError)) {
		err = cli.Exit{Status: cli.NotMeasured, Err: err}
	}
	if err != nil {
		return nil, machine.Host, err
	}
	plan, err := newPlan(s.Options, machine)
	return plan, machine.Host, err
}

func (s *runSettings) run(ctx context.Context, _ []string, console cli.Console) error {
	ctx, stop := interruptible(ctx)
	defer stop()
	if len(s.hosts) > 0 {
		return s.runRemotely(ctx, console)
	}
	if s.ssh != "" {
		return errors.New("--ssh says how to reach a --host, and none is given")
	}
	return s.measure(ctx, console, bench.NewPlan)
}

// measure runs a plan on this host, or under --dry-run only prints it.
func (s *runSettings) measure(ctx context.Context, console cli.Console, newPlan planner) error {
	if s.dryRun {
		plan, _, err := s.plan(newPlan)
		if err != nil {
			return err
		}
		return plan.Describe(console.Out)
	}
	if s.TuneHost && os.Geteuid() != 0 {
		return errors.New("--tune-host: only root may change the settings; use sudo, or see the changes with --dry-run")
	}
	bar := progress.New(console.Err)
	operator, stop := newOperator(ctx, console, bar)
	defer stop()
	session, err := openSession(operator, console)
	if err != nil {
		return err
	}
	defer session.Close()
	plan, host, err := s.plan(newPlan)
	if err != nil {
		return err
	}
	file, name, err := s.createRunFile(host.Name, console)
	if err != nil {
		return err
	}
	run, err := session.Measure(ctx, plan, file, func(state bench.Progress) {
		if warning := state.Warning(); warning != "" {
			bar.Clear()
			console.Say("warning: %s", warning)
		}
		bar.Show(progress.Line(state.Done, state.Total, state.Remaining))
	})
	bar.Clear()
	closeErr := file.Close()
	if err == nil {
		err = closeErr
	}
	if err != nil {
		if run != nil && name != "" && len(run.Trials) > 0 {
			sayStopped(console, name)
		}
		return err
	}
	return s.conclude([]*results.Run{run}, []string{name}, console)
}

package main

import (
	"context"
	"errors"
	"io"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/spf13/pflag"

	"github.com/pagebench/pagebench/bench"
	"github.com/pagebench/pagebench/cmd/pagebench/internal/cli"
	"github.com/pagebench/pagebench/cmd/pagebench/internal/listing"
	"github.com/pagebench/pagebench/cmd/pagebench/internal/output"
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

// interruptible turns the signals that would end the program into the end of the context, so that
// settings are put back first.
func interruptible(ctx context.Context) (context.Context, context.CancelFunc) {
	ending := []os.Signal{os.Interrupt, syscall.SIGTERM, syscall.SIGQUIT, syscall.SIGABRT}
	if !signal.Ignored(syscall.SIGHUP) { // Under nohup the run goes on.
		ending = append(ending, syscall.SIGHUP)
	}
	return signal.NotifyContext(ctx, ending...)
}

func openSession(console cli.Console) (*bench.Session, error) {
	session, err := bench.Open(os.Getenv(stateDirVariable))
	if session == nil {
		return nil, cli.Exit{Status: cli.NotMeasured, Err: err}
	}
	if err != nil {
		console.Say("warning: %v", err)
	}
	for _, action := range session.Recovered {
		console.Say("after a run that was killed: %s", action)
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
	} else if s.ssh != "" {
		return errors.New("--ssh says how to reach a --host, and none is given")
	}
	if s.dryRun {
		plan, _, err := s.plan(bench.NewPlan)
		if err != nil {
			return err
		}
		return listing.Plan(console.Out, plan)
	}
	return s.measure(ctx, console, bench.NewPlan)
}

// measure runs a plan on this host.
func (s *runSettings) measure(ctx context.Context, console cli.Console, newPlan planner) error {
	if s.TuneHost && os.Geteuid() != 0 {
		return errors.New("--tune-host: only root may change the settings; use sudo, or see the changes with `run --dry-run`")
	}
	session, err := openSession(console)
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
	bar := progress.New(console.Err)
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

func sayStopped(console cli.Console, names ...string) {
	if len(names) > 0 {
		console.Say("Stopped. The finished trials are in %s; see them with `pagebench report`.", strings.Join(names, ", "))
	}
}

type unclosed struct{ io.Writer }

func (unclosed) Close() error { return nil }

// createRunFile returns no name for standard output.
func (s *runSettings) createRunFile(host string, console cli.Console) (io.WriteCloser, string, error) {
	var file *os.File
	var err error
	switch {
	case s.output == "-":
		return unclosed{console.Out}, "", nil
	case s.output == "" || output.IsFolder(s.output):
		file, err = output.NewRunFile(s.output, host)
	default:
		file, err = output.CreateRunFile(s.output, s.overwrite)
	}
	if err != nil {
		return nil, "", err
	}
	return file, file.Name(), nil
}

func (s *runSettings) conclude(runs []*results.Run, names []string, console cli.Console) error {
	if s.output != "-" {
		page := ""
		if s.output == "" {
			page = strings.TrimSuffix(names[0], ".jsonl") + ".html"
			if len(names) > 1 {
				page = output.NewPageName("hosts")
			}
		}
		if err := presentRuns(runs, names, page, console); err != nil {
			return err
		}
	}
	for _, run := range runs {
		if measuredAnything(run) {
			return nil
		}
	}
	return cli.Exit{Status: cli.NotMeasured, Err: errors.New("nothing could be measured" + firstCause(runs[0]))}
}

func measuredAnything(run *results.Run) bool {
	for _, trial := range run.Trials {
		for _, sample := range trial.Samples {
			if trial.Counts(sample.Obtained) {
				return true
			}
		}
	}
	return false
}

func firstCause(run *results.Run) string {
	for _, trial := range run.Trials {
		switch {
		case trial.Failure != "":
			return ": " + trial.Failure
		case len(trial.Skipped) > 0:
			return ": " + trial.Skipped[0].Reason
		case len(trial.Samples) > 0:
			return ": the system accepted the advice, but did not deliver " + string(trial.Pages)
		}
	}
	if len(run.Plan.Skipped) > 0 {
		return ": " + run.Plan.Skipped[0].Reason
	}
	return ""
}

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
	},
	Define: func(flags *pflag.FlagSet) cli.Action {
		settings := new(runSettings)
		settings.define(flags)
		return settings.run
	},
}

// interruptible turns the signals that would end the program into the end of the context, so that
// settings are put back first. A write to a closed pipe then fails instead of killing the program.
func interruptible(ctx context.Context) (context.Context, context.CancelFunc) {
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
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

func (s *runSettings) plan() (*bench.Plan, results.Host, error) {
	machine, err := bench.Survey(s.Options)
	if err != nil && !errors.As(err, new(*bench.OptionError)) {
		err = cli.Exit{Status: cli.NotMeasured, Err: err}
	}
	if err != nil {
		return nil, machine.Host, err
	}
	plan, err := bench.NewPlan(s.Options, machine)
	return plan, machine.Host, err
}

func (s *runSettings) run(ctx context.Context, _ []string, console cli.Console) error {
	if s.dryRun {
		plan, _, err := s.plan()
		if err != nil {
			return err
		}
		return listing.Plan(console.Out, plan)
	}
	if s.TuneHost && os.Geteuid() != 0 {
		return errors.New("--tune-host: only root may change the settings; use sudo, or see the changes with --dry-run")
	}
	ctx, stop := interruptible(ctx)
	defer stop()
	session, err := openSession(console)
	if err != nil {
		return err
	}
	defer session.Close()
	plan, host, err := s.plan()
	if err != nil {
		return err
	}
	file, name, err := s.createRunFile(host.Name, console)
	if err != nil {
		return err
	}
	bar := progress.New(console.Err)
	run, err := session.Measure(ctx, plan, file, func(state bench.Progress) {
		if trial := state.Last; trial.Failure != "" {
			bar.Clear()
			console.Say("warning: round %d, %s on %s: %s", trial.Round, trial.Region, trial.Pages, trial.Failure)
		}
		bar.Show(progress.Line(state.Done, state.Total, state.Remaining))
	})
	bar.Clear()
	if closeErr := file.Close(); err == nil {
		err = closeErr
	}
	if err != nil {
		if run != nil && name != "" {
			console.Say("Stopped. The finished trials are in %s; see them with `pagebench report`.", name)
		}
		return err
	}
	return s.conclude(run, name, console)
}

type unclosed struct{ io.Writer }

func (unclosed) Close() error { return nil }

// createRunFile returns no name for standard output.
func (s *runSettings) createRunFile(host string, console cli.Console) (io.WriteCloser, string, error) {
	var file *os.File
	var err error
	switch s.output {
	case "-":
		return unclosed{console.Out}, "", nil
	case "":
		file, err = output.NewRunFile(host)
	default:
		file, err = output.CreateRunFile(s.output, s.overwrite)
	}
	if err != nil {
		return nil, "", err
	}
	return file, file.Name(), nil
}

func (s *runSettings) conclude(run *results.Run, name string, console cli.Console) error {
	if name != "" {
		page := ""
		if s.output == "" {
			page = strings.TrimSuffix(name, ".jsonl") + ".html"
		}
		if err := presentRuns([]*results.Run{run}, []string{name}, page, console); err != nil {
			return err
		}
	}
	if !measuredAnything(run) {
		return cli.Exit{Status: cli.NotMeasured, Err: errors.New("nothing could be measured" + firstCause(run))}
	}
	return nil
}

func measuredAnything(run *results.Run) bool {
	for _, trial := range run.Trials {
		for _, sample := range trial.Samples {
			if sample.Obtained >= results.MinObtained {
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

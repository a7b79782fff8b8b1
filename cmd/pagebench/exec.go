package main

import (
	"context"
	"errors"
	"os"
	"strings"

	"github.com/spf13/pflag"

	"github.com/pagebench/pagebench/bench"
	"github.com/pagebench/pagebench/cmd/pagebench/internal/cli"
	"github.com/pagebench/pagebench/cmd/pagebench/internal/output"
)

var execCommand = cli.Command{
	Name:     "exec",
	Operands: "-- COMMAND...",
	Summary:  "Measure your own program under each page size",
	Details:  "The program runs unmodified and without a shell. A size counts only if it is seen to take effect.",
	Examples: []string{
		"pagebench exec -- python3 train.py",
		"pagebench exec --variant malloc:PYTHONMALLOC=malloc -- python3 train.py",
		"pagebench exec --text -- g++ -O2 -c big.cc",
		"pagebench exec --input big.txt --ok-status 0,1 -- grep -c error",
		"pagebench exec --server ./server --ready ./ping.sh --limit memory=10% -- ./load.sh",
		"pagebench exec --pages default,thp:2M --metric 'tps=([0-9.]+)' --higher-is-better -- ./load.sh",
	},
	Define: func(flags *pflag.FlagSet) cli.Action {
		settings := new(runSettings)
		program := new(programSettings)
		flags.SetInterspersed(false) // The program's own flags are not ours.
		settings.defineRounds(flags)
		program.defineFigures(flags)
		flags.Var(cli.Value{Kind: "NAME:VAR=VALUE...", Read: program.addVariant}, "variant",
			"also measure it with these variables, under each page size; may be repeated")
		flags.Var(cli.Value{Kind: "NAME:COMMAND", Read: program.addVariantCommand}, "variant-command",
			"also measure this shell command in place of the server or the command, such as another build")
		flags.Var(cli.Value{Kind: "NAME:SETTING=VALUE...", Read: program.addVariantHost}, "variant-host",
			"also measure it under these settings of THP, such as mongo:enabled=always; needs --tune-host")
		flags.StringVar(&program.server.Command, "server", "",
			"a shell `COMMAND` that runs a server in the foreground; only it gets the pages, and the command is its load")
		flags.StringVar(&program.server.Ready, "ready", "",
			"a shell `COMMAND` that is tried until it succeeds, after each start of the server (default: the load)")
		flags.Var(cli.Number(1, 1000, "", func(n int) { program.server.Windows = n }), "windows",
			"timed runs of the load after each start of the server (default: 3 to 10, by the time that a start takes)")
		flags.BoolVar(&settings.dryRun, "dry-run", false,
			"print the arms, the changes to the host and the least count of starts, and stop")
		flags.BoolVar(&program.Collapse, "collapse", false,
			"as root, also measure it with its memory collapsed into THP from outside; this shows the steady state only")
		flags.BoolVar(&program.Text, "text", false,
			"also measure it with its code on large pages; every arm then runs from private copies of its files")
		flags.StringVar(&program.Input, "input", "", "give this `FILE` to every run as its standard input")
		flags.Var(cli.Number(0, 1000, "", func(n int) { program.Warmup = n }), "warmup",
			"untimed rounds before the timed ones (default: 0); with --server, "+
				"untimed runs of the load after each start (default: 1)")
		flags.StringVar(&program.Prepare, "prepare", "",
			"a shell `COMMAND` to run before each run, under the same policy; it may start a server")
		flags.StringVar(&program.Cleanup, "cleanup", "", "a shell `COMMAND` to run after each run")
		flags.Var(cli.Duration(&settings.Timeout), "timeout", "the most that one command may take (default: 1h)")
		settings.defineOutput(flags)
		return func(ctx context.Context, operands []string, console cli.Console) error {
			ctx, stop := interruptible(ctx)
			defer stop()
			program.Command = operands
			if err := program.settleServer(flags); err != nil {
				return err
			}
			if program.Input == "" && isRedirected(os.Stdin) {
				console.Say("warning: standard input is redirected, but the program gets none of it; " +
					"to give it to every run, save it and use --input FILE")
			}
			settings.guardFilesOf(program.Program)
			return settings.measureProgram(ctx, console, func(options bench.Options, machine bench.Machine) (*bench.Plan, error) {
				return bench.NewProgramPlan(program.Program, options, machine)
			})
		}
	},
}

// measureProgram is measure, with the status for a program or a process that let nothing be measured.
func (s *runSettings) measureProgram(ctx context.Context, console cli.Console, newPlan planner) error {
	err := s.measure(ctx, console, newPlan)
	isKill := errors.As(err, new(*bench.KilledError))
	if isKill && ctx.Err() != nil {
		return cli.Exit{Status: cli.Interrupted, Err: err}
	}
	if isKill || errors.As(err, new(*bench.ProgramError)) || errors.As(err, new(*bench.LiveError)) {
		return cli.Exit{Status: cli.NotMeasured, Err: err}
	}
	return err
}

// guardFilesOf keeps the outputs private, and --force from replacing a file that the program is given.
func (s *runSettings) guardFilesOf(program bench.Program) {
	s.files.IsPrivate = true
	given := append([]string{program.Prepare, program.Cleanup}, program.Command...)
	if program.Server != nil {
		given = append(given, program.Server.Command, program.Server.Ready)
	}
	for _, variant := range program.Variants {
		given = append(append(given, variant.Command), variant.Variables...)
	}
	s.files.Commands = strings.Join(given, " ")

	isDelimiter := func(char rune) bool { return strings.ContainsRune(" \t\n'\"=;&|<>()", char) }
	named := append([]string{program.Input}, program.Command...)
	for _, name := range append(named, strings.FieldsFunc(s.files.Commands, isDelimiter)...) {
		if !output.IsFolder(name) {
			s.files.Inputs = append(s.files.Inputs, name)
		}
	}
}

// isRedirected reports whether the file is a pipe, or a file with something in it.
func isRedirected(input *os.File) bool {
	info, err := input.Stat()
	return err == nil && (info.Mode()&os.ModeNamedPipe != 0 || info.Mode().IsRegular() && info.Size() > 0)
}

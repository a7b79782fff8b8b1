package main

import (
	"context"
	"errors"

	"github.com/spf13/pflag"

	"github.com/pagebench/pagebench/bench"
	"github.com/pagebench/pagebench/cmd/pagebench/internal/cli"
)

var execCommand = cli.Command{
	Name:     "exec",
	Operands: "-- COMMAND...",
	Summary:  "Measure your own program under each page size",
	Details:  "The program runs unmodified and without a shell. A size counts only if it is seen to take effect.",
	Examples: []string{
		"pagebench exec -- python3 train.py",
		"pagebench exec --pages default,thp:2M --metric 'tps=([0-9.]+)' --higher-is-better -- ./load.sh",
	},
	Define: func(flags *pflag.FlagSet) cli.Action {
		settings := new(runSettings)
		program := new(bench.Program)
		flags.SetInterspersed(false) // The program's own flags are not ours.
		settings.defineRounds(flags)
		flags.StringVar(&program.Metric, "metric", "",
			"judge by the figure that this `REGEXP`, or its first group, last matches in the output")
		flags.BoolVar(&program.HigherIsBetter, "higher-is-better", false, "the metric is a throughput, not a cost")
		flags.Var(cli.Number(0, 1000, "0", func(n int) { program.Warmup = n }), "warmup",
			"untimed rounds before the timed ones, beside the proof")
		flags.StringVar(&program.Prepare, "prepare", "",
			"a shell `COMMAND` to run before each run, under the same policy; it may start a server")
		flags.StringVar(&program.Cleanup, "cleanup", "", "a shell `COMMAND` to run after each run")
		flags.Var(cli.Duration(&settings.Timeout), "timeout", "the most that one command may take (default: 1h)")
		settings.defineOutput(flags)
		return func(ctx context.Context, operands []string, console cli.Console) error {
			ctx, stop := interruptible(ctx)
			defer stop()
			program.Command = operands
			err := settings.measure(ctx, console, func(options bench.Options, machine bench.Machine) (*bench.Plan, error) {
				return bench.NewProgramPlan(*program, options, machine)
			})
			if errors.As(err, new(*bench.ProgramError)) {
				return cli.Exit{Status: cli.NotMeasured, Err: err}
			}
			return err
		}
	},
}

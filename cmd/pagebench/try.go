package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strconv"

	"github.com/spf13/pflag"

	"github.com/pagebench/pagebench/bench"
	"github.com/pagebench/pagebench/cmd/pagebench/internal/cli"
	"github.com/pagebench/pagebench/results"
)

var tryCommand = cli.Command{
	Name:     "try",
	Operands: "PID -- COMMAND...",
	Summary:  "Measure what THP would give a running process, with no restart",
	Details: "It moves the process's memory onto THP and back in each round, which stalls it for a moment at each block.\n" +
		"COMMAND is its load, or a script that waits and prints a figure. It needs root and Linux 6.1.",
	Examples: []string{
		"sudo pagebench try 4242 --dry-run",
		"sudo pagebench try 4242 --metric 'tps=([0-9.]+)' --higher-is-better -- ./load.sh",
	},
	Define: func(flags *pflag.FlagSet) cli.Action {
		settings := new(runSettings)
		load := new(programSettings)
		load.defineFigures(flags)
		flags.Var(cli.Number(0, 1000, "0", func(n int) { load.Warmup = n }), "warmup", "untimed rounds before the timed ones")
		isControl := flags.Bool("control", false, "move nothing, and time the same state twice: an A/A control")
		flags.BoolVar(&settings.dryRun, "dry-run", false, "print what would be moved and what not, and stop")
		flags.Var(cli.Duration(&settings.Timeout), "timeout", "the most that the command may take (default: 1h)")
		settings.defineStopping(flags)
		settings.defineOutput(flags)
		return func(ctx context.Context, operands []string, console cli.Console) error {
			pid, err := processOperand(operands, flags.ArgsLenAtDash())
			if err != nil {
				return err
			}
			load.Command = operands[1:]
			if len(load.Command) == 0 && !settings.dryRun {
				return errors.New("name the load after --, as in: sudo pagebench try PID -- ./load.sh")
			}
			if len(load.Command) == 0 {
				load.Command = os.Args[:1] // A dry run starts none, so any program will do.
			}
			if *isControl {
				settings.Pages = []results.Pages{results.Default, results.Default}
			}
			settings.guardFilesOf(load.Program)
			ctx, stop := interruptible(ctx)
			defer stop()
			return settings.measureProgram(ctx, console, func(options bench.Options, machine bench.Machine) (*bench.Plan, error) {
				return bench.NewLivePlan(pid, load.Program, options, machine)
			})
		}
	},
}

// processOperand reads the one operand that comes before --.
func processOperand(operands []string, beforeDash int) (int, error) {
	if len(operands) == 0 || beforeDash == 0 {
		return 0, errors.New("name the process by its number, which pgrep NAME finds")
	}
	if beforeDash > 1 || beforeDash < 0 && len(operands) > 1 {
		return 0, errors.New("name one process, and put -- before the load's command")
	}
	pid, err := strconv.ParseInt(operands[0], 10, 32)
	if err != nil || pid <= 0 {
		return 0, fmt.Errorf("%q is no process's number; pgrep NAME finds it", operands[0])
	}
	return int(pid), nil
}

package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"github.com/pagebench/pagebench/bench"
	"github.com/pagebench/pagebench/cmd/pagebench/internal/cli"
	"github.com/pagebench/pagebench/results"
)

var execCommand = cli.Command{
	Name:     "exec",
	Operands: "-- COMMAND...",
	Summary:  "Measure your own program under each page size",
	Details:  "The program runs unmodified and without a shell. A size counts only if it is seen to take effect.",
	Examples: []string{
		"pagebench exec -- python3 train.py",
		"pagebench exec --variant malloc:PYTHONMALLOC=malloc -- python3 train.py",
		"pagebench exec --input big.txt --ok-status 0,1 -- grep -c error",
		"pagebench exec --pages default,thp:2M --metric 'tps=([0-9.]+)' --higher-is-better -- ./load.sh",
	},
	Define: func(flags *pflag.FlagSet) cli.Action {
		settings := new(runSettings)
		program := new(programSettings)
		flags.SetInterspersed(false) // The program's own flags are not ours.
		settings.defineRounds(flags)
		flags.Var(cli.Value{Kind: "NAME:VAR=VALUE...", Read: program.addVariant}, "variant",
			"also measure it with these variables, under each page size; may be repeated")
		flags.BoolVar(&program.Collapse, "collapse", false,
			"as root, also measure it with its memory collapsed into THP from outside; this shows the steady state only")
		flags.StringVar(&program.Input, "input", "", "give this `FILE` to every run as its standard input")
		flags.Var(cli.Items("0", program.addStatus), "ok-status", "the exit statuses that are no failure, such as 0,1")
		flags.Var(cli.Value{Kind: "REGEXP", Read: program.addMetric}, "metric",
			"judge by the figure that this, or its first group, last matches in the output; further ones are only shown")
		flags.BoolVar(&program.HigherIsBetter, "higher-is-better", false, "the first metric is a throughput, not a cost")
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
			if program.Input == "" && isRedirected(os.Stdin) {
				console.Say("warning: standard input is redirected, but the program gets none of it; " +
					"to give it to every run, save it and use --input FILE")
			}
			err := settings.measure(ctx, console, func(options bench.Options, machine bench.Machine) (*bench.Plan, error) {
				return bench.NewProgramPlan(program.Program, options, machine)
			})
			if errors.As(err, new(*bench.ProgramError)) {
				return cli.Exit{Status: cli.NotMeasured, Err: err}
			}
			return err
		}
	},
}

// programSettings is what the flags of exec say of the program.
type programSettings struct{ bench.Program }

func (p *programSettings) addMetric(pattern string) error {
	if p.Metric == "" {
		p.Metric = pattern
	} else {
		p.MoreMetrics = append(p.MoreMetrics, pattern)
	}
	return nil
}

func (p *programSettings) addStatus(text string) error {
	status, err := strconv.ParseUint(text, 10, 8)
	if err != nil {
		return fmt.Errorf("%q is not an exit status from 0 to 255", text)
	}
	p.OKStatuses = append(p.OKStatuses, int(status))
	return nil
}

func (p *programSettings) addVariant(text string) error {
	name, assignments, found := strings.Cut(text, ":")
	if !found || strings.Contains(name, "=") {
		return fmt.Errorf("%q has no name; write it like malloc:PYTHONMALLOC=malloc", text)
	}
	variables, err := cli.SplitWords(assignments)
	p.Variants = append(p.Variants, results.Variant{Name: name, Variables: variables})
	return err
}

// isRedirected reports whether the file is a pipe, or a file with something in it.
func isRedirected(input *os.File) bool {
	info, err := input.Stat()
	return err == nil && (info.Mode()&os.ModeNamedPipe != 0 || info.Mode().IsRegular() && info.Size() > 0)
}

//go:build gccgo

package main

import (
	"context"
	"errors"
	"strings"

	"github.com/spf13/pflag"

	"github.com/pagebench/pagebench/cmd/pagebench/internal/cli"
	"github.com/pagebench/pagebench/internal/listing"
	"github.com/pagebench/pagebench/results"
)

const elsewhere = "gccgo cannot build gonum, so this build only measures. Copy the run file to any x86-64 or arm64 machine"

var analysingCommands = []cli.Command{absent("report"), absent("compare"), absent("plan")}

// undecided is nil, since this build cannot analyse. Its runs have a fixed count of rounds.
var undecided func(*results.Run) []results.Arm

func absent(name string) cli.Command {
	return cli.Command{
		Name: name, Operands: "...", Summary: "Not in this build", Details: elsewhere + ".",
		Examples: []string{"pagebench " + name + " --help, on that machine"},
		Define: func(flags *pflag.FlagSet) cli.Action {
			flags.ParseErrorsAllowlist.UnknownFlags = true
			return func(context.Context, []string, cli.Console) error {
				return errors.New(elsewhere + " and run the command there")
			}
		},
	}
}

func (s *runSettings) presentRuns(runs []*results.Run, names []string, _ string, console cli.Console) error {
	for _, run := range runs {
		if err := listing.OfRun(run).WriteText(console.Out); err != nil {
			return err
		}
	}
	return s.concludeReceived(names, console)
}

// concludeReceived only names the run files, since this build reads none.
func (*runSettings) concludeReceived(names []string, console cli.Console) error {
	console.Say("\n%s, and run there:\n  pagebench report %s", elsewhere, strings.Join(names, " "))
	return nil
}

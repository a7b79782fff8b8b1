package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/pflag"

	"github.com/pagebench/pagebench/bench"
	"github.com/pagebench/pagebench/cmd/pagebench/internal/cli"
)

var restoreCommand = cli.Command{
	Name:     "restore",
	Summary:  "Put back the settings and pages that a killed run left changed, and end its server",
	Details:  "Any other end of a run puts them back by itself, and so does root's next run.",
	Examples: []string{"sudo pagebench restore"},
	Define:   func(*pflag.FlagSet) cli.Action { return restore },
}

func restore(ctx context.Context, _ []string, console cli.Console) error {
	_, stop := interruptible(ctx) // It is quick, and must not be left half done.
	defer stop()
	session, err := bench.Open("")
	if session != nil {
		defer session.Close()
	}
	switch {
	case errors.Is(err, bench.ErrNeedsRoot):
		return err
	case err != nil:
		return cli.Exit{Status: cli.NotMeasured, Err: err}
	case len(session.Recovered) == 0:
		fmt.Fprintln(console.Out, "Nothing to restore.")
	}
	for _, action := range session.Recovered {
		fmt.Fprintln(console.Out, action)
	}
	return nil
}

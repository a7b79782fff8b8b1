package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/pflag"

	"github.com/pagebench/pagebench/bench"
	"github.com/pagebench/pagebench/cmd/pagebench/internal/cli"
	"github.com/pagebench/pagebench/cmd/pagebench/internal/progress"
	"github.com/pagebench/pagebench/internal/text"
)

var restoreCommand = cli.Command{
	Name:     "restore",
	Summary:  "Put back the settings and pages that a killed run left changed, and end its processes",
	Details:  "Any other end of a run puts them back by itself, and so does the next run.",
	Examples: []string{"sudo pagebench restore"},
	Define:   func(*pflag.FlagSet) cli.Action { return restore },
}

func restore(ctx context.Context, _ []string, console cli.Console) error {
	ctx, stop := interruptible(ctx) // It must not be left half done.
	defer stop()
	operator, stopListening := newOperator(ctx, console, progress.New(console.Err))
	defer stopListening()
	session, err := operator.Open("")
	if session == nil {
		return cli.Exit{Status: cli.NotMeasured, Err: err}
	}
	defer session.Close()
	for _, action := range session.Recovered {
		fmt.Fprintln(console.Out, text.Printable(action))
	}
	switch {
	case errors.Is(err, bench.ErrNeedsRoot):
		return err
	case err != nil:
		return cli.Exit{Status: cli.NotMeasured, Err: err}
	case len(session.Recovered) == 0:
		fmt.Fprintln(console.Out, "Nothing to restore.")
	}
	return nil
}

package main

import (
	"context"

	"github.com/spf13/pflag"

	"github.com/pagebench/pagebench/cmd/pagebench/internal/cli"
	"github.com/pagebench/pagebench/internal/contract"
	"github.com/pagebench/pagebench/internal/doc"
)

var checkCommand = cli.Command{
	Name:     "check",
	Summary:  "Try what the manuals of memcntl, mlock and mlockall state, and show what this host does",
	Details:  "A difference is information. The status is 1 only if pagebench relies on something that does not hold.",
	Examples: []string{"pagebench check", "pagebench check --format json"},
	Define: func(flags *pflag.FlagSet) cli.Action {
		format := textOrJSON(flags)
		return func(ctx context.Context, _ []string, console cli.Console) error {
			ctx, stop := interruptible(ctx)
			defer stop()
			checks, err := contract.TryAll(ctx)
			if err != nil {
				return cli.Exit{Status: cli.NotMeasured, Err: err}
			}
			return presentChecks(checks, *format, console)
		}
	},
}

func presentChecks(checks []contract.Result, chosen doc.Format, console cli.Console) (err error) {
	if chosen == doc.JSON {
		err = doc.NewJSONEncoder(console.Out).Encode(map[string][]contract.Result{"checks": checks})
	} else {
		err = contract.Document(checks).WriteText(console.Out)
	}
	for _, check := range checks {
		if check.Status == contract.Fail {
			return cli.Exit{Status: cli.Failed, Err: err}
		}
	}
	return err
}

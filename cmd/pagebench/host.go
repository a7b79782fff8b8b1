package main

import (
	"context"

	"github.com/spf13/pflag"

	"github.com/pagebench/pagebench/cmd/pagebench/internal/cli"
	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/internal/inspect/overview"
)

var hostCommand = cli.Command{
	Name:    "host",
	Summary: "List the page sizes, which of them you can use, and how to enable the rest",
	Details: "It also shows who has the pages of each pool, what the next boot will change, the limits and\n" +
		"the fragmentation. It measures and changes nothing.",
	Examples: []string{"pagebench host", "pagebench host --format json"},
	Define: func(flags *pflag.FlagSet) cli.Action {
		chosen := textOrJSON(flags)
		return func(_ context.Context, _ []string, console cli.Console) error {
			host, err := overview.Read()
			if err != nil {
				return cli.Exit{Status: cli.NotMeasured, Err: err}
			}
			if *chosen == doc.JSON {
				return doc.NewJSONEncoder(console.Out).Encode(host)
			}
			return host.Document().WriteText(console.Out)
		}
	},
}

func textOrJSON(flags *pflag.FlagSet) *doc.Format {
	chosen := new(doc.Format)
	flags.Var(cli.Choice((*string)(chosen), "format", string(doc.Text), string(doc.JSON)), "format", "how to write it")
	return chosen
}

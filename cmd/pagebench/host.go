package main

import (
	"context"
	"encoding/json"
	"io"

	"github.com/spf13/pflag"

	"github.com/pagebench/pagebench/advise"
	"github.com/pagebench/pagebench/cmd/pagebench/internal/cli"
	"github.com/pagebench/pagebench/cmd/pagebench/internal/listing"
)

var hostCommand = cli.Command{
	Name:     "host",
	Summary:  "List the page sizes, which of them you can use, and how to enable the rest",
	Details:  "It also shows the pools, limits and fragmentation. It measures and changes nothing.",
	Examples: []string{"pagebench host", "pagebench host --format json"},
	Define: func(flags *pflag.FlagSet) cli.Action {
		format := textOrJSON(flags)
		return func(_ context.Context, _ []string, console cli.Console) error {
			host, err := advise.Host()
			if err != nil {
				return cli.Exit{Status: cli.NotMeasured, Err: err}
			}
			if *format == asJSON {
				return jsonEncoder(console.Out).Encode(host)
			}
			return listing.Host(console.Out, host)
		}
	},
}

// listingFormat is a format of the commands that also build with gccgo, and so cannot use package report.
type listingFormat string

const (
	asText listingFormat = "text"
	asJSON listingFormat = "json"
)

func textOrJSON(flags *pflag.FlagSet) *listingFormat {
	format := new(listingFormat)
	flags.Var(cli.Choice((*string)(format), "format", string(asText), string(asJSON)), "format", "how to write it")
	return format
}

func jsonEncoder(w io.Writer) *json.Encoder {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder
}

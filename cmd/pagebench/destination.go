package main

import (
	"io"
	"path/filepath"
	"strings"

	"github.com/spf13/pflag"

	"github.com/pagebench/pagebench/cmd/pagebench/internal/cli"
	"github.com/pagebench/pagebench/cmd/pagebench/internal/output"
)

// format is a way to write a result. It has the names of package report's, which a gccgo build cannot import.
type format string

const (
	summaryFormat  format = "summary" // text on one screen
	textFormat     format = "text"
	markdownFormat format = "markdown"
	htmlFormat     format = "html"
	jsonFormat     format = "json"
	junitFormat    format = "junit"
	// These two export a run's samples without analysing them.
	csvFormat       format = "csv"
	benchmarkFormat format = "benchfmt"
)

var formatsByEnding = map[string]format{
	".md": markdownFormat, ".html": htmlFormat, ".json": jsonFormat, ".csv": csvFormat, ".xml": junitFormat,
}

// destination is where an analysing command writes, and in which format.
type destination struct {
	output.Guard
	flags  *pflag.FlagSet
	chosen string
	known  []format
	path   string
	// details is nil unless the command's text is one screen by default.
	details *bool
}

// define adds --format and -o. The first format is the default.
func (d *destination) define(flags *pflag.FlagSet, formats ...format) {
	d.flags = flags
	d.known = formats
	var names []string
	for _, known := range formats {
		names = append(names, string(known))
	}
	flags.Var(cli.Choice(&d.chosen, "format", names...), "format", "how to write it; without this flag, the ending of -o decides")
	flags.StringVarP(&d.path, "output", "o", "", "write to `FILE` instead of standard output")
}

// offerDetails makes the text one screen, and adds --details for all of it.
func (d *destination) offerDetails(usage string) { d.details = d.flags.Bool("details", false, usage) }

func (d *destination) ending() string { return strings.ToLower(filepath.Ext(d.path)) }

func (d *destination) format() format {
	for _, known := range d.known {
		if known == formatsByEnding[d.ending()] && !d.flags.Changed("format") {
			return known
		}
	}
	if format(d.chosen) == textFormat && d.details != nil && !*d.details {
		return summaryFormat
	}
	return format(d.chosen)
}

func (d *destination) write(console cli.Console, content func(io.Writer) error) error {
	return d.Write(d.path, console.Out, content)
}

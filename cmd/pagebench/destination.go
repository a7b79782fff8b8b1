//go:build gc

package main

import (
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/pagebench/pagebench/cmd/pagebench/internal/cli"
	"github.com/pagebench/pagebench/report"
)

// The formats that export a run's samples without analysing them.
const (
	csvFormat       report.Format = "csv"
	benchmarkFormat report.Format = "benchfmt"
)

var formatsByEnding = map[string]report.Format{
	".md": report.Markdown, ".html": report.HTML, ".json": report.JSON, ".csv": csvFormat, ".xml": report.JUnit,
}

// destination is where an analysing command writes, and in which format.
type destination struct {
	flags  *pflag.FlagSet
	chosen string
	known  []report.Format
	path   string
	// details is nil unless the command's text is one screen by default.
	details *bool
}

// define adds --format and -o. The first format is the default.
func (d *destination) define(flags *pflag.FlagSet, formats ...report.Format) {
	d.flags = flags
	d.known = formats
	var names []string
	for _, format := range formats {
		names = append(names, string(format))
	}
	flags.Var(cli.Choice(&d.chosen, "format", names...), "format", "how to write it; without this flag, the ending of -o decides")
	flags.StringVarP(&d.path, "output", "o", "", "write to `FILE` instead of standard output")
}

// offerDetails makes the text one screen, and adds --details for all of it.
func (d *destination) offerDetails(usage string) { d.details = d.flags.Bool("details", false, usage) }

func (d *destination) ending() string { return strings.ToLower(filepath.Ext(d.path)) }

func (d *destination) format() report.Format {
	implied := formatsByEnding[d.ending()]
	if !d.flags.Changed("format") && slices.Contains(d.known, implied) {
		return implied
	}
	if report.Format(d.chosen) == report.Text && d.details != nil && !*d.details {
		return report.Summary
	}
	return report.Format(d.chosen)
}

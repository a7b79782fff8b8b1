package main

import (
	"io"
	"path/filepath"
	"strings"

	"github.com/spf13/pflag"

	"github.com/pagebench/pagebench/cmd/pagebench/internal/cli"
	"github.com/pagebench/pagebench/cmd/pagebench/internal/output"
	"github.com/pagebench/pagebench/internal/doc"
)

// destination is where an analysing command writes, and in which format.
type destination struct {
	output.Guard
	flags  *pflag.FlagSet
	chosen string
	known  []doc.Format
	path   string
	// details is nil unless the command's text is one screen by default.
	details *bool
}

// define adds --format and -o. The command has every layout of a document, JSON, and those further formats.
func (d *destination) define(flags *pflag.FlagSet, further ...doc.Format) {
	d.flags = flags
	d.known = append(append(doc.Layouts(), doc.JSON), further...)
	var names []string
	for _, known := range d.known {
		names = append(names, string(known))
	}
	flags.Var(cli.Choice(&d.chosen, "format", names...), "format", "how to write it; without this flag, the ending of -o decides")
	flags.StringVarP(&d.path, "output", "o", "", "write to `FILE` instead of standard output")
}

// offerDetails makes the text one screen, and adds --details for all of it.
func (d *destination) offerDetails(usage string) { d.details = d.flags.Bool("details", false, usage) }

func (d *destination) ending() string { return strings.ToLower(filepath.Ext(d.path)) }

func (d *destination) format() doc.Format {
	for _, known := range d.known {
		if known == doc.FormatOfEnding(d.ending()) && !d.flags.Changed("format") {
			return known
		}
	}
	if doc.Format(d.chosen) == doc.Text && d.details != nil && !*d.details {
		return doc.Summary
	}
	return doc.Format(d.chosen)
}

func (d *destination) write(console cli.Console, content func(io.Writer) error) error {
	return d.Write(d.path, console.Out, content)
}

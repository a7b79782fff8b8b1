//go:build gc

package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/pflag"

	"github.com/pagebench/pagebench/cmd/pagebench/internal/cli"
	"github.com/pagebench/pagebench/cmd/pagebench/internal/output"
	"github.com/pagebench/pagebench/report"
	"github.com/pagebench/pagebench/results"
)

var reportCommand = cli.Command{
	Name:     "report",
	Operands: "RUN...",
	Summary:  "Analyse run files",
	Details:  "Each RUN is a run file, a folder of them, or - for standard input. Several hosts are set side by\nside; three or more runs of one host are shown over time.",
	Examples: []string{
		"pagebench report run.jsonl",
		"pagebench report run.jsonl --format html -o report.html",
		"pagebench report runs/ --plots figures --plot-format png",
		"pagebench report run.jsonl --format csv",
	},
	Define: func(flags *pflag.FlagSet) cli.Action {
		var settings reportSettings
		settings.define(flags, "text", "markdown", "html", "json", "csv", "benchfmt")
		flags.StringVar(&settings.plots, "plots", "", "also write each figure to a file in `DIR`")
		flags.Var(cli.Choice(&settings.plotFormat, "picture format", "svg", "png", "pdf"), "plot-format", "the format of --plots")
		return settings.report
	},
}

// destination is where an analysing command writes, and in which format.
type destination struct {
	flags  *pflag.FlagSet
	chosen string
	known  []string
	path   string
}

func (d *destination) define(flags *pflag.FlagSet, formats ...string) {
	d.flags = flags
	d.known = formats
	flags.Var(cli.Choice(&d.chosen, "format", formats...), "format", "how to write it; without this flag, the ending of -o decides")
	flags.StringVarP(&d.path, "output", "o", "", "write to `FILE` instead of standard output")
}

func (d *destination) format() report.Format {
	byEnding := map[string]string{".md": "markdown", ".html": "html", ".json": "json", ".csv": "csv", ".xml": "junit"}
	for _, format := range d.known {
		if !d.flags.Changed("format") && format == byEnding[strings.ToLower(filepath.Ext(d.path))] {
			return report.Format(format)
		}
	}
	return report.Format(d.chosen)
}

type reportSettings struct {
	destination
	plots, plotFormat string
}

func (s *reportSettings) writePlots(analysed *report.Report) error {
	if s.plots == "" {
		return nil
	}
	if err := os.MkdirAll(s.plots, 0o777); err != nil {
		return fmt.Errorf("--plots: %w; name a folder that you can write to", err)
	}
	return analysed.Plots(s.plotFormat, func(name string, picture []byte) error {
		return output.Write(filepath.Join(s.plots, output.SafeName(name)+"."+s.plotFormat), nil, func(w io.Writer) error {
			_, err := w.Write(picture)
			return err
		})
	})
}

// eachRun reads one file at a time, so that memory does not grow with their number.
func eachRun(files []string, use func(*results.Run) error) error {
	for _, file := range files {
		var run *results.Run
		var err error
		if file == "-" {
			run, err = results.Read(os.Stdin, "standard input")
		} else {
			run, err = results.ReadFile(file)
		}
		if err == nil {
			err = use(run)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *reportSettings) report(_ context.Context, operands []string, console cli.Console) error {
	if len(operands) == 0 {
		return errors.New("name a run file or a folder of them; `pagebench run` makes one")
	}
	if ending := strings.ToLower(filepath.Ext(s.path)); ending == ".pdf" || ending == ".png" || ending == ".svg" || s.plots == "" && s.flags.Changed("plot-format") {
		return errors.New("pictures go to a folder of their own: --plots DIR --plot-format svg|png|pdf")
	}
	if s.plots != "" && (s.format() == "csv" || s.format() == "benchfmt") {
		return fmt.Errorf("--plots: %s exports samples and analyses nothing; ask for the plots in a command of their own", s.format())
	}
	files, err := filesIn(operands, ".jsonl")
	if err != nil {
		return err
	}
	return output.Write(s.path, console.Out, func(w io.Writer) error {
		switch s.format() {
		case "csv":
			return eachRun(files, warningIfIncomplete(console, results.NewCSVWriter(w).Write))
		case "benchfmt":
			return eachRun(files, warningIfIncomplete(console, func(run *results.Run) error { return report.WriteBenchmarks(w, run) }))
		}
		var analysed report.Report
		if err := eachRun(files, func(run *results.Run) error { analysed.Add(run); return nil }); err != nil {
			return err
		}
		if err := s.writePlots(&analysed); err != nil {
			return err
		}
		return analysed.Write(w, s.format())
	})
}

// warningIfIncomplete is for the formats that have no place to say so.
func warningIfIncomplete(console cli.Console, export func(*results.Run) error) func(*results.Run) error {
	return func(run *results.Run) error {
		if !run.Complete() {
			console.Say("warning: the run on %s is incomplete", run.Host.Name)
		}
		return export(run)
	}
}

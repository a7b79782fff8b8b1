//go:build gc

package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"

	"github.com/spf13/pflag"

	"github.com/pagebench/pagebench/cmd/pagebench/internal/cli"
	"github.com/pagebench/pagebench/cmd/pagebench/internal/inputs"
	"github.com/pagebench/pagebench/cmd/pagebench/internal/output"
	"github.com/pagebench/pagebench/internal/digest"
	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/report"
	"github.com/pagebench/pagebench/results"
)

var reportCommand = cli.Command{
	Name:     "report",
	Operands: "RUN...",
	Summary:  "Analyse run files",
	Details: "Each RUN is a run file, a folder of them, or - for standard input. Several hosts are set side by\n" +
		"side; three or more runs of one host are shown over time.",
	Examples: []string{
		"pagebench report run.jsonl",
		"pagebench report run.jsonl --format html -o report.html",
		"pagebench report runs/ --plots figures --plot-format png",
		"pagebench report run.jsonl --format csv",
	},
	Define: func(flags *pflag.FlagSet) cli.Action {
		var settings reportSettings
		settings.define(flags, doc.CSV, doc.Benchmark)
		flags.StringVar(&settings.plots, "plots", "", "also write each figure to a file in `DIR`")
		flags.Var(cli.Choice(&settings.plotFormat, "picture format", "svg", "png", "pdf"), "plot-format", "the format of --plots")
		return settings.report
	},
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
		return s.Write(filepath.Join(s.plots, output.SafeName(name)+"."+s.plotFormat), nil, func(w io.Writer) error {
			_, err := w.Write(picture)
			return err
		})
	})
}

// checkFlags refuses flags that do not go together.
func (s *reportSettings) checkFlags() error {
	namesPicture := slices.Contains([]string{".pdf", ".png", ".svg"}, s.ending())
	if namesPicture || s.plots == "" && s.flags.Changed("plot-format") {
		return errors.New("pictures go to a folder of their own: --plots DIR --plot-format svg|png|pdf")
	}
	if s.plots != "" && (s.format() == doc.CSV || s.format() == doc.Benchmark) {
		return fmt.Errorf("--plots: %s exports samples and analyses nothing; "+
			"ask for the plots in a command of their own", s.format())
	}
	return nil
}

func (s *reportSettings) report(_ context.Context, operands []string, console cli.Console) error {
	if len(operands) == 0 {
		return errors.New("name a run file or a folder of them; `pagebench run` makes one")
	}
	if err := s.checkFlags(); err != nil {
		return err
	}
	limitHeap()
	var err error
	s.Inputs, err = inputs.Files(operands, ".jsonl")
	if err != nil {
		return err
	}
	return s.write(console, func(w io.Writer) error {
		switch s.format() {
		case doc.CSV:
			return s.export(console, results.NewCSVWriter(w).Write)
		case doc.Benchmark:
			return s.export(console, func(run *results.Run) error { return report.WriteBenchmarks(w, run) })
		}
		return s.analyse(w)
	})
}

func (s *reportSettings) eachRun(use func(*results.Run) error) error {
	return inputs.EachRun(s.Inputs, os.Stdin, func(run *results.Run) error {
		s.IsPrivate = s.IsPrivate || len(run.Plan.Command) > 0
		return use(run)
	})
}

func (s *reportSettings) analyse(w io.Writer) error {
	var analysed report.Report
	err := s.eachRun(func(run *results.Run) error {
		analysed.Add(run)
		return nil
	})
	if err != nil {
		return err
	}
	if err := s.writePlots(&analysed); err != nil {
		return err
	}
	return analysed.Write(w, report.Format(s.format()))
}

// export writes the samples of each run. These formats have no place for a warning, so it goes to the console.
func (s *reportSettings) export(console cli.Console, write func(*results.Run) error) error {
	written := map[digest.Sum]bool{}
	return s.eachRun(func(run *results.Run) error {
		sum := digest.Of(run)
		if written[sum] {
			console.Say("warning: a copy of the run on %s was dropped", run.Host.Name)
			return nil
		}
		written[sum] = true
		if !run.Complete() {
			console.Say("warning: the run on %s is incomplete", run.Host.Name)
		}
		return write(run)
	})
}

// limitHeap makes the garbage collector work harder as the process nears 512 MiB, a common cap in CI.
// By default it lets the heap grow to twice what is in use. GOMEMLIMIT overrides this, and so does
// a raised limit on run files, which would keep the collector busy to no end.
func limitHeap() {
	const softLimit = 384 * results.MiB
	if os.Getenv("GOMEMLIMIT") == "" && os.Getenv("PAGEBENCH_MAX_RUN_SIZE") == "" {
		debug.SetMemoryLimit(int64(softLimit))
	}
}

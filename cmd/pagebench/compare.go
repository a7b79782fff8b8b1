//go:build gc

package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"syscall"

	"github.com/spf13/pflag"

	"github.com/pagebench/pagebench/cmd/pagebench/internal/cli"
	"github.com/pagebench/pagebench/cmd/pagebench/internal/inputs"
	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/report"
)

var compareCommand = cli.Command{
	Name:     "compare",
	Operands: "OLD NEW",
	Summary:  "Say whether memory became slower, with an exit status for CI",
	Details: "OLD and NEW are each a run file, a folder of runs, or the output of `go test -bench`, plain or JSON.\n" +
		"The status is 1 for a regression. The host's noise is learnt from the runs, so a baseline folder of\n" +
		"five runs detects much smaller slowdowns than one run does.",
	Examples: []string{
		"pagebench compare baseline/ new.jsonl",
		"pagebench compare before.jsonl after.jsonl --noise 1%",
		"pagebench compare baseline/ candidate/ --threshold 10% --format markdown",
		"pagebench compare nightly/ tonight.jsonl --limit memory=10%",
		"pagebench compare old.txt new.txt --strict -o junit.xml",
	},
	Define: func(flags *pflag.FlagSet) cli.Action {
		settings := compareSettings{threshold: 0.05}
		flags.Var(cli.Percent(&settings.threshold, "5%"), "threshold", "the slowdown that counts as a regression")
		flags.Var(cli.Percent(&settings.noise, ""), "noise", "the host's standard deviation from run to run, if you know it")
		flags.Var(cli.Value{Kind: "memory=PERCENT", Read: settings.readLimit}, "limit",
			"fail if a program's peak memory grew by more than this")
		flags.BoolVar(&settings.strict, "strict", false, "exit 3 if anything is inconclusive")
		settings.define(flags, doc.JUnit)
		settings.offerDetails("show every measurement, not only the first screen")
		return settings.compare
	},
}

type compareSettings struct {
	destination
	threshold  float64
	noise      float64
	mostGrowth float64
	strict     bool
}

func (s *compareSettings) readLimit(text string) error {
	percent, isMemory := strings.CutPrefix(text, "memory=")
	if !isMemory {
		return fmt.Errorf("%q is not like memory=10%%; times and metrics are limited by --threshold", text)
	}
	return cli.Percent(&s.mostGrowth, "").Set(percent)
}

func (s *compareSettings) readSide(path string) (*report.Side, error) {
	files, err := inputs.ToCompare(path)
	if err != nil {
		return nil, err
	}
	s.Inputs = append(s.Inputs, files...)
	side := new(report.Side)
	for _, file := range files {
		if err := side.AddFile(file); err != nil {
			return nil, err
		}
	}
	s.IsPrivate = s.IsPrivate || side.HasProgram()
	return side, nil
}

func (s *compareSettings) compare(_ context.Context, operands []string, console cli.Console) error {
	if len(operands) != 2 {
		return errors.New("name OLD and NEW; for several runs on a side, put them in a folder and name that")
	}
	limitHeap()
	before, err := s.readSide(operands[0])
	if err != nil {
		return err
	}
	after, err := s.readSide(operands[1])
	if err != nil {
		return err
	}
	comparison, err := s.judge(before, after)
	if err != nil {
		return err
	}
	if s.flags.Changed("limit") {
		if err := comparison.LimitMemory(s.mostGrowth); err != nil {
			return fmt.Errorf("--limit: %w", err)
		}
	}
	// A reader that stops early must not turn a regression into a pass.
	err = s.write(console, func(w io.Writer) error { return comparison.Write(w, report.Format(s.format())) })
	switch {
	case err != nil && !errors.Is(err, syscall.EPIPE):
		return err
	case comparison.Regressed():
		return cli.Exit{Status: cli.Failed}
	case s.strict && comparison.Inconclusive():
		return cli.Exit{Status: cli.NotMeasured}
	}
	return nil
}

func (s *compareSettings) judge(before, after *report.Side) (*report.Comparison, error) {
	if s.flags.Changed("noise") {
		return report.CompareWithNoise(before, after, s.threshold, s.noise)
	}
	return report.Compare(before, after, s.threshold)
}

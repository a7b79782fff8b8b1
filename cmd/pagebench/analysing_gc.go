//go:build gc

package main

import (
	"io"
	"strings"

	"github.com/pagebench/pagebench/bench"
	"github.com/pagebench/pagebench/cmd/pagebench/internal/cli"
	"github.com/pagebench/pagebench/report"
	"github.com/pagebench/pagebench/results"
)

var analysingCommands = []cli.Command{reportCommand, compareCommand, planCommand}

// undecided lets a run stop once its answer is known.
var undecided = report.Undecided

// presentRuns ends a run with its answer, and writes the HTML page if one is named.
func (s *runSettings) presentRuns(runs []*results.Run, names []string, page string, console cli.Console) error {
	var analysed report.Report
	for _, run := range runs {
		analysed.Add(run)
	}
	// The page comes first, so that a closed pipe does not cost it.
	var pageErr error
	if page != "" {
		pageErr = s.files.Write(page, nil, func(w io.Writer) error { return analysed.Write(w, report.HTML) })
	}
	if err := analysed.Write(console.Out, report.Summary); err != nil {
		return err
	}
	console.Say("\nRun file:     %s", strings.Join(names, "\n              "))
	if page == "" {
		console.Say("Every figure: pagebench report FILE --format html -o report.html")
	} else if pageErr == nil {
		console.Say("Every figure: %s", page)
	}
	return pageErr
}

// concludeReceived ends a run on other hosts with the answer from their files.
func (s *runSettings) concludeReceived(names []string, console cli.Console) error {
	var received []*results.Run
	for _, name := range names {
		run, err := results.ReadFile(name)
		if err != nil {
			return err
		}
		received = append(received, run)
		if s.Sizing == bench.AutoSizes && run.Plan.Auto == nil {
			console.Say("warning: %s measured only %s: --size auto needs an access workload, and this version of pagebench there",
				run.Host.Name, run.Plan.Size.Rounded())
		}
	}
	return s.conclude(received, names, console)
}

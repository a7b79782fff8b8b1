//go:build gc

package main

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/pagebench/pagebench/cmd/pagebench/internal/cli"
	"github.com/pagebench/pagebench/cmd/pagebench/internal/output"
	"github.com/pagebench/pagebench/report"
	"github.com/pagebench/pagebench/results"
)

var analysingCommands = []cli.Command{reportCommand, compareCommand, planCommand}

// undecided lets a run stop once its answer is known.
var undecided = report.Undecided

// presentRuns ends a run with its answer, and writes the HTML page if one is named.
func presentRuns(runs []*results.Run, names []string, page string, console cli.Console) error {
	var analysed report.Report
	for _, run := range runs {
		analysed.Add(run)
	}
	// The page comes first, so that a closed pipe does not cost it.
	var pageErr error
	if page != "" {
		pageErr = output.Write(page, nil, func(w io.Writer) error { return analysed.Write(w, report.HTML) })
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

// filesIn replaces each folder among the paths by the files in it that have one of the endings.
func filesIn(paths []string, endings ...string) ([]string, error) {
	var files []string
	for _, path := range paths {
		entries, err := os.ReadDir(path)
		if err != nil { // Not a folder; reading it as a file says what else is wrong.
			files = append(files, path)
			continue
		}
		before := len(files)
		for _, entry := range entries {
			for _, ending := range endings {
				if name := entry.Name(); !entry.IsDir() && name[0] != '.' && strings.HasSuffix(strings.TrimSuffix(strings.ToLower(name), ".gz"), ending) {
					files = append(files, filepath.Join(path, name))
				}
			}
		}
		if len(files) == before {
			return nil, fmt.Errorf("the folder %s has no *%s file", path, strings.Join(endings, " or *"))
		}
	}
	return files, nil
}

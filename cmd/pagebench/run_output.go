package main

import (
	"errors"
	"io"
	"os"
	"strings"

	"github.com/pagebench/pagebench/cmd/pagebench/internal/cli"
	"github.com/pagebench/pagebench/cmd/pagebench/internal/output"
	"github.com/pagebench/pagebench/results"
)

func sayStopped(console cli.Console, names ...string) {
	if len(names) > 0 {
		console.Say("Stopped. The finished trials are in %s; see them with `pagebench report`.", strings.Join(names, ", "))
	}
}

type unclosed struct{ io.Writer }

func (unclosed) Close() error { return nil }

// createRunFile opens the file that -o asks for. The name is empty for standard output.
func (s *runSettings) createRunFile(host string, console cli.Console) (io.WriteCloser, string, error) {
	var file *os.File
	var err error
	switch {
	case s.output == "-":
		return unclosed{console.Out}, "", nil
	case s.output == "" || output.IsFolder(s.output):
		file, err = s.files.NewRunFile(s.output, host)
	default:
		file, err = s.files.CreateRunFile(s.output, s.overwrite)
	}
	if err != nil {
		return nil, "", err
	}
	return file, file.Name(), nil
}

// pageName returns where the HTML report on those run files goes, or is empty if none is wanted.
func (s *runSettings) pageName(runFiles []string) string {
	switch {
	case s.output != "":
		return ""
	case len(runFiles) > 1:
		return output.NewPageName("hosts")
	}
	return strings.TrimSuffix(runFiles[0], ".jsonl") + ".html"
}

// conclude prints the answer, and fails if no run measured anything.
func (s *runSettings) conclude(runs []*results.Run, names []string, console cli.Console) error {
	if s.output != "-" {
		if err := s.presentRuns(runs, names, s.pageName(names), console); err != nil {
			return err
		}
	}
	for _, run := range runs {
		if run.Measured() {
			return nil
		}
	}
	message := "nothing could be measured"
	if obstacle := runs[0].FirstObstacle(); obstacle != "" {
		message += ": " + obstacle
	}
	return cli.Exit{Status: cli.NotMeasured, Err: errors.New(message)}
}

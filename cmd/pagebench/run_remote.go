package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/spf13/pflag"

	"github.com/pagebench/pagebench/bench"
	"github.com/pagebench/pagebench/cmd/pagebench/internal/cli"
	"github.com/pagebench/pagebench/cmd/pagebench/internal/output"
	"github.com/pagebench/pagebench/cmd/pagebench/internal/progress"
	"github.com/pagebench/pagebench/results"
)

var serveRemoteCommand = cli.Command{
	Name: "serve-remote", Hidden: true,
	Summary:  "Be the far end of `run --host`",
	Details:  "It reads a request on standard input, and stops when that ends.",
	Examples: []string{"pagebench serve-remote"},
	Define: func(*pflag.FlagSet) cli.Action {
		return func(ctx context.Context, _ []string, console cli.Console) error {
			ctx, stop := interruptible(ctx)
			defer stop()
			server := bench.RemoteServer{StateDir: os.Getenv(stateDirVariable), Undecided: undecided}
			if err := server.Serve(ctx, os.Stdin, console.Out, console.Err); err != nil {
				console.Say("%v", err) // The near end names the host before it.
				return cli.Exit{Status: cli.NotMeasured}
			}
			return nil
		}
	},
}

// binaryFolders are where a build for another platform may be: beside this one, or where an install puts it.
func binaryFolders() []string {
	folders := filepath.SplitList(os.Getenv("PAGEBENCH_BINARIES"))
	if self, err := os.Executable(); err == nil {
		folders = append(folders, filepath.Dir(self), filepath.Join(filepath.Dir(self), "..", "lib", "pagebench"))
	}
	return folders
}

// farRun is the run on one host.
type farRun struct {
	bench.Remote
	file  io.WriteCloser
	name  string
	state bench.Progress
	err   error
}

func (s *runSettings) remotes() ([]*farRun, error) {
	ssh, err := cli.SplitWords(s.ssh)
	switch {
	case err != nil:
		return nil, fmt.Errorf("--ssh: %w", err)
	case s.dryRun:
		return nil, errors.New("--dry-run is for this host; run it on the other one through ssh")
	case len(s.hosts) > 1 && s.output != "" && !output.IsFolder(s.output):
		return nil, errors.New("-o: each host gets a file of its own, so with several, name an existing folder or leave -o out")
	}
	var runs []*farRun
	for i, destination := range s.hosts {
		run := &farRun{Remote: bench.Remote{Destination: destination, SSH: ssh, Binaries: binaryFolders()}}
		if err := run.Check(); err != nil {
			return nil, err
		}
		for _, earlier := range s.hosts[:i] {
			if earlier == destination {
				return nil, fmt.Errorf("--host: %s is given twice, and two runs cannot measure on one host at once", destination)
			}
		}
		runs = append(runs, run)
	}
	return runs, nil
}

func (s *runSettings) runRemotely(ctx context.Context, console cli.Console) error {
	runs, err := s.remotes()
	for i := 0; i < len(runs) && err == nil; i++ {
		runs[i].file, runs[i].name, err = s.createRunFile(runs[i].Destination, console)
	}
	if err == nil {
		s.measureSideBySide(ctx, runs, console)
	}
	var names []string
	for _, run := range runs {
		if run.file != nil && run.close() {
			names = append(names, run.name)
		}
	}
	if err != nil {
		return err
	}
	if ctx.Err() != nil {
		sayStopped(console, names...)
		return ctx.Err()
	}
	return s.concludeRemotely(runs, names, console)
}

func (s *runSettings) measureSideBySide(ctx context.Context, runs []*farRun, console cli.Console) {
	var screen sync.Mutex
	var running sync.WaitGroup
	bar := progress.New(console.Err)
	defer bar.Clear()
	for _, run := range runs {
		running.Add(1)
		go func(run *farRun) {
			defer running.Done()
			warn := func(text string) {
				screen.Lock()
				defer screen.Unlock()
				bar.Clear()
				console.Say("warning: %s: %s", run.Destination, text)
			}
			run.err = run.Measure(ctx, s.Options, run.file, func(state bench.Progress) {
				screen.Lock()
				defer screen.Unlock()
				run.state = state
				bar.Show(overallProgress(runs))
			}, warn)
			if run.err != nil && ctx.Err() == nil {
				warn(run.err.Error())
			}
		}(run)
	}
	running.Wait()
}

func overallProgress(runs []*farRun) string {
	var done, total int
	var remaining time.Duration
	for _, run := range runs {
		done += run.state.Done
		total += run.state.Total
		if run.state.Remaining > remaining {
			remaining = run.state.Remaining
		}
	}
	return progress.Line(done, total, remaining)
}

// close reports whether there is a file to read. One that received nothing is removed.
func (r *farRun) close() bool {
	closeErr := r.file.Close()
	if r.err == nil {
		r.err = closeErr
	}
	info, err := os.Stat(r.name)
	if err != nil || !info.Mode().IsRegular() {
		return false
	}
	return info.Size() > 0 || os.Remove(r.name) != nil
}

func (s *runSettings) concludeRemotely(runs []*farRun, names []string, console cli.Console) error {
	var lost []string
	status := cli.BadInput
	for _, run := range runs {
		if run.err != nil {
			lost = append(lost, run.Destination)
		}
		if !errors.As(run.err, new(*bench.OptionError)) {
			status = cli.NotMeasured
		}
	}
	if len(names) == 0 && len(lost) > 0 {
		return cli.Exit{Status: status, Err: errors.New("no host was measured")}
	}
	var received []*results.Run
	for _, name := range names {
		run, err := results.ReadFile(name)
		if err != nil {
			return err
		}
		received = append(received, run)
	}
	if len(received) == 0 {
		return nil // The file went to a stream.
	}
	if len(lost) > 0 {
		defer console.Say("warning: %d of %d hosts did not finish: %s", len(lost), len(runs), strings.Join(lost, ", "))
	}
	return s.conclude(received, names, console)
}

package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/pflag"

	"github.com/pagebench/pagebench/bench"
	"github.com/pagebench/pagebench/cmd/pagebench/internal/cli"
	"github.com/pagebench/pagebench/cmd/pagebench/internal/hosts"
	"github.com/pagebench/pagebench/cmd/pagebench/internal/output"
	"github.com/pagebench/pagebench/cmd/pagebench/internal/progress"
	"github.com/pagebench/pagebench/cmd/pagebench/internal/remote"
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
			server := remote.FarEnd{Undecided: undecided}
			if err := server.Serve(ctx, os.Stdin, console.Out, console.Err); err != nil {
				console.Say("%s", cli.Message(err)) // The near end names the host before it.
				return cli.Exit{Status: cli.NotMeasured}
			}
			return nil
		}
	},
}

func (s *runSettings) remoteHosts() (hosts.Set, error) {
	ssh, err := cli.SplitWords(s.ssh)
	switch {
	case err != nil:
		return nil, fmt.Errorf("--ssh: %w", err)
	case s.dryRun:
		return nil, errors.New("--dry-run is for this host; run it on the other one through ssh")
	case len(s.hosts) > 1 && s.output != "" && !output.IsFolder(s.output):
		return nil, errors.New("-o: each host gets a file of its own, so with several, name an existing folder or leave -o out")
	}
	return hosts.New(s.hosts, ssh)
}

func (s *runSettings) runRemotely(ctx context.Context, console cli.Console) error {
	set, err := s.remoteHosts()
	if err != nil {
		return err
	}
	err = set.CreateFiles(func(destination string) (io.WriteCloser, string, error) {
		return s.createRunFile(destination, console)
	})
	if err != nil {
		set.CloseFiles()
		return err
	}

	bar := progress.New(console.Err)
	show := func(state bench.Progress) { bar.Show(progress.Line(state.Done, state.Total, state.Remaining)) }
	warn := func(host, text string) {
		bar.Clear()
		console.Say("warning: %s: %s", host, text)
	}
	set.Measure(ctx, s.Options, show, warn)
	bar.Clear()

	names := set.CloseFiles()
	if ctx.Err() != nil {
		sayStopped(console, names...)
		return ctx.Err()
	}
	return s.concludeRemotely(set, names, console)
}

func (s *runSettings) concludeRemotely(set hosts.Set, names []string, console cli.Console) error {
	unfinished := set.Unfinished()
	switch {
	case len(names) == 0 && len(unfinished) == 0:
		return nil // The run went to a stream.
	case len(names) == 0 && set.AllRefusedOptions():
		return errors.New("no host was measured")
	case len(names) == 0:
		return cli.Exit{Status: cli.NotMeasured, Err: errors.New("no host was measured")}
	}
	err := s.concludeReceived(names, console)
	if len(unfinished) > 0 {
		console.Say("warning: %d of %d hosts did not finish: %s", len(unfinished), len(set), strings.Join(unfinished, ", "))
	}
	return err
}

// Package hosts measures several other hosts side by side, each into a run file of its own.
// Start at [New], and then call the methods of [Set] in the order in which they stand here.
package hosts

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"sync"

	"github.com/pagebench/pagebench/bench"
	"github.com/pagebench/pagebench/cmd/pagebench/internal/cli"
	"github.com/pagebench/pagebench/cmd/pagebench/internal/remote"
)

// Set is the hosts of one command.
type Set []*host

type host struct {
	remote.Host
	file     io.WriteCloser
	fileName string // empty if the run goes to a stream
	progress bench.Progress
	err      error
}

// New checks the destinations. ssh is the command that reaches them, or is empty for ssh itself.
func New(destinations, ssh []string) (Set, error) {
	if len(ssh) == 0 {
		ssh = []string{"ssh", "-T"} // A terminal would mangle the copy.
	}
	var set Set
	seen := map[string]bool{}
	for _, destination := range destinations {
		next := &host{Host: remote.Host{Destination: destination, SSH: ssh, Binaries: binaryFolders()}}
		if err := next.Check(); err != nil {
			return nil, err
		}
		if seen[destination] {
			return nil, fmt.Errorf("--host: %s is given twice, and two runs cannot measure on one host at once", destination)
		}
		seen[destination] = true
		set = append(set, next)
	}
	return set, nil
}

// binaryFolders are where a build for another platform may be: beside this one, or where an install puts it.
func binaryFolders() []string {
	folders := filepath.SplitList(os.Getenv("PAGEBENCH_BINARIES"))
	if self, err := os.Executable(); err == nil {
		folders = append(folders, filepath.Dir(self), filepath.Join(filepath.Dir(self), "..", "lib", "pagebench"))
	}
	return folders
}

// CreateFiles gives each host its run file. Call CloseFiles afterwards, even after an error.
func (s Set) CreateFiles(create func(destination string) (file io.WriteCloser, name string, err error)) error {
	for _, h := range s {
		file, name, err := create(h.Destination)
		if err != nil {
			return err
		}
		h.file = file
		h.fileName = name
	}
	return nil
}

// Measure returns when every host has ended or failed. progress gets the sum over the hosts.
// The two functions are never called at the same time.
func (s Set) Measure(ctx context.Context, options bench.Options, progress func(bench.Progress), warn func(host, text string)) {
	var calling sync.Mutex
	var running sync.WaitGroup
	measure := func(h *host) {
		defer running.Done()
		warnOfHost := func(text string) {
			calling.Lock()
			defer calling.Unlock()
			warn(h.Destination, text)
		}
		advance := func(state bench.Progress) {
			calling.Lock()
			defer calling.Unlock()
			h.progress = state
			progress(s.overallProgress())
		}
		h.err = h.Measure(ctx, options, h.file, advance, warnOfHost)
		if h.err != nil && ctx.Err() == nil {
			warnOfHost(cli.Message(h.err))
		}
	}
	for _, h := range s {
		running.Add(1)
		go measure(h)
	}
	running.Wait()
}

func (s Set) overallProgress() bench.Progress {
	var overall bench.Progress
	for _, h := range s {
		overall.Done += h.progress.Done
		overall.Total += h.progress.Total
		if h.progress.Remaining > overall.Remaining {
			overall.Remaining = h.progress.Remaining
		}
	}
	return overall
}

// CloseFiles returns the names of the files that can be read. It removes those that received nothing.
func (s Set) CloseFiles() []string {
	var names []string
	for _, h := range s {
		if h.file == nil {
			continue
		}
		closeErr := h.file.Close()
		if h.err == nil {
			h.err = closeErr
		}
		info, err := os.Stat(h.fileName)
		if err != nil || !info.Mode().IsRegular() {
			continue
		}
		if info.Size() > 0 || os.Remove(h.fileName) != nil {
			names = append(names, h.fileName)
		}
	}
	return names
}

// Unfinished lists the destinations whose run failed or was cut short.
func (s Set) Unfinished() []string {
	var destinations []string
	for _, h := range s {
		if h.err != nil {
			destinations = append(destinations, h.Destination)
		}
	}
	return destinations
}

// AllRefusedOptions reports whether every host failed because the options make no sense on it.
func (s Set) AllRefusedOptions() bool {
	for _, h := range s {
		if !errors.As(h.err, new(*bench.OptionError)) {
			return false
		}
	}
	return true
}

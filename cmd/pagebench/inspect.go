package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime/debug"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/pagebench/pagebench/cmd/pagebench/internal/cli"
	"github.com/pagebench/pagebench/internal/inspect"
	"github.com/pagebench/pagebench/internal/inspect/inspected"
	"github.com/pagebench/pagebench/internal/inspect/inspection"
	"github.com/pagebench/pagebench/internal/sys"
)

var inspectCommand = cli.Command{
	Name:     "inspect",
	Operands: "(PID | FILE... | FOLDER)",
	Summary:  "Show whether a process got large pages, and why not",
	Details: "It covers the process and its descendants, and changes nothing.\nA FILE is pasted text, such as " +
		"smaps, status, meminfo, the settings of THP or the output of pmap;\n- is standard input. " +
		"A FOLDER has copies of a host's /proc and /sys, as a sosreport does.",
	Examples: []string{
		"pagebench inspect 4242",
		"pagebench inspect 4242 --watch 10m -o watch.html",
		"pagebench inspect smaps.txt meminfo.txt",
	},
	Define: func(flags *pflag.FlagSet) cli.Action {
		s := new(inspectSettings)
		flags.Var(cli.Duration(&s.watch), "watch", "read the process again and again for this long, and show the change")
		s.define(flags)
		s.offerDetails("show every group of mappings and every cause")
		return s.inspect
	},
}

type inspectSettings struct {
	destination
	watch time.Duration
}

func isNumber(operand string) bool { return operand != "" && strings.Trim(operand, "0123456789") == "" }

func (s *inspectSettings) inspect(ctx context.Context, operands []string, console cli.Console) error {
	var found *inspected.Inspection
	var err error
	switch {
	case len(operands) == 0:
		return errors.New("name a process by its number, or a file with pasted text; - is standard input")
	case len(operands) == 1 && isNumber(operands[0]):
		found, err = s.examine(ctx, operands[0], console)
	case s.watch > 0:
		return errors.New("--watch needs a live process, so give one process's number")
	default:
		// A large text leaves much garbage behind, and Go would otherwise let that grow as large as what is kept.
		defer debug.SetGCPercent(debug.SetGCPercent(20))
		found, err = s.examineFiles(operands)
	}
	if found == nil {
		return err
	}
	writeErr := s.write(console, func(w io.Writer) error {
		return inspection.Write(w, found, s.format())
	})
	if writeErr != nil {
		return writeErr
	}
	return err
}

func (s *inspectSettings) examineFiles(paths []string) (*inspected.Inspection, error) {
	s.Inputs = paths
	var pastes []inspect.Paste
	for _, path := range paths {
		if info, err := os.Stat(path); err == nil && info.IsDir() && path != "-" {
			return s.examineFolder(path, len(paths))
		}
		if path == "-" {
			pastes = append(pastes, inspect.Paste{Name: "standard input", Text: os.Stdin})
			continue
		}
		file, err := os.Open(path)
		switch {
		case err != nil && isNumber(path):
			return nil, errors.New("name one process only; its descendants are included")
		case err != nil:
			return nil, fmt.Errorf("%w; for a process, give its number, which pgrep NAME finds", err)
		}
		defer file.Close()
		pastes = append(pastes, inspect.Paste{Name: path, Text: file})
	}
	return inspect.ExamineText(pastes...)
}

func (s *inspectSettings) examineFolder(path string, operands int) (*inspected.Inspection, error) {
	if operands > 1 {
		return nil, fmt.Errorf("%s is a folder, which stands for a whole host; give it alone", path)
	}
	// The report may go beside the copies, but must not replace one.
	s.Inputs = []string{filepath.Join(path, "proc"), filepath.Join(path, "sys"), filepath.Join(path, "etc")}
	return inspect.ExamineFolder(path)
}

// examine returns what was seen so far together with the error, if a watch is interrupted.
func (s *inspectSettings) examine(ctx context.Context, operand string, console cli.Console) (*inspected.Inspection, error) {
	pid, err := strconv.ParseInt(operand, 10, 32)
	if err != nil || pid == 0 {
		return nil, fmt.Errorf("there is no process %s; for a file of that name, write ./%[1]s", operand)
	}
	host, err := sys.Host()
	if err != nil {
		return nil, cli.Exit{Status: cli.NotMeasured, Err: err}
	}
	if s.watch == 0 {
		return inspect.Examine(host, int(pid))
	}
	ctx, stop := interruptible(ctx)
	defer stop()
	console.Say("Watching for %s. Ctrl-C ends it early, and shows what was seen.", s.watch)
	found, err := inspect.Watch(ctx, host, int(pid), s.watch)
	if found != nil && err != nil {
		err = cli.Exit{Status: cli.Interrupted}
	}
	return found, err
}

//go:build gc

package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"syscall"

	"github.com/spf13/pflag"

	"github.com/pagebench/pagebench/cmd/pagebench/internal/cli"
	"github.com/pagebench/pagebench/cmd/pagebench/internal/inputs"
	"github.com/pagebench/pagebench/internal/inspect"
	"github.com/pagebench/pagebench/internal/inspect/holders"
	"github.com/pagebench/pagebench/internal/sys"
	"github.com/pagebench/pagebench/internal/text"
	"github.com/pagebench/pagebench/report"
	"github.com/pagebench/pagebench/results"
)

var planCommand = cli.Command{
	Name:     "plan",
	Operands: "[RUN...]",
	Summary:  "Work out what to reserve for a workload, and what each page size saves",
	Details:  "Give the workload's shape, or --pid for one that runs. Nothing is applied.",
	Examples: []string{
		"pagebench plan --shared 8000M --private 10M --processes 500",
		"pagebench plan --pid 4242 --headroom 5% --emit sysctl",
		"pagebench plan --private 2336M@hugetlb:1G --private 2Mx8@hugetlb:2M --emit cmdline",
		"pagebench plan --shared 1Gx64 --processes 200 --from run.jsonl -o plan.html",
		"pagebench plan --shared 32G --processes 500 --growth 30% --years 5 --from runs/ -o fleet.html",
	},
	Define: func(flags *pflag.FlagSet) cli.Action {
		s := new(planSettings)
		const mostProcesses = 1_000_000_000
		flags.Var(s.watchingUnit("shared", mappingsFlag(&s.Shared)), "shared",
			"mappings that all processes share; may be repeated")
		flags.Var(s.watchingUnit("private", mappingsFlag(&s.Private)), "private",
			"mappings that each process has of its own; may be repeated")
		flags.Var(cli.Number(1, mostProcesses, "1", func(n int) { s.Processes = uint64(n) }), "processes",
			"how many processes there are")
		flags.Var(cli.Value{Kind: "LIST", Read: s.readNodes}, "nodes", "the NUMA nodes that it is bound to, such as 0 or 0-1")
		flags.Var(cli.Number(1, math.MaxInt32, "", func(n int) { s.pid = n }), "pid",
			"read the shape from this process and its descendants")
		flags.StringArrayVar(&s.from, "from", nil,
			"plan for the host of this `RUN` file; repeat it, or name a folder, for several hosts")
		flags.Var(s.watchingUnit("ram", cli.Size(&s.RAM, "")), "ram",
			"the memory that the workload may have (default: the host's, less others' pools)")
		flags.Var(cli.Percent(&s.Headroom, "0%"), "headroom", "a margin on top of the exact need")
		flags.Var(cli.Percent(&s.Growth, "0%"), "growth", "how much every mapping will grow; with --years, each year")
		flags.Var(cli.Number(1, 30, "", func(n int) { s.Years = n }), "years", "look this many years ahead")
		flags.Var(cli.Value{Kind: "PAGES", Read: func(text string) (err error) {
			s.Pages, err = results.ParsePages(text)
			return err
		}}, "pages", "plan for this size instead of the recommended one")
		kinds := cli.Choice(&s.emit, "kind", report.EmitKinds()...)
		flags.Var(cli.Value{Kind: "KIND", Read: kinds.Set}, "emit",
			"print settings instead of the report: "+strings.Join(report.EmitKinds(), ", "))
		s.define(flags)
		s.offerDetails("add the mappings, start-up times and assumptions to the text")
		return s.plan
	},
}

type planSettings struct {
	destination
	report.Demand
	pid    int
	from   []string
	emit   string
	doubts []string // of sizes that have no unit
}

func mappingsFlag(all *[]report.Mappings) pflag.Value {
	return cli.Value{Kind: "SIZE[xCOUNT][@PAGES]", Read: func(text string) (err error) {
		const mostMappings = 1_000_000_000
		amount, pages, hasPages := strings.Cut(strings.ToLower(text), "@")
		size, count, several := strings.Cut(amount, "x")
		mappings := report.Mappings{Count: 1}
		var sizeErr, countErr error
		mappings.Bytes, sizeErr = results.ParseSize(size)
		if several {
			mappings.Count, countErr = strconv.ParseUint(strings.TrimSpace(count), 10, 64)
		}
		if sizeErr != nil || countErr != nil || mappings.Bytes == 0 || mappings.Count == 0 || mappings.Count > mostMappings {
			return fmt.Errorf("%q is not a size up to 1P, with or without a count up to %d; write it like 8G or 128Mx40",
				amount, mostMappings)
		}
		if hasPages {
			mappings.Pages, err = results.ParsePages(pages)
		}
		*all = append(*all, mappings)
		return err
	}}
}

func (s *planSettings) readNodes(list string) error {
	nodes := text.ParseList(list)
	if nodes == nil {
		return fmt.Errorf("%q is not a list of nodes; write it like 0 or 0-1,4", list)
	}
	s.Nodes = append(s.Nodes, nodes...)
	return nil
}

// checkFlags refuses flags that do not go together.
func (s *planSettings) checkFlags() error {
	shaped := len(s.Shared)+len(s.Private) > 0
	switch {
	case s.pid != 0 && (shaped || s.Processes != 0 || s.Nodes != nil):
		return errors.New("--pid reads the shape from the processes, so it goes without --shared, --private, " +
			"--processes and --nodes")
	case s.pid == 0 && !shaped:
		return errors.New("say what to plan for, as in --shared 8G --processes 100, or --pid PID")
	case s.flags.Changed("emit") && s.flags.Changed("format"):
		return errors.New("--emit prints settings instead of the report, so it goes without --format")
	}
	return nil
}

// gather reads the live processes, if any, and the host to plan for.
func (s *planSettings) gather() (err error) {
	s.Processes = max(s.Processes, 1)
	if s.pid != 0 {
		s.Live, err = inspect.Tree(s.pid)
		if err != nil {
			return fmt.Errorf("--pid: %w", err)
		}
	}
	s.Host, err = sys.Host()
	if err == nil && (len(s.from) == 0 || s.pid != 0) {
		s.Holders = holders.OfHost(&s.Host).Holders
	}
	if len(s.from) > 0 { // A run has a host of its own, so this one need not be known.
		return s.readRuns()
	}
	if err != nil {
		return fmt.Errorf("%w; plan for another host with --from RUN", err)
	}
	return nil
}

// readRuns keeps only the headers of several runs, so that memory hardly grows with their number.
func (s *planSettings) readRuns() error {
	files, err := inputs.Files(s.from, ".jsonl")
	if err != nil {
		return err
	}
	s.Inputs = files
	for _, file := range files {
		run, err := results.ReadFile(file)
		if err != nil {
			return err
		}
		if len(files) == 1 {
			s.Run = run
		} else {
			s.Fleet = append(s.Fleet, run.Header)
		}
	}
	return nil
}

func (s *planSettings) plan(_ context.Context, operands []string, console cli.Console) error {
	if len(operands) > 0 && len(s.from) == 0 {
		return fmt.Errorf("%q belongs to no flag; run files go after --from", operands[0])
	}
	// A shell turns --from *.jsonl into one value and operands. An empty value has always meant this host.
	s.from = slices.DeleteFunc(append(s.from, operands...), func(path string) bool { return path == "" })
	if err := s.checkFlags(); err != nil {
		return err
	}
	if err := s.gather(); err != nil {
		return err
	}
	for _, doubt := range s.doubts {
		console.Say("warning: %s", doubt)
	}
	plan, err := report.NewPlan(s.Demand)
	if err != nil {
		return err
	}
	if s.flags.Changed("emit") {
		return s.emitSettings(plan, console)
	}
	return s.write(console, func(w io.Writer) error { return plan.Write(w, report.Format(s.format())) })
}

// emitSettings also writes settings that are not safe, since those are commented out and say why.
func (s *planSettings) emitSettings(plan *report.Plan, console cli.Console) error {
	var settings bytes.Buffer
	warnings, err := plan.Emit(&settings, s.emit)
	isUnsafe := errors.Is(err, report.ErrUnsafe)
	if err != nil && !isUnsafe {
		return err
	}
	for _, instruction := range plan.Instructions(s.emit) {
		console.Say("%s", instruction)
	}
	for _, warning := range warnings {
		console.Say("warning: %s", warning)
	}
	err = s.write(console, func(w io.Writer) error {
		_, err := settings.WriteTo(w)
		return err
	})
	if isUnsafe && (err == nil || errors.Is(err, syscall.EPIPE)) {
		return cli.Exit{Status: cli.NotMeasured}
	}
	return err
}

package main

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"github.com/pagebench/pagebench/bench"
	"github.com/pagebench/pagebench/cmd/pagebench/internal/cli"
	"github.com/pagebench/pagebench/cmd/pagebench/internal/output"
	"github.com/pagebench/pagebench/results"
	"github.com/pagebench/pagebench/workloads"
)

// runSettings is what the flags of run say.
type runSettings struct {
	bench.Options
	allPages  bool
	hosts     []string
	ssh       string
	dryRun    bool
	output    string
	overwrite bool
	files     output.Guard
}

func workloadNames(list []results.Workload) []string {
	var names []string
	for _, workload := range list {
		names = append(names, string(workload))
	}
	return names
}

func (s *runSettings) define(flags *pflag.FlagSet) {
	var regions []string
	for _, region := range results.DataRegions() {
		regions = append(regions, string(region))
	}
	addRegion := func(name string) { s.Regions = append(s.Regions, results.Region(name)) }
	flags.Var(cli.Names("region", "heap,stack,mmap", regions, addRegion, string(results.Text)), "regions",
		strings.Join(regions, ", ")+", or all of those; and text, for itlb")
	s.defineRounds(flags)
	all := workloadNames(workloads.All())
	defaults := strings.Join(workloadNames(workloads.Defaults()), ",")
	addWorkload := func(name string) { s.Workloads = append(s.Workloads, results.Workload(name)) }
	flags.Var(cli.Names("workload", defaults, all, addWorkload, string(results.ITLB)), "workloads",
		strings.Join(all, ", ")+", or all of those; and itlb, on text")
	s.Sizing = bench.AutoSizesIfStopping
	flags.Var(cli.Value{Kind: "LIST", Shown: "auto", Read: s.setSizes}, "size",
		"the size of each region, or several; auto is 64M, and 4M to 1G or more on one region "+
			"(with --rounds or --budget the default is 64M)")
	flags.StringVar(&s.Dir, "dir", "", "the folder `DIR` for the file region (default: the current one)")
	const mostCPUs = 8191
	flags.Var(cli.Number(0, mostCPUs, "", func(n int) { s.CPU = &n }), "cpu",
		"the processor to run on (default: the last of the quickest kind)")
	flags.Var(cli.Number(0, mostCPUs, "", func(n int) { s.Node = &n }), "node",
		"the NUMA node for the memory, and for the thread unless --cpu is given (default: the processor's own)")
	flags.Var(cli.Number(1, mostCPUs, "1", func(n int) { s.Threads = n }), "threads",
		"threads that share the region in touch, chase, random and stream")
	flags.Var(cli.Duration(&s.Period), "period",
		"how long a jitter workload runs in each trial, and its control as long again (default: 200ms)")
	flags.Var(cli.Duration(&s.StallLimit), "stall", "the time from which a step of a jitter workload is a stall (default: 10us)")
	flags.Var(cli.Duration(&s.Timeout), "timeout", "the most that one trial may take (default: 1m, and 1m more for each GiB)")
	flags.BoolVar(&s.dryRun, "dry-run", false, "print the plan and the changes that --tune-host would make, and stop")
	flags.StringArrayVar(&s.hosts, "host", nil, "measure on `DEST` through ssh instead of here; repeat it for hosts side by side")
	flags.StringVar(&s.ssh, "ssh", "", "the `COMMAND` to use instead of ssh, with its options")
	s.defineOutput(flags)
}

// defineRounds and defineOutput add the flags that exec has too.
func (s *runSettings) defineRounds(flags *pflag.FlagSet) {
	flags.Var(cli.Items("all", s.addPages), "pages",
		"such as 4K, thp:2M, hugetlb:1G or default; a plain 2M is each mechanism of that size, "+
			"and a name given twice is an A/A control")
	s.defineStopping(flags)
	flags.BoolVar(&s.TuneHost, "tune-host", false,
		"as root, grow pools and switch THP sizes on while an arm needs them, and put them back")
}

func (s *runSettings) defineStopping(flags *pflag.FlagSet) {
	s.Undecided = undecided
	flags.Var(cli.Duration(&s.TimeLimit), "time-limit",
		"give up after this long if the answer is not yet known (default: 1m, but at least 15 rounds)")
	flags.Var(cli.Number(1, results.MaxRounds, "", func(n int) { s.Rounds = n }), "rounds",
		"measure everything just this often, instead of stopping when the answer is known")
	flags.Var(cli.Duration(&s.Budget), "budget", "measure everything as often as fits in this time, such as 5m")
	flags.Var(cli.Value{Kind: "N", Read: s.setSeed}, "seed", "repeat the order of an earlier run")
}

func (s *runSettings) defineOutput(flags *pflag.FlagSet) {
	flags.StringVarP(&s.output, "output", "o", "",
		"write the run to `FILE`, to a new name in a folder, or to standard output for - "+
			"(default: a new name here, with an HTML report)")
	flags.BoolVar(&s.overwrite, "force", false, "let -o overwrite an existing file")
}

func (s *runSettings) addPages(name string) error {
	if strings.EqualFold(name, "all") {
		s.allPages = true
	} else {
		pages, err := parsePages(name)
		if err != nil {
			return err
		}
		s.Pages = append(s.Pages, pages)
	}
	if s.allPages && len(s.Pages) > 0 {
		return fmt.Errorf("all already includes %s; give all alone, or list the sizes", s.Pages[0])
	}
	return nil
}

// parsePages suggests a word for what looks like a misspelt one.
func parsePages(name string) (results.Pages, error) {
	pages, err := results.ParsePages(name)
	named := []string{string(results.Default), string(results.Auto), "all"}
	if err != nil && cli.Nearest(name, named) != "" {
		return "", cli.Unknown("page size", name, named)
	}
	return pages, err
}

// setSizes replaces any earlier --size. A single size is set as Size, which an older far end knows too.
func (s *runSettings) setSizes(text string) error {
	s.Size = 0
	s.Sizes = nil
	if strings.EqualFold(text, "auto") {
		s.Sizing = bench.AutoSizes
		return nil
	}
	var sizes []results.Size
	err := cli.Items("", func(item string) error {
		if strings.EqualFold(item, "auto") {
			return errors.New("auto chooses the sizes itself; give auto alone, or list the sizes")
		}
		sizes = append(sizes, 0)
		return cli.Size(&sizes[len(sizes)-1], "").Set(item)
	}).Set(text)
	if err != nil {
		return err
	}
	s.Sizing = bench.GivenSizes
	s.Size = sizes[0]
	if len(sizes) > 1 {
		s.Sizes = sizes
	}
	return nil
}

func (s *runSettings) setSeed(text string) error {
	seed, err := strconv.ParseUint(text, 10, 64)
	if err != nil {
		return fmt.Errorf("%q is not a whole number from 0 up", text)
	}
	s.Seed = &seed
	return nil
}

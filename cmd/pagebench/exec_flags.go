package main

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"github.com/pagebench/pagebench/bench"
	"github.com/pagebench/pagebench/cmd/pagebench/internal/cli"
	"github.com/pagebench/pagebench/internal/thp"
	"github.com/pagebench/pagebench/results"
)

// programSettings is what the flags of exec say of the program.
type programSettings struct {
	bench.Program
	server results.Server
}

// defineFigures adds the flags that say how to read a command's results.
func (p *programSettings) defineFigures(flags *pflag.FlagSet) {
	flags.Var(cli.Value{Kind: "REGEXP", Read: p.addMetric}, "metric",
		"judge by the figure that this, or its first group, last matches in the output; further ones are shown beside it")
	flags.BoolVar(&p.HigherIsBetter, "higher-is-better", false, "the first metric is a throughput, not a cost")
	flags.Var(cli.Value{Kind: "FIGURE=PERCENT", Read: p.addLimit}, "limit",
		"advise no arm that makes memory, or the metric of that name, worse by more than this; may be repeated")
	flags.Var(cli.Items("0", p.addStatus), "ok-status", "the exit statuses that are no failure, such as 0,1")
}

func (p *programSettings) addMetric(pattern string) error {
	if p.Metric == "" {
		p.Metric = pattern
	} else {
		p.MoreMetrics = append(p.MoreMetrics, pattern)
	}
	return nil
}

func (p *programSettings) addStatus(text string) error {
	status, err := strconv.ParseUint(text, 10, 8)
	if err != nil {
		return fmt.Errorf("%q is not an exit status from 0 to 255", text)
	}
	p.OKStatuses = append(p.OKStatuses, int(status))
	return nil
}

// settleServer adds the server to the program, if the flags have one.
func (p *programSettings) settleServer(flags *pflag.FlagSet) error {
	if !flags.Changed("server") {
		for _, name := range []string{"ready", "windows"} {
			if flags.Changed(name) {
				return fmt.Errorf("--%s goes with --server, and none is given", name)
			}
		}
		return nil
	}
	p.server.Warmup = 1
	if flags.Changed("warmup") {
		p.server.Warmup = p.Warmup
	}
	p.Server = &p.server
	return nil
}

func (p *programSettings) addLimit(text string) error {
	figure, percent, found := strings.Cut(text, "=")
	if !found {
		return fmt.Errorf("%q is not FIGURE=PERCENT; write it like memory=10%%", text)
	}
	limit := results.Limit{Figure: figure}
	err := cli.Percent(&limit.Share, "").Set(percent)
	p.Limits = append(p.Limits, limit)
	return err
}

// variantIn returns the variant that the text names before its colon, and the rest. The flags add to one variant.
func (p *programSettings) variantIn(text, example string) (variant *results.Variant, rest string, err error) {
	name, rest, found := strings.Cut(text, ":")
	if !found || strings.Contains(name, "=") {
		return nil, "", fmt.Errorf("%q has no name; write it like %s", text, example)
	}
	if strings.TrimSpace(rest) == "" {
		return nil, "", fmt.Errorf("%s sets nothing; write it like %s", name, example)
	}
	for i := range p.Variants {
		if p.Variants[i].Name == name {
			return &p.Variants[i], rest, nil
		}
	}
	p.Variants = append(p.Variants, results.Variant{Name: name, Variables: []string{}})
	return &p.Variants[len(p.Variants)-1], rest, nil
}

func (p *programSettings) addVariant(text string) error {
	variant, assignments, err := p.variantIn(text, "malloc:PYTHONMALLOC=malloc")
	if err != nil {
		return err
	}
	variables, err := cli.SplitWords(assignments)
	variant.Variables = append(variant.Variables, variables...)
	return err
}

func (p *programSettings) addVariantCommand(text string) error {
	variant, command, err := p.variantIn(text, "'new:./build/server --port 8080'")
	if err != nil {
		return err
	}
	if variant.Command != "" {
		return fmt.Errorf("%s has a command already; give the second another name", variant.Name)
	}
	variant.Command = command
	return nil
}

func (p *programSettings) addVariantHost(text string) error {
	const example = "'mongo:enabled=always defrag=defer+madvise'"
	variant, assignments, err := p.variantIn(text, example)
	if err != nil {
		return err
	}
	for _, assignment := range strings.Fields(assignments) {
		name, value, found := strings.Cut(assignment, "=")
		if !found {
			return fmt.Errorf("%q is not SETTING=VALUE; write it like %s", assignment, example)
		}
		variant.Settings = append(variant.Settings, thp.Write(thp.Prefix+name, value))
	}
	return nil
}

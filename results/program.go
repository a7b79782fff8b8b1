package results

import (
	"regexp"
	"strconv"
)

// Variant is a way to run a program that is measured beside the usual one, under each page size.
type Variant struct {
	Name      string   `json:"name"`
	Variables []string `json:"variables"` // each as NAME=VALUE
	// Command is for sh. It replaces the server if there is one, and otherwise the command.
	Command string `json:"command,omitempty"`
	// Settings are those of THP that the host has while the variant runs.
	Settings []Setting `json:"settings,omitempty"`
}

// Server is a program that is started once for several runs of a load. Each start gives one sample.
type Server struct {
	Command string `json:"command"`         // for sh; it must stay in the foreground
	Ready   string `json:"ready,omitempty"` // for sh; tried until it succeeds
	Warmup  int    `json:"warmup"`          // untimed runs of the load after each start
	// Windows is the timed runs of the load after each start. If it is 0, the time of the first start decides.
	Windows int `json:"windows,omitempty"`
	// CPUs and LoadCPUs are the processors that each was kept to. They are empty if both could use all.
	CPUs     []int `json:"cpus,omitempty"`
	LoadCPUs []int `json:"load_cpus,omitempty"`
}

// Limit is the most by which a figure may get worse, for an arm to be recommended.
type Limit struct {
	Figure string  `json:"figure"` // [MemoryFigure], or what [Plan.MetricName] returns for a metric
	Share  float64 `json:"share"`  // 0.1 for 10%
}

// MemoryFigure is a program's peak memory, in a [Limit].
const MemoryFigure = "memory"

// Metrics lists the metrics of the workload [Reported], in the order of their patterns.
func (p Plan) Metrics() []Metric {
	if p.MetricPattern == "" {
		return nil
	}
	metrics := []Metric{Time}
	for i := range p.MorePatterns {
		metrics = append(metrics, Metric(strconv.Itoa(i+2)))
	}
	return metrics
}

// MetricName returns what the user calls a metric of the workload [Reported]: the name of the
// first group in its pattern, or else its number from 1. It is empty for any other metric.
func (p Plan) MetricName(metric Metric) string {
	patterns := append([]string{p.MetricPattern}, p.MorePatterns...)
	for i, own := range p.Metrics() {
		if own != metric {
			continue
		}
		pattern, err := regexp.Compile(patterns[i])
		if err == nil && pattern.NumSubexp() > 0 && pattern.SubexpNames()[1] != "" {
			return pattern.SubexpNames()[1]
		}
		return strconv.Itoa(i + 1)
	}
	return ""
}

// CollapseVariant is the variant in which pagebench collapses a program's memory into THP from outside.
const CollapseVariant = "collapse"

// Effect is the way in which a program's memory clearly differed from the baseline's under a policy.
type Effect string

// The effects.
const (
	MoreOnPages Effect = "more-on-pages" // at least a tenth more of it was on the policy's pages
	MoreMemory  Effect = "more-memory"   // it grew, as when large pages are split and stay resident
	OfVariant   Effect = "variant"       // it differs by its variables, whatever its pages
)

// Line is what the untimed run of the line to apply showed. [Trial.Apply] is empty if no line gave the pages.
type Line struct {
	// Share is the part of the memory that the line put on the pages, or that the best of the failed ones did.
	Share float64 `json:"share"`
	// HostChanges are those that the line makes first. They affect the whole host.
	HostChanges []Setting `json:"host_changes,omitempty"`
	// Variables are those that it sets, each as NAME=VALUE, without any value of the user's that it adds to.
	Variables []string `json:"variables,omitempty"`
	// ByScript means that the user's own script or program acts on PAGEBENCH_PAGES.
	ByScript bool `json:"by_script,omitempty"`
	// Wrapper is the command that it puts before the program's, if any.
	Wrapper string `json:"wrapper,omitempty"`

	// A server's line is not a command: it is the parts above, and Setting for its configuration.
	// Its Apply has only the changes to the host, so OfServer is what says that the line gave the pages.
	OfServer bool   `json:"of_server,omitempty"`
	Setting  string `json:"setting,omitempty"`
}

// Package regions plans and runs the workloads on memory that pagebench maps itself, each trial in a fresh process.
// Start at [NewPlan].
package regions

import (
	"sort"
	"time"

	"github.com/pagebench/pagebench/bench/internal/planning"
	"github.com/pagebench/pagebench/bench/internal/schedule"
	"github.com/pagebench/pagebench/results"
	"github.com/pagebench/pagebench/workloads"
)

const (
	defaultSize   = 64 * results.MiB
	longestPeriod = 1000 * time.Hour
)

// Plan is the trials of a run on regions.
type Plan struct {
	*planning.Draft
	// trials holds, for each of Arms, the processes that one round starts.
	trials map[results.Arm][]workloads.Spec
}

// NewPlan works out the arms and trials. It makes no system call. What the machine cannot do is
// listed as skipped; an option that makes no sense on it is an error.
func NewPlan(options planning.Options, machine planning.Machine) (*Plan, error) {
	options = WithDefaults(options)
	draft, err := planning.NewDraft(options, machine)
	if err != nil {
		return nil, err
	}
	if err := check(options, machine.Host); err != nil {
		return nil, err
	}
	plan := &Plan{Draft: draft, trials: map[results.Arm][]workloads.Spec{}}
	plan.Size = options.Sizes[0]
	plan.Workloads = options.Workloads
	plan.MostDrift = schedule.MostDrift
	if hasJitter(options.Workloads) {
		loop := workloads.Spec{Period: options.Period, StallLimit: options.StallLimit}.WithDefaults()
		plan.PeriodSeconds = loop.Period.Seconds()
		plan.StallSeconds = loop.StallLimit.Seconds()
	}
	if err := plan.place(); err != nil {
		return nil, err
	}
	if hasRegion(options.Regions, results.File) {
		plan.Filesystem = &machine.Filesystem
	}
	if err := plan.chooseArms(); err != nil {
		return nil, err
	}
	if len(plan.Arms) == 0 {
		// The first skip is given as the reason. One about a workload applies to every size, so it goes first.
		sort.SliceStable(plan.Skipped, func(i, j int) bool {
			return plan.Skipped[i].Workload != "" && plan.Skipped[j].Workload == ""
		})
	}
	if plan.wantsAutoSizes() {
		plan.addWorkingSets()
	}
	plan.ChooseRounds(hasAccess(plan.Workloads))
	return plan, nil
}

func hasRegion(regions []results.Region, wanted results.Region) bool {
	for _, region := range regions {
		if region == wanted {
			return true
		}
	}
	return false
}

func hasJitter(all []results.Workload) bool {
	for _, workload := range all {
		if workload.IsJitter() {
			return true
		}
	}
	return false
}

func defaultWorkloads(regions []results.Region) []results.Workload {
	switch {
	case !hasRegion(regions, results.Text):
		return workloads.Defaults()
	case len(regions) == 1:
		return []results.Workload{results.ITLB}
	}
	return append(workloads.Defaults(), results.ITLB)
}

func defaultRegions(wanted []results.Workload) []results.Region {
	if len(wanted) == 1 && workloads.Has(wanted[0], workloads.NeedsText) {
		return []results.Region{results.Text}
	}
	regions := []results.Region{results.Heap, results.Stack, results.Mmap}
	for _, workload := range wanted {
		if workloads.Has(workload, workloads.NeedsFile) && !hasRegion(regions, results.File) {
			regions = append(regions, results.File)
		}
		if workloads.Has(workload, workloads.NeedsText) {
			regions = append(regions, results.Text)
		}
	}
	return regions
}

// WithDefaults fills in what the options leave out.
func WithDefaults(options planning.Options) planning.Options {
	if len(options.Workloads) == 0 {
		options.Workloads = defaultWorkloads(options.Regions)
	}
	if len(options.Regions) == 0 {
		options.Regions = defaultRegions(options.Workloads)
	}
	if options.Size == 0 {
		options.Size = defaultSize
	}
	options.Sizes = append([]results.Size(nil), options.Sizes...)
	if len(options.Sizes) == 0 {
		options.Sizes = []results.Size{options.Size}
	}
	sort.Slice(options.Sizes, func(i, j int) bool { return options.Sizes[i] < options.Sizes[j] })
	if options.Threads == 0 {
		options.Threads = 1
	}
	if options.Dir == "" {
		options.Dir = "."
	}
	return options
}

func check(options planning.Options, host results.Host) error {
	switch {
	case options.Sizes[0] < 2*host.BasePageBytes:
		return planning.BadOption("--size", "%s bytes is less than two base pages; give at least %s, with its unit",
			options.Sizes[0], 2*host.BasePageBytes)
	case options.Period != 0 && !hasJitter(options.Workloads):
		return planning.BadOption("--period", "it is for the jitter workloads, and none is among those named")
	case options.StallLimit != 0 && !hasJitter(options.Workloads):
		return planning.BadOption("--stall", "it is for the jitter workloads, and none is among those named")
	case options.Period < 0 || options.Period > longestPeriod:
		return planning.BadOption("--period", "must be at most %s", longestPeriod)
	case options.Threads < 1:
		return planning.BadOption("--threads", "must be at least 1")
	}
	named := 0
	for _, group := range workloads.Groups(options.Workloads) {
		named += len(group)
	}
	if named != len(options.Workloads) {
		return planning.BadOption("--workloads", "%v has an unknown or repeated name; choose from %v",
			options.Workloads, append(workloads.All(), results.ITLB))
	}
	known := append(results.DataRegions(), results.Text)
	for i, region := range options.Regions {
		if !hasRegion(known, region) || hasRegion(options.Regions[:i], region) {
			return planning.BadOption("--regions", "%q is unknown or repeated; choose from %v", region, known)
		}
	}
	return nil
}

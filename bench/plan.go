package bench

import (
	"sort"
	"time"

	"github.com/pagebench/pagebench/bench/internal/experiment"
	"github.com/pagebench/pagebench/bench/internal/schedule"
	"github.com/pagebench/pagebench/internal/sys/rules"
	"github.com/pagebench/pagebench/results"
	"github.com/pagebench/pagebench/workloads"
)

const (
	defaultSize   = 64 * results.MiB
	longestPeriod = 1000 * time.Hour
)

// Machine is what planning needs to know of a host.
type Machine struct {
	Host       results.Host
	CPUs       []int              // those that the process may use
	Filesystem results.Filesystem // of Options.Dir, if there is a file region
}

// Plan is a run that is ready to be measured.
type Plan struct {
	results.Plan
	// Changes lists what TuneHost will write, each for the length of one trial.
	Changes []Change

	options Options
	machine Machine
	// trials holds, for each of Arms, the processes that one round starts.
	trials map[results.Arm][]workloads.Spec
	noted  map[note]bool
	// program and its design take the place of trials.
	program *Program
	design  experiment.Design
}

// Change is a setting that an arm needs.
type Change struct {
	Arm results.Arm
	results.Setting
}

// NewPlan works out the arms and trials. It makes no system call. What the machine cannot do is
// listed as skipped; an option that makes no sense on it is an *[OptionError].
func NewPlan(options Options, machine Machine) (*Plan, error) {
	options = withDefaults(options)
	if err := check(options, machine.Host); err != nil {
		return nil, err
	}
	plan := &Plan{options: options, machine: machine, Plan: results.Plan{
		Size: options.Sizes[0], Seed: *options.Seed, Workloads: options.Workloads, Arms: []results.Arm{},
		TuneHost: options.TuneHost, MostDrift: schedule.MostDrift,
	}}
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
	plan.chooseRounds()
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
	if len(wanted) == 1 && wanted[0] == results.ITLB {
		return []results.Region{results.Text}
	}
	regions := []results.Region{results.Heap, results.Stack, results.Mmap}
	for _, workload := range wanted {
		if needsFile(workload) && !hasRegion(regions, results.File) {
			regions = append(regions, results.File)
		}
		if workload == results.ITLB {
			regions = append(regions, results.Text)
		}
	}
	return regions
}

func withDefaults(options Options) Options {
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
	if options.Seed == nil {
		seed := uint64(uint32(time.Now().UnixNano())) // Short enough to type, and exact in any JSON reader.
		options.Seed = &seed
	}
	return options
}

func check(options Options, host results.Host) error {
	switch {
	case options.Rounds < 0 || options.Rounds > results.MaxRounds:
		return badOption("--rounds", "must be from 1 to %d", results.MaxRounds)
	case options.Sizes[0] < 2*host.BasePageBytes:
		return badOption("--size", "%s bytes is less than two base pages; give at least %s, with its unit",
			options.Sizes[0], 2*host.BasePageBytes)
	case options.TimeLimit > 0 && (options.Rounds > 0 || options.Budget > 0):
		return badOption("--time-limit", "it is for a run that stops by itself, so it goes without --rounds and --budget")
	case options.Period != 0 && !hasJitter(options.Workloads):
		return badOption("--period", "it is for the jitter workloads; add --workloads jitter")
	case options.StallLimit != 0 && !hasJitter(options.Workloads):
		return badOption("--stall", "it is for the jitter workloads; add --workloads jitter")
	case options.Period < 0 || options.Period > longestPeriod:
		return badOption("--period", "must be at most %s", longestPeriod)
	case options.Threads < 1:
		return badOption("--threads", "must be at least 1")
	case options.TuneHost && !host.IsLinux():
		return badOption("--tune-host", "only Linux has settings to change; leave the flag out")
	}
	named := 0
	for _, group := range workloads.Groups(options.Workloads) {
		named += len(group)
	}
	if named != len(options.Workloads) {
		return badOption("--workloads", "%v has an unknown or repeated name; choose from %v",
			options.Workloads, append(workloads.All(), results.ITLB))
	}
	known := append(Regions(), results.Text)
	for i, region := range options.Regions {
		if !hasRegion(known, region) || hasRegion(options.Regions[:i], region) {
			return badOption("--regions", "%q is unknown or repeated; choose from %v", region, known)
		}
	}
	return nil
}

// skip records what an arm cannot measure, unless the same is recorded for another working set.
func (p *Plan) skip(arm results.Arm, workload results.Workload, obstacle *rules.Obstacle) {
	cause := obstacle.Cause
	cause.Tunable = len(obstacle.Changes) > 0
	for _, earlier := range p.Skipped {
		sameSubject := earlier.Region == arm.Region && earlier.Pages == arm.Pages && earlier.Workload == workload
		if sameSubject && *earlier.Cause == cause {
			return
		}
	}
	p.Skipped = append(p.Skipped, results.NewSkip(arm, workload, cause, obstacle.Enable))
}

// unsupported is an obstacle that no setting removes.
func unsupported(detail string) *rules.Obstacle {
	return &rules.Obstacle{Cause: results.Cause{Code: results.Unsupported, Detail: detail}}
}

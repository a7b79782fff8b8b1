// Package planning has what the plans of all subjects share: the options, the arms' names, the gaps and the rounds.
// Start at [NewDraft].
package planning

import (
	"os"
	"time"

	"github.com/pagebench/pagebench/internal/sys"
	"github.com/pagebench/pagebench/internal/sys/rules"
	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

// Options is bench.Options, which explains the fields.
type Options struct {
	Regions            []results.Region
	Pages              []results.Pages
	Workloads          []results.Workload
	Size               results.Size
	Rounds             int
	Seed               *uint64
	Dir                string
	CPU, Node          *int
	Threads            int
	Timeout, Budget    time.Duration
	TuneHost           bool
	Period, StallLimit time.Duration
	Sizes              []results.Size
	Sizing             Sizing
	Undecided          func(*results.Run) []results.Arm
	TimeLimit          time.Duration
}

// Sizing says who chooses the working sets of a run.
type Sizing int

// Package bench explains these.
const (
	GivenSizes Sizing = iota
	AutoSizes
	AutoSizesIfStopping
)

// Draft is a plan that a subject is filling in.
type Draft struct {
	results.Plan
	Options Options
	Machine Machine
	// Changes lists what TuneHost will write, each for the length of one trial.
	Changes []Change
}

// NewDraft checks the options that every subject has.
func NewDraft(options Options, machine Machine) (*Draft, error) {
	switch {
	case options.Rounds < 0 || options.Rounds > results.MaxRounds:
		return nil, BadOption("--rounds", "must be from 1 to %d", results.MaxRounds)
	case options.TimeLimit > 0 && (options.Rounds > 0 || options.Budget > 0):
		return nil, BadOption("--time-limit", "it is for a run that stops by itself, so it goes without rounds and a budget")
	case options.TuneHost && !machine.Host.IsLinux():
		return nil, BadOption("--tune-host", "only Linux has settings to change, so leave it out")
	}
	plan := results.Plan{Arms: []results.Arm{}, TuneHost: options.TuneHost}
	plan.Seed = uint64(uint32(time.Now().UnixNano())) // Short enough to type, and exact in any JSON reader.
	if options.Seed != nil {
		plan.Seed = *options.Seed
	}
	return &Draft{Plan: plan, Options: options, Machine: machine}, nil
}

// Note tells the user, once, where the plan differs from what was asked for.
func (p *Draft) Note(sentence string) {
	for _, earlier := range p.Notes {
		if earlier == sentence {
			return
		}
	}
	p.Notes = append(p.Notes, sentence)
}

// Machine is what planning needs to know of a host.
type Machine struct {
	Host       results.Host
	CPUs       []int              // those that the process may use
	Filesystem results.Filesystem // of Options.Dir, if there is a file region
}

// Change is a setting that an arm needs.
type Change struct {
	Arm results.Arm
	results.Setting
}

// Skip records what an arm cannot measure, unless the same is recorded for another working set.
func (p *Draft) Skip(arm results.Arm, workload results.Workload, obstacle *rules.Obstacle) {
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

// Unsupported is an obstacle that no setting removes.
func Unsupported(detail string) *rules.Obstacle {
	return &rules.Obstacle{Cause: results.Cause{Code: results.Unsupported, Detail: detail}}
}

// Obstacle returns what stands against the request, or nil if nothing does or TuneHost will fix it.
func (p *Draft) Obstacle(request vm.Request) *rules.Obstacle {
	obstacle := rules.ObstacleTo(request, p.Machine.Host, p.Machine.Filesystem)
	if obstacle != nil && p.TuneHost && len(obstacle.Changes) > 0 {
		return nil
	}
	return obstacle
}

// HostNow is the plan's host with the memory that is free at this moment.
func (p *Draft) HostNow() results.Host { return sys.WithMemoryNow(p.Machine.Host, os.Getpid()) }

func (p *Draft) LeastRounds() int {
	switch {
	case p.BudgetSeconds > 0:
		return 1
	case p.Stopping != nil:
		return p.Stopping.Looks[0]
	}
	return p.Rounds
}

// Planned lets a subject that embeds its draft hand it out.
func (p *Draft) Planned() *Draft { return p }

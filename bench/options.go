// Package bench decides what to measure and in which order, and runs each trial in a fresh process.
//
// Start at [Measure], which measures this host as [Options] say. A [Session] also writes a run file,
// reports progress, and measures programs. The processes are copies of the calling program; see [Serve].
package bench

import (
	"time"

	"github.com/pagebench/pagebench/results"
	"github.com/pagebench/pagebench/workloads"
)

// Options say what to measure. The zero value is the default run.
// Only what is set is sent to a [Remote], so that an older pagebench there can follow.
type Options struct {
	Regions   []results.Region   `json:",omitempty"` // heap, stack and mmap if empty, or those that Workloads need
	Pages     []results.Pages    `json:",omitempty"` // default and every size of the host if empty
	Workloads []results.Workload `json:",omitempty"` // workloads.Defaults if empty
	Size      results.Size       `json:",omitempty"` // of each region; 64M if 0
	Rounds    int                `json:",omitempty"` // see Undecided if 0
	Seed      *uint64            `json:",omitempty"` // a random one if nil
	Dir       string             `json:",omitempty"` // the folder for the file region; the current one if empty
	CPU       *int               `json:",omitempty"` // if nil, the last of the quickest kind, on Node if given
	Node      *int               `json:",omitempty"` // if nil, the one nearest to the processor
	Threads   int                `json:",omitempty"` // for touch, chase, random and stream; 1 if 0
	Timeout   time.Duration      `json:",omitempty"` // for one trial; a minute, and one more for each GiB, if 0
	// Budget, if not 0, asks for as many rounds as fit in it: at least 1, and at most Rounds if that is set.
	Budget   time.Duration `json:",omitempty"`
	TuneHost bool          `json:",omitempty"` // change the kernel's settings while an arm needs it; root only

	// Period is how long a jitter workload runs in each trial, and its control as long again; 200 ms if 0.
	Period     time.Duration `json:",omitempty"`
	StallLimit time.Duration `json:",omitempty"` // a longer step is a stall; 10 µs if 0

	// Sizes, if not empty, replaces Size: every arm is measured at each of them.
	Sizes []results.Size `json:",omitempty"`
	// Sizing says whether further working sets are chosen for the host.
	Sizing Sizing `json:"-"`

	// Undecided lets a run without Rounds or Budget stop once its answer is known. It gets the run
	// so far, and returns the arms that must go on; report.Undecided is such a function. If it is
	// nil, or nothing is compared, such a run has 10 rounds, or a few more for a large plan.
	// A [Remote] that is given one uses its own, if its build can analyse.
	Undecided func(*results.Run) []results.Arm `json:"-"`
	// TimeLimit ends a run that stops by itself, even if its answer is not known. The first 6
	// rounds are always run. If it is 0, the run gives up once a minute and 15 rounds have passed.
	TimeLimit time.Duration `json:",omitempty"`
}

// Sizing says who chooses the working sets of a run.
type Sizing int

// The ways to choose them.
const (
	// GivenSizes measures only Size or Sizes.
	GivenSizes Sizing = iota
	// AutoSizes also times the access workloads on one region at sizes from 4 MiB to 1 GiB or more,
	// as far as they fit in a quarter of the available memory.
	AutoSizes
	// AutoSizesIfStopping is AutoSizes in a run that stops by itself, and GivenSizes in any other.
	AutoSizesIfStopping
)

// Regions lists every region of data. That leaves out [results.Text], which is measured only by name.
func Regions() []results.Region {
	return []results.Region{results.Heap, results.Stack, results.Mmap, results.Shm, results.File}
}

func (o Options) timeout(spec workloads.Spec) time.Duration {
	if o.Timeout > 0 {
		return o.Timeout + loopTime(spec)
	}
	return time.Minute*time.Duration(1+spec.Arm.RegionBytes/results.GiB) + loopTime(spec)
}

// loopTime is what a jitter workload and its control take together, or 0 for any other trial.
func loopTime(spec workloads.Spec) time.Duration {
	if len(spec.Workloads) == 0 || !spec.Workloads[0].IsJitter() {
		return 0
	}
	return 2 * spec.WithDefaults().Period
}

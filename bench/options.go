// Package bench decides what to measure and in which order, and runs each trial in a fresh process.
//
// Start at [Measure], which measures this host as [Options] say. A [Session] also writes a run file,
// reports progress, and measures programs. The processes are copies of the calling program; see [Serve].
package bench

import (
	"time"

	"github.com/pagebench/pagebench/bench/internal/planning"
	"github.com/pagebench/pagebench/results"
)

// Options say what to measure. The zero value is the default run.
// Only what is set goes into its JSON, so that an older pagebench on another host can follow.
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
	Undecided func(*results.Run) []results.Arm `json:"-"`
	// TimeLimit ends a run that stops by itself, even if its answer is not known. The first 6
	// rounds are always run. If it is 0, the run gives up once a minute and 15 rounds have passed.
	TimeLimit time.Duration `json:",omitempty"`
}

// Sizing says who chooses the working sets of a run.
type Sizing = planning.Sizing

// The ways to choose them.
const (
	// GivenSizes measures only Size or Sizes.
	GivenSizes = planning.GivenSizes
	// AutoSizes also times the access workloads on one region at sizes from 4 MiB to 1 GiB or more,
	// as far as they fit in a quarter of the available memory.
	AutoSizes = planning.AutoSizes
	// AutoSizesIfStopping is AutoSizes in a run that stops by itself, and GivenSizes in any other.
	AutoSizesIfStopping = planning.AutoSizesIfStopping
)

// Program is a user's command, to be run unmodified under each page size.
type Program struct {
	Command          []string // run without a shell
	Prepare, Cleanup string   // for sh, around every run and under the same policy
	Metric           string   // a regular expression whose first group, in its last match, is a figure
	HigherIsBetter   bool     // of the metric
	Warmup           int      // untimed rounds, after the proof; a server has its own

	MoreMetrics []string // further ones, which are shown and decide nothing
	Input       string   // a file for the standard input of every run; none if empty
	OKStatuses  []int    // the exit statuses that are no failure; only 0 if empty
	// Variants add arms, in which the program has other variables, another command or other settings of the host.
	Variants []results.Variant
	// Collapse adds an arm in which the program's memory is moved onto THP from outside. It needs Linux and root.
	Collapse bool
	// Text adds the variant [results.TextVariant], whose code is on large pages. It needs Linux, and a mount namespace.
	Text bool
	// Server, if set, is what gets the pages, and Command is its load. The plan chooses its processors.
	Server *results.Server
	// Limits keep an arm from being recommended if it makes those figures worse by more.
	Limits []results.Limit
}

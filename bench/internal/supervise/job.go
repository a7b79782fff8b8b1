// Package supervise runs a user's program once, in a process that keeps track of its whole tree, orphans
// included, so that the tree can be watched, accounted for and ended.
// Start at [Run].
package supervise

import (
	"syscall"
	"time"

	"github.com/pagebench/pagebench/bench/internal/copies"
	"github.com/pagebench/pagebench/bench/internal/policy"
	"github.com/pagebench/pagebench/bench/internal/supervise/stop"
	"github.com/pagebench/pagebench/internal/inspect/inspected"
	"github.com/pagebench/pagebench/internal/journal"
	"github.com/pagebench/pagebench/results"
)

// Job is one run of the program. Its words are bytes, since JSON would mangle text that is not UTF-8.
type Job struct {
	Path             string
	Arguments        [][]byte
	Prepare, Cleanup []byte // for sh
	Input            []byte // the file for the command's standard input; none if empty
	Policy           policy.Policy
	Metrics          []string // regular expressions
	OKStatuses       []int    // of the command
	Timeout          time.Duration
	Watch            bool // whether to watch its memory; that slows it, so the times then mean nothing
	WatchDensity     bool // whether to find, as it is watched, what large pages would add
	Collapse         bool // whether to collapse its memory into THP
	// Server, if set, is what gets the policy and is watched. The command is then its load.
	Server *Server
	// Copies, if set, take the place of the program's files. A job without a Path only makes and checks them.
	Copies *copies.Set
	// Journal is where its processes are recorded while they run. Grace is how long they have to end after SIGTERM.
	Journal journal.Journal
	Grace   time.Duration
}

// Link is how a supervisor hears from the user, and speaks to them.
type Link struct {
	Stop  <-chan struct{} // closed when the run is to end early
	Hurry <-chan struct{}
	Say   func(string)
}

// Server is a program that is started once for several runs of a load.
type Server struct {
	Command, Ready []byte // for sh; without Ready, the load is tried until it succeeds
	ReadyTimeout   time.Duration
	// Warmup counts the untimed runs of the load, and Windows the timed ones that follow.
	Warmup, Windows int
	CPUs, LoadCPUs  []int // both empty if the two share all processors
}

// Window is one timed run of a server's load.
type Window struct {
	Wall    time.Duration
	Metrics []float64
}

// Outcome is what a run showed.
type Outcome struct {
	Failure *Failure          // nil if all went well
	Killed  *stop.KilledError // nil unless a process had to be killed
	// Entry is the supervisor's own in the journal. It is left there if one was killed, until the user has been told.
	Entry journal.Name
	Wall  time.Duration
	CPU   time.Duration
	// Only Linux has these two. Peak is that of the command's largest process.
	Faults uint64
	Peak   results.Size

	Metrics        []float64
	CollapsedBytes results.Size
	Observed       Observation
	// CopyProblem says why the copies could not be made, and nothing was run. CopiesLapsed means that they
	// were not cached as asked, before the run or after it.
	CopyProblem  string
	CopiesLapsed bool

	// A server has these in place of Wall and Metrics. Its CPU is its own, over all the windows.
	Windows    []Window
	Startup    time.Duration // until it was ready
	WarmupTook time.Duration // the last run of the warm-up
}

// Failure is how a command went wrong.
type Failure struct {
	Problem string         // a clause that names the command
	Signal  syscall.Signal // that ended it or, by the shell's convention, its child; 0 if none did
	Status  int            // its exit status, if it is the command itself that failed with one
	Output  string         // the end of its output, as a clause. It may be private.

	// IsOfServer means that it was the server that failed.
	IsOfServer bool

	hasTimedOut bool
	exitStatus  int    // of any step
	further     string // what follows Output
}

// Observation is what watching the tree showed.
type Observation struct {
	// Backing adds up the data of every process, each at its own peak.
	Backing results.Backing
	// The peaks of the whole tree, with what its processes share counted once.
	ResidentBytes, PageTableBytes, WritableBytes results.Size
	// PoolBytes is the most that the tree had used or reserved of the hugetlb pools. It is a part of ResidentBytes.
	PoolBytes results.Size
	// Growth is known only if the density was watched.
	Growth Growth
	// HasSocket means that a process of the tree was seen with a socket of its own.
	HasSocket bool
	// LargestBytes is the data of the largest process.
	LargestBytes results.Size
	// Software is that of the processes that held a notable part of the memory, the largest first.
	Software []results.Software
	// Rest is the largest group of mappings that lacked large pages, files apart. It has no diagnosis if there is none.
	Rest inspected.MappingGroup
	// Text is the code of the processes. THPDisabled is the flag of the largest one.
	Text        []results.TextFile
	THPDisabled bool
	// Missed means that the system's own peak shows memory that no poll caught.
	Missed bool

	fileBytes results.Size
}

// Growth is the data of a tree, and what large pages would add to it, at the moment when their sum was largest.
type Growth struct{ DataBytes, ExtraBytes results.Size }

// checkAgainst compares what the polls saw with ru_maxrss, the peak that the system recorded for the
// command's largest process. Only Linux does. A child starts with its parent's peak, own, so a peak near that says nothing.
func (s *Observation) checkAgainst(peak, own results.Size) {
	if peak > own+own/4 {
		s.Missed = s.LargestBytes+s.fileBytes < peak-peak/4
		raise(&s.ResidentBytes, peak)
	}
}

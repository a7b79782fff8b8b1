// Package supervise runs a user's program once, in a process that keeps track of its whole tree, orphans
// included, so that the tree can be watched, accounted for and ended.
// Start at [Run].
package supervise

import (
	"time"

	"github.com/pagebench/pagebench/bench/internal/policy"
	"github.com/pagebench/pagebench/results"
)

// Job is one run of the program. Its words are bytes, since JSON would mangle text that is not UTF-8.
type Job struct {
	Path             string
	Arguments        [][]byte
	Prepare, Cleanup []byte // for sh
	Policy           policy.Policy
	Metric           string // a regular expression, or empty
	Timeout          time.Duration
	Watch            bool // whether to watch its memory; that slows it, so the times then mean nothing
}

// Outcome is what a run showed.
type Outcome struct {
	Failure   string // with the last output
	Wall, CPU time.Duration
	Faults    uint64 // on Linux only
	Metric    float64
	Observed  Observation
}

// Observation is what watching the tree showed.
type Observation struct {
	// Backing adds up the data of every process, each at its own peak.
	Backing results.Backing
	// The peaks of the whole tree, with what its processes share counted once.
	ResidentBytes, PageTableBytes, WritableBytes results.Size
	Processes                                    int
	Largest                                      policy.Process
	Libraries                                    []string
	// Missed means that the system's own peak shows memory that no poll caught.
	Missed bool

	fileBytes results.Size
}

// checkAgainst compares what the polls saw with ru_maxrss, the peak that the system recorded for the
// command's largest process. Only Linux does. A child starts with its parent's peak, own, so a peak near that says nothing.
func (s *Observation) checkAgainst(peak, own results.Size) {
	if peak > own+own/4 {
		s.Missed = s.Largest.DataBytes+s.fileBytes < peak-peak/4
		raise(&s.ResidentBytes, peak)
	}
}

// Package results defines the run file, and reads, writes and exports it.
//
// A run file is JSON Lines: a [Header], a [Trial] for each process that ran, and an [End].
// Every trial is on disk as soon as it is over, so a file that was cut off still opens.
// Start at [ReadFile] and [Run].
package results

import (
	"fmt"
	"time"
)

// Version is the format that this package writes. It reads that one and every earlier one.
const Version = 2

const formatName = "pagebench-run"

// MaxRounds is the most rounds that a run may have.
const MaxRounds = 10000

// MinObtained is the share of a region that must be on the requested pages for a sample to
// count as that page size.
const MinObtained = 0.9

// Run is the content of a run file.
type Run struct {
	Header
	Trials []Trial
	End    *End // nil if the file was cut off
}

// Complete reports whether the run went through its whole plan.
func (r *Run) Complete() bool { return r.End != nil && r.End.Stopped == "" }

// Header is the first line of a run file.
type Header struct {
	Format    string    `json:"format"`
	Version   int       `json:"version"`
	Pagebench string    `json:"pagebench"` // the version of the program that measured
	Started   time.Time `json:"started"`
	Host      Host      `json:"host"`
	Plan      Plan      `json:"plan"`
}

// Plan is what a run set out to measure.
type Plan struct {
	Size          Size        `json:"size_bytes"` // as asked for, or the smallest of a list; a region may be rounded up
	Rounds        int         `json:"rounds"`     // with a budget or a stopping rule, the most
	BudgetSeconds float64     `json:"budget_seconds,omitempty"`
	Stopping      *Stopping   `json:"stopping,omitempty"` // nil if the count of rounds did not depend on the results
	Seed          uint64      `json:"seed"`
	Workloads     []Workload  `json:"workloads"`
	Arms          []Arm       `json:"arms"`
	Skipped       []Skip      `json:"skipped,omitempty"`
	CPUs          []int       `json:"cpus"`                 // a thread is pinned to each
	Node          *int        `json:"node,omitempty"`       // where the memory is kept, on a host of several nodes
	Filesystem    *Filesystem `json:"filesystem,omitempty"` // what holds the file region
	TuneHost      bool        `json:"tune_host,omitempty"`
	Command       []string    `json:"command,omitempty"` // of a program
	MetricPattern string      `json:"metric_pattern,omitempty"`
	Notes         []string    `json:"notes,omitempty"` // ways in which the plan differs from the request
	// MorePatterns are the metrics after the first. Their samples have the metrics "2", "3" and so on.
	MorePatterns []string  `json:"more_patterns,omitempty"`
	Variants     []Variant `json:"variants,omitempty"`
	Server       *Server   `json:"server,omitempty"` // if set, Command is its load
	Live         *Live     `json:"live,omitempty"`   // if set, Command is its load
	Limits       []Limit   `json:"limits,omitempty"`
	// Text means that the variant [TextVariant] has its code on large pages, and that every arm runs from copies.
	Text bool `json:"text,omitempty"`
	// SpareBytes is set only in older files: memory that was held back to give each trial other physical pages.
	SpareBytes Size `json:"spare_bytes,omitempty"`
	// MostDrift is how far a ratio is taken to move from run to run, beyond what its rounds show: a standard
	// deviation, as a share. Like Stopping it is fixed before the run. 0 leaves it to the analysis.
	MostDrift float64 `json:"most_drift,omitempty"`
	// PeriodSeconds is the least that a jitter workload runs in each trial, and StallSeconds the time from which a step is
	// a stall.
	PeriodSeconds float64 `json:"period_seconds,omitempty"`
	StallSeconds  float64 `json:"stall_seconds,omitempty"`
	// Auto is nil unless further working sets were chosen for the host.
	Auto *AutoSizes `json:"auto_sizes,omitempty"`
}

// AutoSizes says how the further working sets of a run were chosen. They are among its arms, and
// have only the access workloads.
type AutoSizes struct {
	Region       Region `json:"region"`
	WantedBytes  Size   `json:"wanted_bytes"`  // the largest working set that the host calls for
	LargestBytes Size   `json:"largest_bytes"` // the largest that fits in a quarter of the available memory
	// RoomBytes is the available memory, and Bound names what limits it. They are set only if
	// LargestBytes is less than WantedBytes.
	RoomBytes Size   `json:"room_bytes,omitempty"`
	Bound     string `json:"bound,omitempty"`
}

// Shortfall says why the working sets stop below the one that was wanted. It is empty if they do not.
func (a *AutoSizes) Shortfall() string {
	if a == nil || a.LargestBytes >= a.WantedBytes {
		return ""
	}
	return fmt.Sprintf("a working set of %s needs more than a quarter of %s, which is %s",
		a.WantedBytes.Rounded(), a.Bound, a.RoomBytes.Rounded())
}

// Stopping is the rule by which a run ends once its answer is known. Every look at the results is
// another chance of a false winner, so an analysis must know how many were planned.
type Stopping struct {
	// Looks lists the rounds after which the results are looked at. Every arm runs until the first.
	// After it, only the arms that are still in question run, and only the workloads that decide.
	Looks []int `json:"looks"`
	// The run gives up once both LimitSeconds and LimitRounds have passed.
	LimitSeconds float64 `json:"limit_seconds"`
	LimitRounds  int     `json:"limit_rounds"`
}

// Arm is a region on one page size.
type Arm struct {
	Region      Region `json:"region"`
	Pages       Pages  `json:"pages"`
	RegionBytes Size   `json:"region_bytes"`
}

// Counts reports whether a sample with that obtained share counts as the arm's page size: from
// [MinObtained], or from a half for a program, which never gets large pages for everything. See also [Trial.Counts].
func (a Arm) Counts(obtained float64) bool {
	return obtained >= MinObtained || a.Region == Program && obtained >= 0.5
}

// Counts is [Arm.Counts], except that a program's sample counts at any share if its policy had an [Effect].
func (t Trial) Counts(obtained float64) bool { return t.Effect != "" || t.Arm.Counts(obtained) }

// Trial is what one fresh process measured.
type Trial struct {
	Round int `json:"round"` // from 1
	Arm
	Workloads []Workload `json:"workloads"`
	Backing   *Backing   `json:"backing,omitempty"` // the worse of the checks before and after timing
	Samples   []Sample   `json:"samples,omitempty"`
	Skipped   []Skip     `json:"skipped,omitempty"`
	// Proof is set on a program's untimed runs. If one has Skipped, none of its arm's samples count.
	Proof   Proof  `json:"proof,omitempty"`
	Apply   string `json:"apply,omitempty"` // of a proof: the shell line that runs the program so
	Noise   *Noise `json:"noise,omitempty"`
	Failure string `json:"failure,omitempty"` // how the process crashed or hung
	// MeasuredAs is set on a trial that had no process of its own. It repeats the samples of the
	// arm on those pages in the same round, which was seen to get just the pages that this arm asks for.
	MeasuredAs Pages `json:"measured_as,omitempty"`

	// Shortage is nil where the kernel does not count it.
	Shortage *Shortage `json:"shortage,omitempty"`
	// WalksError says why page walks were not counted, on a host that seemed able to.
	WalksError string `json:"walks_error,omitempty"`

	// Effect is how a program's policy changed its memory. It is empty in a round in which the policy lapsed.
	Effect Effect `json:"effect,omitempty"`
	// Lapses counts the runs before this proof that were made again, because glibc ignored its switch in them.
	Lapses int `json:"lapses,omitempty"`
	// Rest is why, in a proof, most of the program's other memory was not on THP.
	Rest *Diagnosis `json:"rest,omitempty"`
	// Line is the command that a user would type, in parts. It is set only in the trial that tested that command.
	Line *Line `json:"line,omitempty"`
	// Windows has, for one start of a server, the deciding figure of each timed run of its load, in order.
	// Its samples are the means over those runs.
	Windows []float64 `json:"windows,omitempty"`
	// HasSocket means that a proof saw the program with a socket, as a client has.
	HasSocket bool `json:"has_socket,omitempty"`
	// Text is the code that a watched run had. OwnText is the same for a run from the user's own files.
	// It is set in the first proof of a plan with [Plan.Text].
	Text    []TextFile `json:"text,omitempty"`
	OwnText []TextFile `json:"own_text,omitempty"`
	// Jitter is set in the trial of a jitter workload.
	Jitter *Jitter `json:"jitter,omitempty"`
	// Moving is set in the trials on a running process.
	Moving *Moving `json:"moving,omitempty"`
	// Output is the end of what a program printed before it failed. It may be private, so no file has it.
	Output string `json:"-"`
}

// Noise is what may have disturbed a trial.
type Noise struct {
	Seconds       float64 `json:"seconds"`        // the length of the trial
	StolenSeconds float64 `json:"stolen_seconds"` // in which a hypervisor ran something else
	Preemptions   uint64  `json:"preemptions"`    // involuntary switches of the first thread
	ClockStepNs   int64   `json:"clock_step_ns"`  // the least difference between two readings
	// CPUSeconds is how long the first thread really ran; 0 if that is not known.
	CPUSeconds float64 `json:"cpu_seconds,omitempty"`
}

// Shortage counts the signs that free large pages were scarce. The kernel counts them for the whole host,
// so other processes may have caused some.
type Shortage struct {
	THPFallbacks     uint64 `json:"thp_fallbacks"`     // faults that wanted THP and did not get it
	CompactionStalls uint64 `json:"compaction_stalls"` // allocations that waited while memory was compacted
}

// Sample is one figure from one trial.
type Sample struct {
	Workload        Workload `json:"workload"`
	Metric          Metric   `json:"metric"`
	WorkingSetBytes Size     `json:"working_set_bytes"`
	Value           float64  `json:"value"`
	Unit            Unit     `json:"unit"`
	// Obtained is the share of the resident bytes that was on the requested pages, from 0 to 1.
	// It is 1 where no size was requested.
	Obtained float64  `json:"obtained"`
	Evidence Evidence `json:"evidence"`
	// Caveat says why the figure is shown but must not be judged against another.
	Caveat string `json:"caveat,omitempty"`
}

// Backing says which pages really back a range of memory.
type Backing struct {
	ResidentBytes Size `json:"resident_bytes"`
	// Mix holds the resident bytes that are proven to be on each kind of page. It adds up to
	// less than ResidentBytes where the system would not say.
	Mix      map[Pages]Size `json:"mix"`
	Evidence Evidence       `json:"evidence"`
	// Nodes holds, on a host of several nodes, the resident bytes on each. It counts whole mappings.
	Nodes map[int]Size `json:"nodes,omitempty"`
}

// Share returns the part of the resident bytes that is on the given pages, from 0 to 1.
// Whatever is resident satisfies a name that leaves the size to the system.
func (b Backing) Share(pages Pages) float64 {
	switch {
	case b.ResidentBytes == 0:
		return 0
	case pages.Size() == 0:
		return 1
	}
	onPages := b.Mix[pages.Requested()]
	if pages.Mechanism() == Plain { // On Linux, 2M stands for both mechanisms.
		onPages += b.Mix[THP.Pages(pages.Size())] + b.Mix[Hugetlb.Pages(pages.Size())]
	}
	return float64(onPages) / float64(b.ResidentBytes)
}

// End is the last line of a run file.
type End struct {
	Finished time.Time `json:"finished"`
	Stopped  string    `json:"stopped,omitempty"` // why the run ended early
	// OutOfTime means that the time limit of the stopping rule came before the answer. The run is complete.
	OutOfTime bool `json:"out_of_time,omitempty"`
	// OOMKills counts the processes that the kernel killed for want of memory during the run, on the whole host.
	OOMKills uint64 `json:"oom_kills,omitempty"`
	// LeftChanged lists the settings that were not put back.
	LeftChanged []LeftSetting `json:"left_changed,omitempty"`
}

// LeftSetting is one that a run changed and did not put back.
type LeftSetting struct {
	Setting        // as it was left
	Before  string `json:"before"`
	Reason  string `json:"reason"` // a clause
}

func (s LeftSetting) String() string {
	return fmt.Sprintf("left %s at %s, because %s. It was %s before the run; to go back: %s",
		s.File, s.Value, s.Reason, s.Before, Setting{File: s.File, Value: s.Before}.Command())
}

// record is any line after the header.
type record struct {
	Trial *Trial `json:"trial,omitempty"`
	End   *End   `json:"end,omitempty"`
}

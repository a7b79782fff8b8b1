package results

import "strings"

// Region is a kind of memory.
type Region string

// The regions.
const (
	Heap  Region = "heap"  // the brk heap
	Stack Region = "stack" // the main thread's stack
	Mmap  Region = "mmap"  // a private anonymous mapping
	Shm   Region = "shm"   // shared anonymous memory
	File  Region = "file"  // a shared mapping of a file
	Text  Region = "text"  // a private anonymous mapping that holds machine code

	Program Region = "program" // a user's program, with all its memory
)

// DataRegions lists the regions that hold data. That leaves out [Text], which is measured only by name.
func DataRegions() []Region { return []Region{Heap, Stack, Mmap, Shm, File} }

// Workload is something timed on a region. docs/reports.md describes each.
type Workload string

// The workloads.
const (
	Touch          Workload = "touch"
	Chase          Workload = "chase"
	Random         Workload = "random"
	Stream         Workload = "stream"
	TLB            Workload = "tlb"
	Lock           Workload = "lock"
	Unlock         Workload = "unlock"
	Sparse         Workload = "sparse"
	Fork           Workload = "fork"
	Relock         Workload = "relock"
	LockCold       Workload = "lock-cold"
	LockOnFault    Workload = "lock-onfault"
	LockAll        Workload = "lockall"
	LockAllFuture  Workload = "lockall-future"
	UnlockAll      Workload = "unlockall"
	LockText       Workload = "lock-text"
	LockData       Workload = "lock-data"
	Sync           Workload = "sync"
	SyncAsync      Workload = "sync-async"
	SyncInvalidate Workload = "sync-invalidate"
	JitterLocked   Workload = "jitter"
	JitterCold     Workload = "jitter-cold"
	JitterOnFault  Workload = "jitter-onfault"
	JitterFork     Workload = "jitter-fork"
	ITLB           Workload = "itlb" // the only one on [Text]

	// Those of a program.
	Wall     Workload = "wall" // elapsed time
	CPU      Workload = "cpu"
	Reported Workload = "metric" // a figure from its output
	Faults   Workload = "faults"
	Memory   Workload = "memory"
	Startup  Workload = "startup" // of a server: the time until it is ready
)

// IsAccess reports whether the workload is one of the three that decide between page sizes.
// The others measure what is paid once, at start-up, or explain the result.
func (w Workload) IsAccess() bool { return w == Chase || w == Random || w == Stream }

// IsJitter reports whether the workload times every step of a loop, and so has a [Jitter].
func (w Workload) IsJitter() bool { return strings.HasPrefix(string(w), string(JitterLocked)) }

// IsAboutLocking reports whether the workload times a lock or an unlock, or what follows one.
func (w Workload) IsAboutLocking() bool {
	return w.IsJitter() || strings.Contains(string(w), string(Lock))
}

// Metric tells one workload's figures apart.
type Metric string

// The metrics.
const (
	Time        Metric = "time"         // a workload's main figure
	Control     Metric = "control"      // tlb, itlb: as many lines, packed together
	Walks       Metric = "walks"        // chase: page walks, where the processor counts them
	Sweep       Metric = "sweep"        // lock: one call, on a part of the region
	FirstWrite  Metric = "first_write"  // fork, lock-onfault: the writes that follow the call
	FaultMedian Metric = "fault_median" // touch: a single page fault
	FaultP99    Metric = "fault_p99"
	FaultMax    Metric = "fault_max"
	PageTables  Metric = "page_tables" // touch: the page tables that map the region
	Resident    Metric = "resident"    // sparse, memory: what became resident
	Total       Metric = "total"       // faults

	// Those of the jitter workloads.
	LoopFaults    Metric = "faults"
	Stalls        Metric = "stalls" // the steps that took longer than [Plan.StallSeconds]
	Worst         Metric = "worst"  // the longest step
	ControlStalls Metric = "control_stalls"
	ControlWorst  Metric = "control_worst"
	LockCall      Metric = "lock" // jitter: the call before the loop
)

// Unit is what a value counts. Less is better in all but Score and Figure.
type Unit string

// The units.
const (
	NsPerAccess    Unit = "ns/access"
	MsPerGiB       Unit = "ms/GiB"
	Microseconds   Unit = "us"
	Seconds        Unit = "s"
	Count          Unit = "count"
	Cost           Unit = "cost"   // a program's own figure
	Score          Unit = "score"  // the same, where more is better
	Figure         Unit = "figure" // a further one, of which it is not known which way is better
	WalksPerAccess Unit = "walks/access"
	Bytes          Unit = "bytes"
)

// HigherIsBetter reports whether a larger value is the better one.
func (u Unit) HigherIsBetter() bool { return u == Score }

// Evidence is the means by which the page size of a region was established.
type Evidence string

// The kinds of evidence.
const (
	Smaps      Evidence = "smaps"      // Linux: /proc/self/smaps
	PageFlags  Evidence = "kpageflags" // Linux, as root: the size of each folio
	FaultCount Evidence = "faults"     // Linux: the write faults that populated the region
	Xmap       Evidence = "xmap"       // illumos and Solaris, for a program: /proc/PID/xmap
	Meminfo    Evidence = "meminfo"    // illumos and Solaris: the size of each translation
)

// Proof says which of a program's watched, untimed runs a trial is.
type Proof string

// The proofs.
const (
	ProofBefore Proof = "before"
	ProofAfter  Proof = "after"
	ProofOfLine Proof = "line" // a run of the line to apply, with nothing else set
)

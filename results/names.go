package results

// Region is a kind of memory.
type Region string

// The regions.
const (
	Heap  Region = "heap"  // the brk heap
	Stack Region = "stack" // the main thread's stack
	Mmap  Region = "mmap"  // a private anonymous mapping
	Shm   Region = "shm"   // shared anonymous memory
	File  Region = "file"  // a shared mapping of a file
)

// Workload is something timed on a region. docs/method.md describes each.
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
)

// Metric tells one workload's figures apart.
type Metric string

// The metrics.
const (
	Time        Metric = "time"         // a workload's main figure
	Control     Metric = "control"      // tlb: as many lines, packed together
	Walks       Metric = "walks"        // chase: page walks, where the processor counts them
	Sweep       Metric = "sweep"        // lock: one call, on a part of the region
	FirstWrite  Metric = "first_write"  // fork, lock-onfault: the writes that follow the call
	FaultMedian Metric = "fault_median" // touch: a single page fault
	FaultP99    Metric = "fault_p99"
	FaultMax    Metric = "fault_max"
	PageTables  Metric = "page_tables" // touch: the page tables that map the region
	Resident    Metric = "resident"    // sparse: the memory that became resident
)

// Unit is what a value counts. Less is better in all of these.
type Unit string

// The units.
const (
	NsPerAccess    Unit = "ns/access"
	MsPerGiB       Unit = "ms/GiB"
	Microseconds   Unit = "us"
	WalksPerAccess Unit = "walks/access"
	Bytes          Unit = "bytes"
)

// Evidence is the means by which the page size of a region was established.
type Evidence string

// The kinds of evidence.
const (
	Smaps      Evidence = "smaps"      // Linux: /proc/self/smaps
	PageFlags  Evidence = "kpageflags" // Linux, as root: the size of each folio
	FaultCount Evidence = "faults"     // Linux: the write faults that populated the region
	Meminfo    Evidence = "meminfo"    // illumos and Solaris: the size of each translation
)

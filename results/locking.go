package results

// Jitter is how long the steps of a jitter workload took, beside those of its control.
// The two loops take turns of 10 ms, and the control's steps touch no memory.
type Jitter struct {
	Memory  Steps `json:"memory"`
	Control Steps `json:"control"`
	// Meanwhile is nil where the system does not count it.
	Meanwhile *PageMoves `json:"meanwhile,omitempty"`
}

// Steps sums up the steps of one loop.
type Steps struct {
	Seconds float64 `json:"seconds"`
	Count   uint64  `json:"count"`
	// Tail is the histogram, by rising time. It ends before the first time that no step reached.
	Tail []TailPoint `json:"tail"`
}

// TailPoint counts the steps that took at least so long.
type TailPoint struct {
	Nanoseconds uint64 `json:"ns"`
	Steps       uint64 `json:"steps"`
}

// PageMoves counts what the kernel did to pages on the whole host, and so mostly to other processes.
type PageMoves struct {
	Compacted uint64 `json:"compacted"` // pages that compaction took aside: compact_isolated
	Migrated  uint64 `json:"migrated"`  // pgmigrate_success
	Sampled   uint64 `json:"sampled"`   // unmapped by NUMA balancing: numa_pte_updates
	Collapsed uint64 `json:"collapsed"` // into THP: thp_collapse_alloc
}

// Locking is what the processes that lock memory have locked, and what can still make them fault or stall.
type Locking struct {
	PID int `json:"pid"` // of the one that has locked most; 0 if not known
	// CountedBytes is what counts against that one's limit: whole mappings, resident or not. It is nil if not known.
	CountedBytes *Size `json:"counted_bytes"`
	// LimitBytes is nil if there is no limit, or if LimitIsKnown is false.
	LimitBytes    *Size    `json:"limit_bytes"`
	LimitIsKnown  bool     `json:"limit_is_known"`
	LimitIsLifted bool     `json:"limit_is_lifted"` // by CAP_IPC_LOCK
	Hazards       []Hazard `json:"hazards"`
}

// Hazard is something that was seen, and that can make locked memory fault or stall.
type Hazard struct {
	Kind  HazardKind `json:"kind"`
	Bytes Size       `json:"bytes"` // that it concerns
}

// HazardKind names a [Hazard]. Scripts may match on it.
type HazardKind string

// The kinds, the most certain first.
const (
	ForkedHazard     HazardKind = "forked"     // locked pages that a child shares
	UnlockedHazard   HazardKind = "unlocked"   // writable memory that is not locked
	UntouchedHazard  HazardKind = "untouched"  // memory that is locked on fault, and has not faulted yet
	WritebackHazard  HazardKind = "writeback"  // a shared, writable mapping of a file
	CompactionHazard HazardKind = "compaction" // vm.compact_unevictable_allowed is 1
	BalancingHazard  HazardKind = "numa-balancing"
	CollapseHazard   HazardKind = "khugepaged" // locked base pages that may be collapsed into THP
)

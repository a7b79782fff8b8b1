// Package inspected is what inspect finds, as its JSON shows it. Start at [Inspection].
package inspected

import "github.com/pagebench/pagebench/results"

// Inspection says which pages the memory of a process is on, and why. A nil size is one that could not be seen.
type Inspection struct {
	PID       int              `json:"pid"`  // 0 if not known
	Name      string           `json:"name"` // of the process; empty if not known
	Processes int              `json:"processes"`
	Pasted    bool             `json:"pasted"` // it was read from text, not from a live process
	Software  results.Software `json:"software"`
	// Part is set if the text may show only some of the process's mappings. The sizes are then those mappings'.
	Part *PastedPart `json:"part"`

	BasePageBytes results.Size `json:"base_page_bytes"`
	// ResidentBytes includes hugetlb pages, and counts once what the processes share.
	ResidentBytes *results.Size `json:"resident_bytes"`
	LargeBytes    *results.Size `json:"large_bytes"`
	// LockedBytes is the resident memory that is locked. Locking is nil if no process locks any.
	LockedBytes *results.Size `json:"locked_bytes"`
	Locking     *Locking      `json:"locking"`
	// Large divides LargeBytes among the page sizes.
	Large map[results.Pages]results.Size `json:"large"`
	// ExtraBytes is the memory that large pages would add to all the mappings. It is nil if that is not known for one.
	ExtraBytes *results.Size `json:"extra_bytes"`
	// HeldBytes is memory that is not resident, but that large pages hold all the same: see [results.Mapping.HeldBytes].
	HeldBytes      results.Size  `json:"held_bytes"`
	PageTableBytes *results.Size `json:"page_table_bytes"`
	// SavedTableBytes is the page tables that large pages would save. THP saves some only on shared memory.
	SavedTableBytes *results.Size `json:"saved_page_table_bytes"`

	// Groups joins like mappings, and has the most resident first.
	Groups   []MappingGroup `json:"groups"`
	Mappings []Mapping      `json:"mappings"`
	// Text has each file with resident code, the most resident first.
	Text []results.TextFile `json:"text"`
	// Host is set if the text had a meminfo.
	Host *HostMemory `json:"host"`
	// Settings has those of [results.Host.Settings] that the text shows.
	Settings map[string]string `json:"settings,omitempty"`
	// Unused has the lines of each text that are in no known format.
	Unused []UnusedLines `json:"unused_lines,omitempty"`
	// History has the readings over time, if the process was watched.
	History []Reading `json:"history"`
	// Limits says, in sentences, what could not be seen.
	Limits []string `json:"limits"`
}

// PastedPart is the part of a process that a text shows.
type PastedPart struct {
	Mappings int `json:"mappings"`
}

// UnusedLines counts the lines of one text that were not used.
type UnusedLines struct {
	Name  string `json:"name"`
	Count int    `json:"count"`
	First []int  `json:"first"` // the numbers of the first few
}

// Coverage is how much of some memory is on large pages, and what more of them would cost.
type Coverage struct {
	Bytes         results.Size `json:"bytes"`
	ResidentBytes results.Size `json:"resident_bytes"`
	LargeBytes    results.Size `json:"large_bytes"`
	// ExtraBytes is the memory that large pages would add: the unused rest of every block that is partly in use.
	ExtraBytes *results.Size `json:"extra_bytes"`
}

// IsDense reports whether large pages are known to add a tenth at most.
func (c Coverage) IsDense() bool { return c.ExtraBytes != nil && *c.ExtraBytes <= c.ResidentBytes/10 }

// Mapping is one mapping. One that several processes share is listed once, under the first of them.
type Mapping struct {
	PID   int                 `json:"pid"`
	Start uint64              `json:"start"`
	Name  string              `json:"name"`
	Kind  results.MappingKind `json:"kind"`
	Coverage
	LockedBytes results.Size `json:"locked_bytes"`
	// Cause is nil if it has large pages, or nothing resident.
	Cause *results.MappingCause `json:"cause"`
}

// MappingGroup is one large mapping, or several of one kind with the same cause.
type MappingGroup struct {
	Label    string              `json:"label"`
	Kind     results.MappingKind `json:"kind"`
	Mappings int                 `json:"mappings"`
	Start    uint64              `json:"start"` // of the first
	Coverage
	// Sparse means that large pages would add more than half to its memory.
	Sparse    bool               `json:"sparse"`
	Diagnosis *results.Diagnosis `json:"diagnosis"` // nil if it has large pages
}

// HostMemory is what a meminfo says of large pages.
type HostMemory struct {
	MemoryBytes    *results.Size `json:"memory_bytes"`
	PageTableBytes *results.Size `json:"page_table_bytes"`
	// Each kind of memory, and the part of it that is on THP.
	AnonymousBytes    *results.Size `json:"anonymous_bytes"`
	AnonymousTHPBytes *results.Size `json:"anonymous_thp_bytes"`
	SharedBytes       *results.Size `json:"shared_bytes"`
	SharedTHPBytes    *results.Size `json:"shared_thp_bytes"`
	FileTHPBytes      *results.Size `json:"file_thp_bytes"`

	Pool *PastedPool `json:"pool"` // that of the default size
	// OtherPoolBytes is in pools of other sizes, which only the line Hugetlb shows.
	OtherPoolBytes *results.Size `json:"other_pool_bytes"`
	// OtherPools has those pools, if the text shows their own files.
	OtherPools []PastedPool `json:"other_pools"`
	// Nodes divides the pool of the default size among the nodes that the text shows.
	Nodes []PastedNode `json:"nodes"`
	// OfNodes means that the text has no figure for the whole host, so the nodes that it shows were added up.
	OfNodes bool `json:"of_nodes"`
}

// PastedPool is a hugetlb pool of which a text may show only a part. Counts are in pages.
type PastedPool struct {
	PageBytes *results.Size `json:"page_bytes"`
	Total     uint64        `json:"total"`
	Used      *uint64       `json:"used"`
	Reserved  *uint64       `json:"reserved"`  // promised to a mapping, but not yet touched
	Available *uint64       `json:"available"` // neither used nor reserved
	Surplus   *uint64       `json:"surplus"`   // taken beyond the set size, and given back when freed
	// Asked is the size that a command or a setting in the text gave it, if that is more than it has.
	Asked *uint64 `json:"asked"`
	// Nodes is set for a pool of another size than the default.
	Nodes []PastedNode `json:"nodes,omitempty"`
}

// PastedNode is one NUMA node's part of a pool. A text may give it in pages, in bytes or in both.
type PastedNode struct {
	Node       int           `json:"node"`
	Total      *uint64       `json:"total"`
	Free       *uint64       `json:"free"`
	TotalBytes *results.Size `json:"total_bytes"`
	FreeBytes  *results.Size `json:"free_bytes"`
	Asked      *uint64       `json:"asked"` // as in [PastedPool]
}

// Reading is the memory of a watched process at one moment.
type Reading struct {
	Seconds       float64      `json:"seconds"`
	ResidentBytes results.Size `json:"resident_bytes"`
	LargeBytes    results.Size `json:"large_bytes"`
	// Faults counts the page faults since the first reading. It is nil where the system does not count them.
	Faults *uint64 `json:"faults"`
}

// Locking is what the processes that lock memory have locked, and what can still make them fault or stall.
type Locking struct {
	PID int `json:"pid"` // of the one that has locked most; 0 if not known
	// CountedBytes is what counts against that one's limit: whole mappings, resident or not. It is nil if not known.
	CountedBytes *results.Size `json:"counted_bytes"`
	// LimitBytes is nil if there is no limit, or if LimitIsKnown is false.
	LimitBytes    *results.Size `json:"limit_bytes"`
	LimitIsKnown  bool          `json:"limit_is_known"`
	LimitIsLifted bool          `json:"limit_is_lifted"` // by CAP_IPC_LOCK
	Hazards       []Hazard      `json:"hazards"`
}

// Hazard is something that was seen, and that can make locked memory fault or stall.
type Hazard struct {
	Kind  HazardKind   `json:"kind"`
	Bytes results.Size `json:"bytes"` // that it concerns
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

// PoolUse says who has the pages of a host's hugetlb pools.
type PoolUse struct {
	// Holders add up to the pages of each pool that are in use or reserved. The largest of each pool comes first.
	Holders []results.Holder `json:"holders"`
	// SeesAllProcesses is false without root and in a container. No file can then be shown to be an orphan.
	SeesAllProcesses bool `json:"sees_all_processes"`
	// Unread lists the processes that have pool pages, but whose mappings the user may not read.
	Unread []results.ProcessName `json:"unread_processes"`
	// Closed lists those that even root may not read. They have no pool page mapped, but could have an orphan file open.
	Closed []results.ProcessName `json:"closed_processes"`
}

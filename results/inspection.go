package results

// Inspection says which pages the memory of a process is on, and why. A nil size is one that could not be seen.
type Inspection struct {
	PID       int      `json:"pid"`  // 0 if not known
	Name      string   `json:"name"` // of the process; empty if not known
	Processes int      `json:"processes"`
	Pasted    bool     `json:"pasted"` // it was read from text, not from a live process
	Software  Software `json:"software"`
	// Part is set if the text may show only some of the process's mappings. The sizes are then those mappings'.
	Part *PastedPart `json:"part"`

	BasePageBytes Size `json:"base_page_bytes"`
	// ResidentBytes includes hugetlb pages, and counts once what the processes share.
	ResidentBytes *Size `json:"resident_bytes"`
	LargeBytes    *Size `json:"large_bytes"`
	// LockedBytes is the resident memory that is locked. Locking is nil if no process locks any.
	LockedBytes *Size    `json:"locked_bytes"`
	Locking     *Locking `json:"locking"`
	// Large divides LargeBytes among the page sizes.
	Large map[Pages]Size `json:"large"`
	// ExtraBytes is the memory that large pages would add to all the mappings. It is nil if that is not known for one.
	ExtraBytes *Size `json:"extra_bytes"`
	// HeldBytes is memory that is not resident, but that large pages hold all the same: see [Mapping.HeldBytes].
	HeldBytes      Size  `json:"held_bytes"`
	PageTableBytes *Size `json:"page_table_bytes"`
	// SavedTableBytes is the page tables that large pages would save. THP saves some only on shared memory.
	SavedTableBytes *Size `json:"saved_page_table_bytes"`

	// Groups joins like mappings, and has the most resident first.
	Groups   []MappingGroup     `json:"groups"`
	Mappings []InspectedMapping `json:"mappings"`
	// Text has each file with resident code, the most resident first.
	Text []TextFile `json:"text"`
	// Host is set if the text had a meminfo.
	Host *HostMemory `json:"host"`
	// Settings has those of [Host.Settings] that the text shows.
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
	Bytes         Size `json:"bytes"`
	ResidentBytes Size `json:"resident_bytes"`
	LargeBytes    Size `json:"large_bytes"`
	// ExtraBytes is the memory that large pages would add: the unused rest of every block that is partly in use.
	ExtraBytes *Size `json:"extra_bytes"`
}

// InspectedMapping is one mapping. One that several processes share is listed once, under the first of them.
type InspectedMapping struct {
	PID   int         `json:"pid"`
	Start uint64      `json:"start"`
	Name  string      `json:"name"`
	Kind  MappingKind `json:"kind"`
	Coverage
	LockedBytes Size `json:"locked_bytes"`
	// Cause is nil if it has large pages, or nothing resident.
	Cause *MappingCause `json:"cause"`
}

// MappingGroup is one large mapping, or several of one kind with the same cause.
type MappingGroup struct {
	Label    string      `json:"label"`
	Kind     MappingKind `json:"kind"`
	Mappings int         `json:"mappings"`
	Start    uint64      `json:"start"` // of the first
	Coverage
	// Sparse means that large pages would add more than half to its memory.
	Sparse    bool       `json:"sparse"`
	Diagnosis *Diagnosis `json:"diagnosis"` // nil if it has large pages
}

// Diagnosis is why memory is not on large pages, and what would change that.
type Diagnosis struct {
	Cause    MappingCause `json:"cause"`
	Observed string       `json:"observed"` // what was seen, as a clause
	// Remedy is what to do about the program, in sentences. It is empty if there is nothing.
	Remedy string `json:"remedy"`
	// HostRemedy is a sentence that leads to Command, if a setting of the whole host must change too.
	HostRemedy string `json:"host_remedy"`
	Command    string `json:"command"`
	// Change is the setting that would let the memory have THP, if one would. Its file is empty otherwise.
	Change Setting `json:"change"`
	// SwitchIgnored means that the memory may be from an allocator whose switch is set, and yet is not advised.
	SwitchIgnored bool `json:"switch_ignored"`
	// Facts is what all the words were made from. It is nil in the files of earlier releases.
	Facts *MappingFacts `json:"facts,omitempty"`
}

// MappingFacts is what was seen of memory that lacks large pages. A report words its advice anew from these.
type MappingFacts struct {
	Kind        MappingKind `json:"kind,omitempty"`
	Shared      bool        `json:"shared,omitempty"`
	Advice      Advice      `json:"advice,omitempty"`
	Eligibility Eligibility `json:"eligibility,omitempty"`
	Tmpfs       *Tmpfs      `json:"tmpfs,omitempty"`
	Forked      bool        `json:"forked,omitempty"`    // most of it is still shared with another process
	HasHoles    bool        `json:"has_holes,omitempty"` // over a tenth of its blocks' pages are unused
	// Text is set for a program's own code on Linux.
	Text *TextFile `json:"text,omitempty"`

	Software Software `json:"software"`
	// Owner is the runtime or the allocator that made the mapping, and Part what it is to that. Both are empty if none did.
	Owner      string `json:"owner,omitempty"`
	Part       string `json:"part,omitempty"`
	ProcessOff bool   `json:"process_off,omitempty"` // the process has PR_SET_THP_DISABLE
	// PoolNeed is the pages that the runtime would take from the default pool, and PoolHeld those that it has.
	PoolNeed uint64 `json:"pool_need,omitempty"`
	PoolHeld uint64 `json:"pool_held,omitempty"`

	LargePageBytes Size `json:"large_page_bytes,omitempty"`
	// Settings has those of [Host.Settings] that matter, as they were at that moment.
	Settings           map[string]string `json:"settings,omitempty"`
	ScanBytesPerSecond float64           `json:"scan_bytes_per_second,omitempty"` // khugepaged's pace
	// Pasted means that a setting which is absent is unknown, not missing from the kernel.
	Pasted bool `json:"pasted,omitempty"`
}

// MappingCause is the kind of a [Diagnosis]. Scripts may match on it.
type MappingCause string

// The causes.
const (
	NotAdvised     MappingCause = "not-advised"     // the host gives THP only on advice, and there is none
	AdvisedAgainst MappingCause = "advised-against" // the program ruled large pages out for this mapping
	ProcessOff     MappingCause = "process-off"     // THP is switched off for the process
	HostOff        MappingCause = "host-off"        // THP is switched off for the host
	ShmemOff       MappingCause = "shmem-off"       // THP is switched off for shared memory
	TooSmall       MappingCause = "too-small"       // no aligned large page fits in it
	FileBacked     MappingCause = "file-backed"     // its pages are those of a file's cache
	NotYet         MappingCause = "not-yet"         // it is eligible, and waits for khugepaged
	AdvisedOnly    MappingCause = "advised-only"    // the process gets THP only on advice, whatever the host gives
	PartlyUnmapped MappingCause = "partly-unmapped" // it was on THP, and parts of each page were given back
	Misaligned     MappingCause = "misaligned"      // program text: see [TextFile.Misaligned]
	CachedSmall    MappingCause = "cached-small"    // program text: it is aligned, but its file is cached in small pages
	NotPossible    MappingCause = "not-possible"    // program text: its filesystem or the kernel has no large pages for it
	UnknownCause   MappingCause = "unknown"
)

// HostMemory is what a meminfo says of large pages.
type HostMemory struct {
	MemoryBytes    *Size `json:"memory_bytes"`
	PageTableBytes *Size `json:"page_table_bytes"`
	// Each kind of memory, and the part of it that is on THP.
	AnonymousBytes    *Size `json:"anonymous_bytes"`
	AnonymousTHPBytes *Size `json:"anonymous_thp_bytes"`
	SharedBytes       *Size `json:"shared_bytes"`
	SharedTHPBytes    *Size `json:"shared_thp_bytes"`
	FileTHPBytes      *Size `json:"file_thp_bytes"`

	Pool *PastedPool `json:"pool"` // that of the default size
	// OtherPoolBytes is in pools of other sizes, which only the line Hugetlb shows.
	OtherPoolBytes *Size `json:"other_pool_bytes"`
	// OtherPools has those pools, if the text shows their own files.
	OtherPools []PastedPool `json:"other_pools"`
	// Nodes divides the pool of the default size among the nodes that the text shows.
	Nodes []PastedNode `json:"nodes"`
	// OfNodes means that the text has no figure for the whole host, so the nodes that it shows were added up.
	OfNodes bool `json:"of_nodes"`
}

// PastedPool is a hugetlb pool of which a text may show only a part. Counts are in pages.
type PastedPool struct {
	PageBytes *Size   `json:"page_bytes"`
	Total     uint64  `json:"total"`
	Used      *uint64 `json:"used"`
	Reserved  *uint64 `json:"reserved"`  // promised to a mapping, but not yet touched
	Available *uint64 `json:"available"` // neither used nor reserved
	Surplus   *uint64 `json:"surplus"`   // taken beyond the set size, and given back when freed
	// Asked is the size that a command or a setting in the text gave it, if that is more than it has.
	Asked *uint64 `json:"asked"`
	// Nodes is set for a pool of another size than the default.
	Nodes []PastedNode `json:"nodes,omitempty"`
}

// PastedNode is one NUMA node's part of a pool. A text may give it in pages, in bytes or in both.
type PastedNode struct {
	Node       int     `json:"node"`
	Total      *uint64 `json:"total"`
	Free       *uint64 `json:"free"`
	TotalBytes *Size   `json:"total_bytes"`
	FreeBytes  *Size   `json:"free_bytes"`
	Asked      *uint64 `json:"asked"` // as in [PastedPool]
}

// Reading is the memory of a watched process at one moment.
type Reading struct {
	Seconds       float64 `json:"seconds"`
	ResidentBytes Size    `json:"resident_bytes"`
	LargeBytes    Size    `json:"large_bytes"`
	// Faults counts the page faults since the first reading. It is nil where the system does not count them.
	Faults *uint64 `json:"faults"`
}

package results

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

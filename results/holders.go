package results

// PoolUse says who has the pages of a host's hugetlb pools.
type PoolUse struct {
	// Holders add up to the pages of each pool that are in use or reserved. The largest of each pool comes first.
	Holders []Holder `json:"holders"`
	// SeesAllProcesses is false without root and in a container. No file can then be shown to be an orphan.
	SeesAllProcesses bool `json:"sees_all_processes"`
	// Unread lists the processes that have pool pages, but whose mappings the user may not read.
	Unread []ProcessName `json:"unread_processes"`
	// Closed lists those that even root may not read. They have no pool page mapped, but could have an orphan file open.
	Closed []ProcessName `json:"closed_processes"`
}

// Holder is something that keeps pages of a pool. Pages that several share are in one holder only.
type Holder struct {
	Pages Pages      `json:"pages"`
	Kind  HolderKind `json:"kind"`
	// Name is a process's name, a segment's id, or a path. For several files it is a pattern.
	Name string `json:"name"`
	// PoolPages are in use or reserved. ReservedPages of them are untouched; it is nil if that is not known.
	PoolPages     uint64  `json:"pool_pages"`
	ReservedPages *uint64 `json:"reserved_pages"`
	// Nodes places the pages that are in use, as far as they could be seen, on a host of several nodes.
	Nodes []NodePages `json:"nodes"`
	Files int         `json:"files"`
	// Processes map it or have it open.
	Processes []ProcessName `json:"processes"`

	// Orphan means that no process maps it or has it open. Command then destroys it, which gives FreedPages back to the
	// pool. That is less than PoolPages if its mount keeps a reserve.
	Orphan     bool   `json:"orphan"`
	Command    string `json:"command"`
	FreedPages uint64 `json:"freed_pages"`
}

// HolderKind is what a [Holder] is.
type HolderKind string

// The kinds.
const (
	ProcessHolder HolderKind = "process" // memory that ends with the processes that have it
	SegmentHolder HolderKind = "sysv"    // a System V segment
	FileHolder    HolderKind = "file"    // files on hugetlbfs
	MountHolder   HolderKind = "mount"   // what a mount's min_size keeps beyond its files
	UnknownHolder HolderKind = "unknown"
)

// ProcessName identifies a process for people.
type ProcessName struct {
	PID  int    `json:"pid"`
	Name string `json:"name"`
}

// NodePages is a count of pages on one NUMA node.
type NodePages struct {
	Node  int    `json:"node"`
	Pages uint64 `json:"pages"`
}

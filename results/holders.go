package results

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

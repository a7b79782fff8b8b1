package results

// Host is what was known of a machine when a run began. A zero field means "not known".
type Host struct {
	Name   string `json:"name"`
	OS     string `json:"os"`   // as GOOS spells it
	Arch   string `json:"arch"` // as GOARCH spells it
	Kernel string `json:"kernel"`
	CPU    string `json:"cpu"`
	CPUs   int    `json:"cpus"`
	// CoreKinds lists the kinds of core, the quickest first. It is empty if all cores are alike.
	CoreKinds []CoreKind `json:"core_kinds,omitempty"`
	// Siblings has a list such as "0,64" for each core that runs several processors as its threads.
	Siblings []string `json:"siblings,omitempty"`
	// DefaultCPU is the processor that a run uses unless it is given another.
	DefaultCPU *int `json:"default_cpu,omitempty"`
	// Virtualisation names the hypervisor, or is "unnamed hypervisor", "none" or "unknown".
	Virtualisation string `json:"virtualisation"`
	// Emulated is set where the processor itself is software, so that timings mean nothing.
	Emulated       bool    `json:"emulated"`
	UptimeSeconds  float64 `json:"uptime_seconds"`
	Load           float64 `json:"load"` // the one-minute average
	Root           bool    `json:"root"` // whether the user was root
	BasePageBytes  Size    `json:"base_page_bytes"`
	CacheLineBytes Size    `json:"cache_line_bytes"`
	LastCacheBytes Size    `json:"last_cache_bytes,omitempty"` // the largest cache that a core can use
	MemoryBytes    Size    `json:"memory_bytes"`
	AvailableBytes Size    `json:"available_bytes"`

	PageSizes []PageSize `json:"page_sizes"`
	// Settings holds the kernel's switches. On Linux the keys are paths below /sys/kernel/mm.
	Settings map[string]string `json:"settings,omitempty"`
	// THPBytes is the size of the largest transparent huge page, the one a single entry maps.
	THPBytes Size `json:"thp_bytes,omitempty"`
	// MMUPageBytes lists the sizes that the processor can map, where the kernel says (SPARC).
	MMUPageBytes []Size `json:"mmu_page_bytes,omitempty"`
	// THPDisabled is the flag that prctl(PR_SET_THP_DISABLE) passes on to child processes.
	THPDisabled bool `json:"thp_disabled,omitempty"`
	// THPOnlyAdvised is that flag with PR_THP_DISABLE_EXCEPT_ADVISED: "always" then acts like "madvise".
	THPOnlyAdvised   bool   `json:"thp_only_advised,omitempty"`
	Pools            []Pool `json:"pools,omitempty"`
	DefaultPoolBytes Size   `json:"default_pool_bytes,omitempty"` // the page size that vm.nr_hugepages is for
	// PoolGroup is vm.hugetlb_shm_group: the group whose members may put System V segments on a pool.
	PoolGroup uint32 `json:"pool_group,omitempty"`
	// BootWords are the words of the kernel's command line that are about large pages.
	BootWords []string `json:"boot_words,omitempty"`
	Nodes     []Node   `json:"nodes,omitempty"`
	Limits    Limits   `json:"limits"`
	// CanCountWalks means that the processor counts page walks for this user.
	// WalkCounts says so in words, or why not.
	CanCountWalks bool   `json:"can_count_walks,omitempty"`
	WalkCounts    string `json:"walk_counts,omitempty"`
	// ClaimedTLB is what the system says of the TLB. It is often wrong, and nothing rests on it.
	ClaimedTLB string   `json:"claimed_tlb,omitempty"`
	Warnings   []string `json:"warnings,omitempty"`
}

// IsLinux reports whether the host runs Linux. Every other host that can measure runs illumos or Solaris.
func (h Host) IsLinux() bool { return h.OS == "linux" }

// PageSize is one size that a host has, and whether this user can have it for private memory now.
type PageSize struct {
	Pages  Pages  `json:"pages"`
	Bytes  Size   `json:"bytes"`
	Usable bool   `json:"usable"`
	Reason string `json:"reason"`            // why not
	Enable string `json:"command,omitempty"` // a shell command that fixes it, where one does
}

// Pool is a hugetlb pool, of a host or of one NUMA node. Counts are in pages.
type Pool struct {
	PageBytes  Size   `json:"page_bytes"`
	Total      uint64 `json:"total"` // surplus pages included
	Free       uint64 `json:"free"`
	Reserved   uint64 `json:"reserved"` // promised to a mapping but still free; kept for the host only
	Surplus    uint64 `json:"surplus"`
	Overcommit uint64 `json:"overcommit"`
	Available  uint64 `json:"available"` // free less reserved
}

// Node is a NUMA node.
type Node struct {
	ID          int    `json:"id"`
	CPUs        string `json:"cpus,omitempty"` // a list such as "0-3,8"
	MemoryBytes Size   `json:"memory_bytes"`
	FreeBytes   Size   `json:"free_bytes"`
	// AvailableBytes is the free memory and the file cache, less what the kernel keeps for itself. It is nil if not known.
	AvailableBytes *Size `json:"available_bytes,omitempty"`
	// Distances has the firmware's relative cost of reaching each of the host's nodes, in their order.
	Distances []int `json:"distances,omitempty"`
	// FreeInLargeBlocksBytes is the free memory in blocks of at least THPBytes: the rest is
	// fragmented. It is nil where the kernel does not say.
	FreeInLargeBlocksBytes *Size  `json:"free_in_large_blocks_bytes,omitempty"`
	Pools                  []Pool `json:"pools,omitempty"`
}

// Limits are the limits on the measuring process. A nil size means that there is none.
type Limits struct {
	LockedBytes       *Size         `json:"locked_bytes"`
	LockExempt        bool          `json:"lock_exempt"` // a privilege lifts LockedBytes
	StackBytes        *Size         `json:"stack_bytes"` // the hard limit
	DataBytes         *Size         `json:"data_bytes"`
	AddressSpaceBytes *Size         `json:"address_space_bytes"`
	Cgroups           []CgroupLimit `json:"cgroups,omitempty"`
	// Nodes lists the nodes that a cpuset or a memory policy keeps the memory to. It is empty if all are allowed.
	Nodes []int `json:"nodes,omitempty"`
	// HasNodePolicy means that an inherited policy interleaves the memory or prefers a node, as numactl can ask.
	HasNodePolicy bool `json:"has_node_policy,omitempty"`
	// LockedBytes is the soft limit. One of these two is set if the hard limit is higher.
	HardLockedBytes     Size `json:"hard_locked_bytes,omitempty"`
	HardLockedUnlimited bool `json:"hard_locked_unlimited,omitempty"`
	// Controls has the memory controls of illumos and Solaris that could be read.
	Controls []ResourceControl `json:"controls,omitempty"`
}

// ResourceControl is a limit that a whole project or zone shares.
type ResourceControl struct {
	Name       string `json:"name"`        // such as project.max-shm-memory
	LimitBytes *Size  `json:"limit_bytes"` // nil if there is none
	UsedBytes  Size   `json:"used_bytes"`
}

// CgroupLimit is the tightest limit on one resource among a process's cgroup and its ancestors.
type CgroupLimit struct {
	// PageBytes is the size of the hugetlb pages that are limited, or 0 for ordinary memory.
	PageBytes  Size   `json:"page_bytes"`
	File       string `json:"file"`
	LimitBytes Size   `json:"limit_bytes"`
	RoomBytes  Size   `json:"room_bytes"` // what is left, counting file cache as reclaimable
	// CountsPools means that this limit on ordinary memory counts hugetlb pages too (memory_hugetlb_accounting).
	CountsPools bool `json:"counts_pools,omitempty"`
}

// Setting is a value for one of the kernel's files.
type Setting struct {
	File  string `json:"file"`
	Value string `json:"value"`
}

// Command is the shell command that makes the setting. The value and the file are the kernel's, and need no quotes.
func (s Setting) Command() string { return "echo " + s.Value + " | sudo tee " + s.File }

// Filesystem describes the place of a file region.
type Filesystem struct {
	Type      string `json:"type"`
	FreeBytes Size   `json:"free_bytes"`
	// Huge is the huge= option of a tmpfs, and PageBytes the page size of a hugetlbfs.
	Huge      string `json:"huge,omitempty"`
	PageBytes Size   `json:"page_bytes,omitempty"`
}

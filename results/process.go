package results

// Process is the memory of a live process.
type Process struct {
	PID        int       `json:"pid"`
	Name       string    `json:"name"`
	Executable string    `json:"executable"` // the path of its program; empty if not known
	Mappings   []Mapping `json:"mappings"`
	Limits     Limits    `json:"limits"`
	// PageTableBytes is the system's own figure; 0 where it gives none.
	PageTableBytes Size `json:"page_table_bytes"`
	// LockedBytes counts against the locked-memory limit. LocksAll means that the process has called mlockall,
	// and so needs a limit as large as its address space, which has been PeakMappedBytes at most.
	LockedBytes     Size `json:"locked_bytes"`
	LocksAll        bool `json:"locks_all"`
	PeakMappedBytes Size `json:"peak_mapped_bytes"`

	// THPDisabled is the flag of prctl(PR_SET_THP_DISABLE).
	THPDisabled bool `json:"thp_disabled"`

	Owner    *Owner   `json:"owner"` // nil if not known
	Software Software `json:"software"`
}

// Owner is the user that a process runs as.
type Owner struct {
	UID    uint32   `json:"uid"`
	Name   string   `json:"name"`   // empty if not known
	Groups []uint32 `json:"groups"` // the primary one first
}

// Software is what manages a process's memory, and so decides how it can be put on large pages.
type Software struct {
	Runtime   Runtime   `json:"runtime,omitempty"`
	Allocator Allocator `json:"allocator,omitempty"`
	// JemallocVariable is the one that this copy of jemalloc reads, such as MALLOC_CONF or JE_MALLOC_CONF.
	JemallocVariable string `json:"jemalloc_variable,omitempty"`
	// OldGlibc means a glibc from before its malloc had a switch for large pages.
	OldGlibc bool `json:"old_glibc,omitempty"`
	// Switches lists those that the process was started with. Nothing else of its environment is kept.
	Switches []Switch `json:"switches,omitempty"`
	// Traits is what else was seen that bears on large pages, such as a version or a collector.
	Traits []Trait `json:"traits,omitempty"`
	// Reserves is what the runtime takes from a hugetlb pool as it starts, used or not. The heap comes first.
	Reserves []Reserve `json:"reserves,omitempty"`
}

// Trait is a fact about an allocator or a runtime, such as "zgc". More are added with each release.
type Trait string

// Switch is a setting that bears on large pages, in the environment or on the command line.
type Switch string

// Some of the switches that pagebench looks for. Each is the text that shows it.
const (
	GoRefusesTHP       Switch = "disablethp=1"
	JemallocRefusesTHP Switch = "thp:never"
	JemallocAdvises    Switch = "thp:always"
	GlibcAdvises       Switch = "glibc.malloc.hugetlb=1"
	PythonUsesMalloc   Switch = "PYTHONMALLOC=malloc"
)

// Has reports whether the process was started with the switch.
func (s Software) Has(wanted Switch) bool {
	for _, present := range s.Switches {
		if present == wanted {
			return true
		}
	}
	return false
}

// Reserve is memory that a runtime maps in one piece.
type Reserve struct {
	Name  string `json:"name"`
	Bytes Size   `json:"bytes"`
	// PoolOnly is set if it stays unused, and so takes no memory unless it comes from a pool.
	PoolOnly bool `json:"pool_only,omitempty"`
}

// Runtime is a language runtime or a server that has its own rules for large pages.
type Runtime string

// Some of the runtimes that pagebench knows. MySQL stands for MariaDB too.
const (
	GoRuntime  Runtime = "go"
	HotSpot    Runtime = "hotspot"
	Memcached  Runtime = "memcached"
	MySQL      Runtime = "mysql"
	NodeJS     Runtime = "node"
	Oracle     Runtime = "oracle"
	PostgreSQL Runtime = "postgresql"
	Python     Runtime = "python"
	Redis      Runtime = "redis"
)

// Allocator is an implementation of malloc.
type Allocator string

// The allocators that pagebench knows.
const (
	Glibc    Allocator = "glibc"
	Jemalloc Allocator = "jemalloc"
	Mimalloc Allocator = "mimalloc"
	Musl     Allocator = "musl"
	TCMalloc Allocator = "tcmalloc"
)

// MappingKind is what a mapping holds.
type MappingKind string

// The kinds.
const (
	HeapMapping        MappingKind = "heap"         // the brk heap
	StackMapping       MappingKind = "stack"        // the main thread's
	ThreadStackMapping MappingKind = "thread-stack" // told by its guard page
	AnonymousMapping   MappingKind = "anonymous"    // other private memory that no file backs
	StaticMapping      MappingKind = "static"       // the program's variables that start at zero
	TextMapping        MappingKind = "text"         // the code of a program or a library
	ProgramText        MappingKind = "program-text" // in a [MappingGroup], the code of the program itself
	FileMapping        MappingKind = "file"
	SharedMapping      MappingKind = "shared" // shared anonymous memory, or a memfd
	SystemVMapping     MappingKind = "system-v"
	KernelMapping      MappingKind = "kernel" // such as the vDSO
)

// Mapping is one accessible range of a process.
type Mapping struct {
	Extent
	Name string      `json:"name"`
	Kind MappingKind `json:"kind"`
	// Object is the same in every mapping of one shared segment or file, and Offset is the place in it.
	Object     string `json:"object"`
	Offset     Size   `json:"offset"`
	Shared     bool   `json:"shared"`
	Writable   bool   `json:"writable"`
	Executable bool   `json:"executable"`
	// Unreserved is set for MAP_NORESERVE. On a pool, such a mapping holds only the pages that it has touched.
	Unreserved bool `json:"unreserved"`
	// Nodes lists the NUMA nodes that a cpuset or a memory policy keeps it to. It is empty if there is no such rule.
	Nodes []int `json:"nodes,omitempty"`
	// Segment is set for shared anonymous and System V memory, which a program can put on a pool.
	Segment bool `json:"segment"`
	// HugetlbPage is the page size of a mapping that is on a pool, and otherwise 0.
	HugetlbPage Size `json:"hugetlb_page"`
	// ResidentBytes is all of it that is in memory, on any page.
	ResidentBytes Size `json:"resident_bytes"`
	// Data is the resident memory on each kind of page, less the clean pages of private file mappings.
	// Memory whose page size the system does not show is under [Default].
	Data map[Pages]Size `json:"data"`
	// Large is the resident memory on each size above the base size, clean pages included.
	Large map[Pages]Size `json:"large,omitempty"`
	// ProportionalBytes is the resident memory, with each page divided among the processes that map it.
	// Pages that the system does not divide so count only if this process alone maps them.
	ProportionalBytes Size `json:"proportional_bytes"`
	// Touched is where pages are resident, rounded out to blocks: what one lowest page table maps.
	Touched []Extent `json:"touched,omitempty"`
	// EdgeBytes goes with Touched. It is the resident memory at the two ends, outside every whole block.
	EdgeBytes Size `json:"edge_bytes,omitempty"`
	// HeldBytes is the unmapped rest of its THP. That is not resident, but the kernel has not freed it. Only root sees it.
	HeldBytes Size `json:"held_bytes,omitempty"`

	// IsLocked means that it has been locked, and LockedBytes is then its resident memory.
	IsLocked    bool `json:"is_locked,omitempty"`
	LockedBytes Size `json:"locked_bytes,omitempty"`
	// ForkedBytes is private memory whose pages another process maps too, as after a fork.
	ForkedBytes Size `json:"forked_bytes,omitempty"`

	Advice      Advice      `json:"advice,omitempty"`
	Eligibility Eligibility `json:"eligibility,omitempty"`
	Tmpfs       *Tmpfs      `json:"tmpfs,omitempty"` // set if the file is on one
}

// Advice is what a program has told Linux about THP for a mapping. It is empty if that is not known.
type Advice string

// The kinds of advice.
const (
	NoAdvice      Advice = "none"
	AdviceFor     Advice = "for"     // MADV_HUGEPAGE
	AdviceAgainst Advice = "against" // MADV_NOHUGEPAGE
)

// Eligibility is Linux's own word on whether a mapping may get THP. It is empty before Linux 5.0.
type Eligibility string

// The two answers.
const (
	Eligible   Eligibility = "yes"
	Ineligible Eligibility = "no"
)

// Tmpfs is a filesystem in memory. Its own option decides on THP for its files.
type Tmpfs struct {
	MountPoint string `json:"mount_point"`
	Huge       string `json:"huge"` // the value of huge=; empty if not known
}

// Extent is a range of addresses.
type Extent struct {
	Start uint64 `json:"start"`
	Bytes Size   `json:"bytes"`
}

// DataBytes returns the sum of Data.
func (m Mapping) DataBytes() (total Size) {
	for _, bytes := range m.Data {
		total += bytes
	}
	return total
}

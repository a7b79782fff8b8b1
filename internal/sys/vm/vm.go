// Package vm is what the back ends have in common: the interface that they fill, and its types.
// Start at [System].
package vm

import (
	"os"
	"syscall"
	"time"
	"unsafe"

	"github.com/pagebench/pagebench/internal/boot"
	"github.com/pagebench/pagebench/internal/inspect/inspected"
	"github.com/pagebench/pagebench/results"
)

// System is one operating system. Its methods return a bare errno where a call failed.
type System interface {
	Host() (results.Host, error)
	PageSizes() ([]results.Pages, error)
	Filesystem(dir string) (results.Filesystem, error)

	Allocate(Request) (Span, func() error, error)
	Advise(Span, results.Pages) error
	AdviseHeap(results.Pages) error
	AdviseStack(results.Pages) error
	Protect(span Span, protection Selection) error
	// Obtained takes the write faults that populated the span, or 0 if nobody counted them.
	Obtained(span Span, faults uint64) (results.Backing, error)

	IsCachedLarge(file *os.File, offset results.Size) (bool, error)
	// CachesLarge tries the filesystem of a file, in the first of the folders that is on it and can be written to.
	CachesLarge(path string, dirs []string) results.Eligibility

	Lock(Span, Selection) error
	LockOnFault(Span) error
	Unlock(Span, Selection) error
	LockAll(Scope, Selection) error
	UnlockAll(Selection) error
	Sync(Span, SyncMode, Selection) error
	Locked(Span) (results.Size, error)

	CPUs() ([]int, error)
	Pin(cpu int) error
	ThreadUsage() (ThreadUsage, error)
	ProcessUsage(pid int) (ProcessUsage, error)
	ProcessStatus(pid int) (ProcessStatus, error)
	Children() func(pid int) []int
	// Controls reads the resource controls of a process, where the system has them.
	Controls(pid int) []results.ResourceControl
	Inspect(pid int, detail Detail) (results.Process, error)
	THPState() THPState
	// PoolUse also brings the host's pools up to date, if they change while it reads.
	PoolUse(host *results.Host) inspected.PoolUse
	NextBoot(host results.Host) boot.NextBoot
	// Populate faults the span in for writing with one call, if the system has such a call.
	Populate(span Span)
	// Collapse puts the spans of another process on THP, and returns the bytes of those that it put there whole.
	Collapse(pid int, spans []Span) (results.Size, error)
	Hold(pid int) (Held, error)
	Stolen(cpu int) time.Duration
	// Shortage returns the counts since boot, or nil if the system keeps none.
	Shortage() *results.Shortage
	PageMoves() *results.PageMoves // likewise
	OOMKills() *uint64             // likewise
	// UpdateMemory reads again what is free on the host and its nodes, and in the cgroups of a process.
	UpdateMemory(host *results.Host, pid int)
	// CountWalks returns the page walks for loads that the calling thread causes during the work.
	CountWalks(work func()) (uint64, error)
	// Fork starts a child that reads the descriptor wait until it ends, and then exits.
	// The child first closes release, the other end of that pipe.
	Fork(wait, release uintptr) (pid int, err error)

	// Hint says, in the system's own terms, what to change after an operation failed.
	Hint(Operation, syscall.Errno) string
}

// Held is another process whose memory can be moved. The public type of that name describes its methods.
type Held interface {
	Blocks() ([]Block, error)
	Collapse(Block) error
	Split(Block) error
	FreeLargePages(node int) uint64
	Close() error
}

// Request asks for memory.
type Request struct {
	Region results.Region
	Pages  results.Pages
	Bytes  results.Size
	Dir    string
	Node   *int
}

// ThreadUsage counts what has happened to the calling thread.
type ThreadUsage struct {
	Faults      uint64
	Preemptions uint64
	CPUTime     time.Duration
}

// ProcessUsage is the memory of a process.
type ProcessUsage struct {
	MappedBytes    results.Size
	LockedBytes    results.Size
	PageTableBytes results.Size
	// The resident memory, by kind.
	PrivateBytes, SharedBytes, FileBytes, HugetlbBytes results.Size
}

// ProcessStatus is what the kernel keeps totals of, and so can tell at once.
type ProcessStatus struct {
	ResidentBytes          results.Size
	CPUTime                time.Duration
	StartTicks             uint64
	Faults                 uint64
	Name                   string
	Parent, Group, Session int
}

// Detail is what to read of a process beside its mappings. Only Linux has any of it.
type Detail struct {
	Placement bool // where every mapping is resident, its nodes, and the process's limits and owner
	Density   bool // where the mappings that could have large pages are resident
	SmallTHP  bool // THP below the largest size
	HeldTHP   bool // THP of which only a part is still mapped
}

// THPState is what bears on a running process's pages, beside the host's switches.
type THPState struct {
	// ScanBytesPerSecond is khugepaged's pace, or 0 if it is not known.
	ScanBytesPerSecond float64
	// HasSmallSizes means that the kernel has THP below the largest size, and SmallInUse that some memory may be on it.
	HasSmallSizes, SmallInUse bool
	// SmallVisible means that this process has the privilege to see it, and any other THP that smaps does not show.
	SmallVisible bool
	// PartlyMapped counts the largest THP on the whole host of which only a part is mapped. Linux says so from 6.12.
	PartlyMapped uint64
	// CompactsLocked and BalancesNodes are vm.compact_unevictable_allowed and kernel.numa_balancing.
	CompactsLocked, BalancesNodes bool
}

// Operation names what failed, for errors and their hints.
type Operation string

// The operations.
const (
	Allocate Operation = "allocate"
	Advise   Operation = "advise"
	Protect  Operation = "make memory executable"
	Verify   Operation = "verify"
	Lock     Operation = "lock"
	Unlock   Operation = "unlock"
	LockAll  Operation = "lock all"
	Sync     Operation = "sync"
	Pin      Operation = "pin"
	Fork     Operation = "fork"
)

// Refusal is an errno with a more exact cause than the system's hint for it.
type Refusal struct {
	Errno syscall.Errno
	Cause string
}

func (r Refusal) Error() string { return r.Cause }
func (r Refusal) Unwrap() error { return r.Errno }

// Span is a range of addresses. They are unsigned: on illumos many lie above 2^63.
type Span struct{ Start, End uintptr }

// SpanOf returns the addresses of the memory.
func SpanOf(memory []byte) Span {
	if len(memory) == 0 {
		return Span{}
	}
	return SpanAt(uintptr(unsafe.Pointer(&memory[0])), results.Size(len(memory)))
}

// SpanAt returns size bytes from start.
func SpanAt(start uintptr, size results.Size) Span { return Span{start, start + uintptr(size)} }

// Everything is the whole address space.
var Everything = Span{0, ^uintptr(0)}

// Len returns the span's length, as system calls take it.
func (s Span) Len() uintptr { return s.End - s.Start }

// Size returns the span's length.
func (s Span) Size() results.Size { return results.Size(s.Len()) }

// Bytes returns the memory, which must not be Go's own.
func (s Span) Bytes() []byte {
	return unsafe.Slice(*(**byte)(unsafe.Pointer(&s.Start)), s.Len())
}

// Within returns the part of the span that lies in other; it is empty if they do not meet.
func (s Span) Within(other Span) Span {
	if other.Start > s.Start {
		s.Start = other.Start
	}
	if other.End < s.End {
		s.End = other.End
	}
	if s.End < s.Start {
		s.End = s.Start
	}
	return s
}

// Inner returns the part of the span that whole, aligned pages of that size can cover. It may be empty.
func (s Span) Inner(size results.Size) Span {
	start := AlignUp(s.Start, size)
	end := AlignDown(s.End, size)
	if start < s.Start || end <= start {
		return Span{s.Start, s.Start}
	}
	return Span{start, end}
}

// AlignedTo reports whether both ends are multiples of size.
func (s Span) AlignedTo(size results.Size) bool {
	return results.Size(s.Start)%size == 0 && results.Size(s.End)%size == 0
}

// AlignUp rounds an address up to a multiple of size.
func AlignUp(address uintptr, size results.Size) uintptr {
	return uintptr(results.Size(address).RoundUp(size))
}

// AlignDown rounds an address down to a multiple of size.
func AlignDown(address uintptr, size results.Size) uintptr {
	return uintptr(results.Size(address).RoundDown(size))
}

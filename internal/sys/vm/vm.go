// Package vm has the types that the back ends have in common. Start at [Span] and [Request].
package vm

import (
	"syscall"
	"time"

	"github.com/pagebench/pagebench/results"
)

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

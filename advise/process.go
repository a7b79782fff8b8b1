package advise

import (
	"os"
	"runtime"
	"time"

	"github.com/pagebench/pagebench/advise/internal/vm"
	"github.com/pagebench/pagebench/results"
)

// Host describes the machine, and what the calling process may do on it.
func Host() (results.Host, error) { return system.Host() }

// PoolUse says who has the pages of the host's hugetlb pools. host is what [Host] returned; its pools are brought up to
// date if they change meanwhile. If the processes do not explain a pool, it attaches System V segments for a moment,
// read-only, to see their page size.
func PoolUse(host *results.Host) results.PoolUse { return system.PoolUse(host) }

// NextBoot says what a reboot would change about the host's large pages. host is what [Host] returned.
func NextBoot(host results.Host) results.NextBoot { return system.NextBoot(host) }

// Filesystem describes the filesystem that holds dir.
func Filesystem(dir string) (results.Filesystem, error) { return system.Filesystem(dir) }

// CPUs lists the processors on which the calling thread may run.
func CPUs() ([]int, error) { return system.CPUs() }

// Pin ties the calling goroutine to its thread and the thread to a processor, until the process ends.
func Pin(cpu int) error {
	runtime.LockOSThread()
	return explain(vm.Pin, 0, system.Pin(cpu))
}

// ThreadUsage counts what has happened to a thread. A system that keeps no count leaves it 0.
type ThreadUsage struct {
	Faults      uint64        // page faults, minor and major
	Preemptions uint64        // involuntary context switches
	CPUTime     time.Duration // in user mode and in the kernel
}

// ReadThreadUsage returns the counts of the calling thread, to which the goroutine must be locked.
func ReadThreadUsage() (ThreadUsage, error) {
	usage, err := system.ThreadUsage()
	return ThreadUsage(usage), err
}

// Stolen returns how long a hypervisor has kept a processor from running, or 0 where that is not known.
//
// Deprecated: It is plumbing between pagebench's own packages. It keeps working, but new programs should not need it.
func Stolen(cpu int) time.Duration { return system.Stolen(cpu) }

// CountShortage does the work, and returns the signs on the whole host that large pages were scarce meanwhile.
// It returns nil where the system does not count them.
//
// Deprecated: It is plumbing between pagebench's own packages. It keeps working, but new programs should not need it.
func CountShortage(work func()) *results.Shortage {
	before := system.Shortage()
	work()
	after := system.Shortage()
	if before == nil || after == nil {
		return nil
	}
	shortage := &results.Shortage{CompactionStalls: after.CompactionStalls - before.CompactionStalls}
	// This count is a difference of two that are read one after the other, so it can seem to fall.
	if after.THPFallbacks > before.THPFallbacks {
		shortage.THPFallbacks = after.THPFallbacks - before.THPFallbacks
	}
	return shortage
}

// OOMKills returns how many processes the host has killed for want of memory since boot, or nil if it does not say.
//
// Deprecated: It is plumbing between pagebench's own packages.
func OOMKills() *uint64 { return system.OOMKills() }

// WithMemoryNow returns the host with the memory that is free now, and with the cgroups of that process.
//
// Deprecated: It is plumbing between pagebench's own packages.
func WithMemoryNow(host results.Host, pid int) results.Host {
	system.UpdateMemory(&host, pid)
	return host
}

// CountPageMoves does the work, and returns what the kernel did to pages on the whole host meanwhile.
// It returns nil where the system does not count that.
//
// Deprecated: It is plumbing between pagebench's own packages. It keeps working, but new programs should not need it.
func CountPageMoves(work func()) *results.PageMoves {
	before := system.PageMoves()
	work()
	after := system.PageMoves()
	if before == nil || after == nil {
		return nil
	}
	return &results.PageMoves{
		Compacted: after.Compacted - before.Compacted,
		Migrated:  after.Migrated - before.Migrated,
		Sampled:   after.Sampled - before.Sampled,
		Collapsed: after.Collapsed - before.Collapsed,
	}
}

// CountWalks returns the page walks that the loads of the work cause, if the processor counts them.
// The goroutine must be locked to its thread. After an error the work may not have run.
//
// Deprecated: It is plumbing between pagebench's own packages. It keeps working, but new programs should not need it.
func CountWalks(work func()) (uint64, error) { return system.CountWalks(work) }

// ProcessUsage is the memory of a process.
//
// Deprecated: It is plumbing between pagebench's own packages. It keeps working, but new programs should not need it.
type ProcessUsage struct {
	MappedBytes    results.Size
	LockedBytes    results.Size
	PageTableBytes results.Size // 0 where the system does not say
	// The resident memory, by kind.
	PrivateBytes, SharedBytes, FileBytes, HugetlbBytes results.Size
}

// ProcessStatus is what can be learnt of a process without slowing it.
//
// Deprecated: It is plumbing between pagebench's own packages. It keeps working, but new programs should not need it.
type ProcessStatus struct {
	ResidentBytes results.Size
	CPUTime       time.Duration // its own, and that of the children that it has waited for
	// StartTicks tells the process from a later one with the same number.
	StartTicks             uint64
	Faults                 uint64 // its own, minor and major; 0 outside Linux
	Name                   string
	Parent, Group, Session int
}

// ReadProcessStatus fails for a process that has ended, even if nobody has waited for it yet.
//
// Deprecated: It is plumbing between pagebench's own packages. It keeps working, but new programs should not need it.
func ReadProcessStatus(pid int) (ProcessStatus, error) {
	status, err := system.ProcessStatus(pid)
	return ProcessStatus(status), err
}

// ReadProcessUsage returns the memory of a process, or of the calling one for 0.
// On illumos and Solaris that visits every page, and the process stalls meanwhile.
//
// Deprecated: It is plumbing between pagebench's own packages. It keeps working, but new programs should not need it.
func ReadProcessUsage(pid int) (ProcessUsage, error) {
	if pid == 0 {
		pid = os.Getpid()
	}
	usage, err := system.ProcessUsage(pid)
	return ProcessUsage(usage), err
}

// Snapshot is a real fork of the process, without exec. The child only sleeps, holding its
// copy-on-write view of memory, until Close or until the parent ends.
//
// Deprecated: It is plumbing between pagebench's own packages. It keeps working, but new programs should not need it.
type Snapshot struct {
	wait, release *os.File
	pid           int
}

// NewSnapshot prepares a snapshot, so that [Snapshot.Fork] does nothing but fork.
//
// Deprecated: It is plumbing between pagebench's own packages. It keeps working, but new programs should not need it.
func NewSnapshot() (*Snapshot, error) {
	wait, release, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	return &Snapshot{wait: wait, release: release}, nil
}

// Fork starts the child and returns its process id. Call it once.
func (s *Snapshot) Fork() (pid int, err error) {
	s.pid, err = system.Fork(s.wait.Fd(), s.release.Fd())
	return s.pid, explain(vm.Fork, 0, err)
}

// Close ends the child and waits for it.
func (s *Snapshot) Close() error {
	s.wait.Close()
	s.release.Close()
	if s.pid == 0 {
		return nil
	}
	child, err := os.FindProcess(s.pid)
	s.pid = 0
	if err != nil {
		return err
	}
	// A later snapshot holds a copy of the pipe, so closing it may not be enough.
	_ = child.Kill()
	_, err = child.Wait()
	return err
}

// Package sys is the operating system that pagebench runs on. Start at [Native].
package sys

import (
	"os"
	"runtime"
	"time"

	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

// Host describes the machine, and what the calling process may do on it.
func Host() (results.Host, error) { return Native.Host() }

// Filesystem describes the filesystem that holds dir.
func Filesystem(dir string) (results.Filesystem, error) { return Native.Filesystem(dir) }

// CPUs lists the processors on which the calling thread may run.
func CPUs() ([]int, error) { return Native.CPUs() }

// Pin ties the calling goroutine to its thread and the thread to a processor, until the process ends.
func Pin(cpu int) error {
	runtime.LockOSThread()
	return Explain(vm.Pin, 0, Native.Pin(cpu))
}

// ReadThreadUsage returns the counts of the calling thread, to which the goroutine must be locked.
func ReadThreadUsage() (vm.ThreadUsage, error) {
	return Native.ThreadUsage()
}

// Stolen returns how long a hypervisor has kept a processor from running, or 0 where that is not known.
func Stolen(cpu int) time.Duration { return Native.Stolen(cpu) }

// CountShortage does the work, and returns the signs on the whole host that large pages were scarce meanwhile.
// It returns nil where the system does not count them.
func CountShortage(work func()) *results.Shortage {
	before := Native.Shortage()
	work()
	after := Native.Shortage()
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
func OOMKills() *uint64 { return Native.OOMKills() }

// WithMemoryNow returns the host with the memory that is free now, and with the cgroups of that process.
func WithMemoryNow(host results.Host, pid int) results.Host {
	Native.UpdateMemory(&host, pid)
	return host
}

// CountPageMoves does the work, and returns what the kernel did to pages on the whole host meanwhile.
// It returns nil where the system does not count that.
func CountPageMoves(work func()) *results.PageMoves {
	before := Native.PageMoves()
	work()
	after := Native.PageMoves()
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
func CountWalks(work func()) (uint64, error) { return Native.CountWalks(work) }

// ReadProcessStatus fails for a process that has ended, even if nobody has waited for it yet.
func ReadProcessStatus(pid int) (vm.ProcessStatus, error) {
	return Native.ProcessStatus(pid)
}

// ReadProcessUsage returns the memory of a process, or of the calling one for 0.
// On illumos and Solaris that visits every page, and the process stalls meanwhile.
func ReadProcessUsage(pid int) (vm.ProcessUsage, error) {
	if pid == 0 {
		pid = os.Getpid()
	}
	return Native.ProcessUsage(pid)
}

// Snapshot is a real fork of the process, without exec. The child only sleeps, holding its
// copy-on-write view of memory, until Close or until the parent ends.
type Snapshot struct {
	wait, release *os.File
	pid           int
}

// NewSnapshot prepares a snapshot, so that [Snapshot.Fork] does nothing but fork.
func NewSnapshot() (*Snapshot, error) {
	wait, release, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	return &Snapshot{wait: wait, release: release}, nil
}

// Fork starts the child and returns its process id. Call it once.
func (s *Snapshot) Fork() (pid int, err error) {
	s.pid, err = Native.Fork(s.wait.Fd(), s.release.Fd())
	return s.pid, Explain(vm.Fork, 0, err)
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

// Prefault makes the first writes to the memory quicker, where the system can bring in all its pages
// with one call. They get the same page sizes as they would by faults. It may bring in none.
func Prefault(memory []byte) {
	Native.Populate(vm.SpanOf(memory))
}

// SetExecutable switches whole pages of a [results.Text] region between executable and writable.
// They start writable, and are never both.
func SetExecutable(memory []byte, executable bool) error {
	protection := vm.Read | vm.Write
	if executable {
		protection = vm.Read | vm.Exec
	}
	return Explain(vm.Protect, 0, Native.Protect(vm.SpanOf(memory), protection))
}

// Descendants lists the children of a process, their children, and so on.
// On illumos and Solaris, a process that ctrun started keeps the orphans of its contract as its children.
func Descendants(pid int) []int {
	childrenOf := Native.Children()
	found := []int{pid}
	seen := map[int]bool{pid: true}
	for i := 0; i < len(found); i++ {
		for _, child := range childrenOf(found[i]) {
			if !seen[child] {
				found = append(found, child)
				seen[child] = true
			}
		}
	}
	return found[1:]
}

// IsCachedLarge reports whether a mapping of the file would get the largest THP at that offset, which is a multiple
// of that size. It reads that part into the cache if it is not there. Only Linux has such pages.
func IsCachedLarge(file *os.File, offset results.Size) (bool, error) {
	return Native.IsCachedLarge(file, offset)
}

// Collapse moves the private and shared memory of another process onto THP, whatever the host's settings say.
// It returns the bytes that it knows to be there now. The process stalls while its pages are copied, and each block
// that it has touched becomes wholly resident. It needs Linux 6.1 and CAP_SYS_NICE.
func Collapse(pid int) (results.Size, error) {
	process, err := Native.Inspect(pid, vm.Detail{Density: true})
	if err != nil {
		return 0, err
	}
	var spans []vm.Span
	for _, mapping := range process.Mappings {
		isFile := mapping.Kind == results.TextMapping || mapping.Kind == results.FileMapping
		if isFile || mapping.HugetlbPage > 0 || mapping.Advice == results.AdviceAgainst {
			continue
		}
		whole := vm.SpanAt(uintptr(mapping.Start), mapping.Bytes)
		for _, touched := range mapping.Touched {
			spans = append(spans, vm.SpanAt(uintptr(touched.Start), touched.Bytes).Within(whole))
		}
	}
	return Native.Collapse(pid, spans)
}

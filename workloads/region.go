package workloads

import (
	"errors"
	"syscall"
	"time"

	"github.com/pagebench/pagebench/advise"
	"github.com/pagebench/pagebench/internal/sys"
	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
	"github.com/pagebench/pagebench/workloads/internal/clock"
)

// system is what the workloads ask of the operating system about their own thread, to which the goroutine is locked.
var system interface {
	ThreadUsage() (vm.ThreadUsage, error)
	Stolen(cpu int) time.Duration
	// CountWalks returns the page walks that the loads of the work cause. After an error the work may not have run.
	CountWalks(work func()) (uint64, error)
	// Populate brings in the pages that faults would, with one call. It may bring in none.
	Populate(vm.Span)
} = sys.Native

// usualCacheLine is assumed where the host does not say. It is right on x86-64, SPARC and nearly every Arm.
const usualCacheLine = 64

// region is the memory of a trial, with what is known of it.
type region struct {
	Spec
	allocation *advise.Memory
	memory     []byte
	basePage   results.Size
	line       results.Size
	clockCost  time.Duration
	threads    *threadGroup
	// home is the node that the memory must be on, even where it could not be bound there; nil for any.
	home *int

	populated bool
	faults    uint64           // the write faults that populated it; 0 if not counted
	latest    *results.Backing // the last check of its page size
	worst     *results.Backing // the check that showed least of the requested size

	walksError error // why page walks were not counted

	// samples are the figures of the running workload.
	samples []results.Sample
	steps   *results.Jitter // those of a jitter workload
	// skipFinalCheck is set by a workload after which the page size must not be checked again,
	// because it has just done so itself, or because it splits or drops the pages on purpose.
	skipFinalCheck bool
}

func newRegion(spec Spec) *region {
	r := &region{Spec: spec.WithDefaults(), basePage: spec.Host.BasePageBytes, line: spec.Host.CacheLineBytes,
		clockCost: clock.Cost()}
	if r.line == 0 {
		r.line = usualCacheLine
	}
	if r.LockBytes == 0 {
		r.LockBytes = spec.Arm.RegionBytes
	}
	r.home = spec.Node
	if r.home != nil && isBindingForbidden(*r.home, r.basePage) {
		r.Node = nil // The kernel prefers the thread's own node anyway, and the outcome is checked.
	}
	return r
}

// isBindingForbidden is true in most containers, whose filter refuses mbind.
func isBindingForbidden(node int, basePage results.Size) bool {
	probe, err := advise.Allocate(advise.Request{Region: results.Mmap, Pages: results.Default, Bytes: basePage, Node: &node})
	if err == nil {
		_ = probe.Close() // It is one untouched page.
	}
	return errors.Is(err, syscall.EPERM) || errors.Is(err, syscall.ENOSYS)
}

func (r *region) allocate(request advise.Request) error {
	allocation, err := advise.Allocate(request)
	if err != nil {
		return err
	}
	r.allocation = allocation
	r.memory = allocation.Bytes
	return nil
}

func (r *region) close() {
	if r.threads != nil {
		r.threads.stop()
	}
	if r.allocation != nil {
		_ = r.allocation.Close() // The figures stand, and the end of the process frees it anyway.
	}
}

// measure runs a workload between two checks of the page size, and marks its samples with the worse.
func (r *region) measure(workload definition) error {
	r.samples = nil
	r.skipFinalCheck = false
	if err := r.prepare(workload); err != nil {
		return err
	}
	before := r.latest
	if err := r.survivingFaults(func() error { return workload.run(r) }); err != nil {
		return err
	}
	if !r.skipFinalCheck {
		if err := r.checkPageSize(); err != nil {
			return err
		}
	}
	r.markSamples(workload.name, r.worse(before, r.latest))
	return nil
}

// prepare brings the threads and the memory into the state from which the workload starts.
func (r *region) prepare(workload definition) error {
	if r.threads == nil {
		threads, err := newThreadGroup(r.CPUs[1:])
		if err != nil {
			return err
		}
		r.threads = threads
	}
	if r.allocation == nil && !workload.has(NeedsNewMapping) {
		if err := r.allocate(r.Request()); err != nil {
			return err
		}
	}
	if !r.populated && !workload.has(NeedsUntouched) && !workload.has(timesFirstWrite) {
		return r.survivingFaults(r.populate)
	}
	return nil
}

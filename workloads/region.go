package workloads

import (
	"errors"
	"math"
	"runtime"
	"runtime/debug"
	"time"

	"github.com/pagebench/pagebench/advise"
	"github.com/pagebench/pagebench/results"
	"github.com/pagebench/pagebench/workloads/internal/clock"
	"github.com/pagebench/pagebench/workloads/internal/loops"
)

// region is the memory of a trial, with what is known of it.
type region struct {
	Spec
	allocation *advise.Memory
	memory     []byte
	basePage   results.Size
	line       results.Size
	clockCost  time.Duration
	crew       *crew

	populated bool
	faults    uint64           // the write faults that populated it; 0 if not counted
	latest    *results.Backing // the last look at it
	worst     *results.Backing // the look that showed least of the requested size

	// The running workload's figures, and whether it has left the region unfit for another look.
	samples  []results.Sample
	disturbs bool
}

func newRegion(spec Spec) *region {
	r := &region{Spec: spec, basePage: spec.Host.BasePageBytes, line: spec.Host.CacheLineBytes, clockCost: clock.Cost()}
	if r.line == 0 {
		r.line = 64 // The host does not say, and it is so on x86-64, SPARC and nearly every Arm.
	}
	if r.LockBytes == 0 {
		r.LockBytes = spec.Arm.RegionBytes
	}
	return r
}

func (r *region) allocate(request advise.Request) (err error) {
	r.allocation, err = advise.Allocate(request)
	if err == nil {
		r.memory = r.allocation.Bytes
	}
	return err
}

func (r *region) close() {
	if r.crew != nil {
		r.crew.dismiss()
	}
	if r.allocation != nil {
		_ = r.allocation.Close() // The figures stand, and the end of the process frees it anyway.
	}
}

// measure runs a workload between two looks at the pages, and marks its samples with the worse.
func (r *region) measure(workload definition) (err error) {
	r.samples = nil
	r.disturbs = false
	if r.crew == nil {
		r.crew, err = newCrew(r.CPUs[1:])
		if err != nil {
			return err
		}
	}
	if r.allocation == nil && workload.name != results.LockAllFuture {
		if err := r.allocate(r.Request()); err != nil {
			return err
		}
	}
	if !r.populated && workload.from != untouched && workload.name != results.Touch {
		if err := r.survivingFaults(r.populate); err != nil {
			return err
		}
	}
	before := r.latest
	if err := r.survivingFaults(func() error { return workload.run(r) }); err != nil {
		return err
	}
	if !r.disturbs {
		if err := r.look(); err != nil {
			return err
		}
	}
	seen := r.worse(before, r.latest)
	for i := range r.samples {
		// Rounded down, so that a share never passes the threshold by rounding.
		r.samples[i].Obtained = math.Floor(seen.Share(r.Arm.Pages)*1e4) / 1e4
		r.samples[i].Workload = workload.name
		r.samples[i].Evidence = seen.Evidence
	}
	return nil
}

// look asks the system what backs the region now.
func (r *region) look() error {
	backing, err := advise.Obtained(r.memory, r.faults)
	if err != nil {
		return err
	}
	r.populated = true
	r.latest = &backing
	r.worst = r.worse(r.worst, r.latest)
	return nil
}

func (r *region) worse(earlier, later *results.Backing) *results.Backing {
	if earlier != nil && earlier.Share(r.Arm.Pages) < later.Share(r.Arm.Pages) {
		return earlier
	}
	return later
}

// largestPage returns the largest page seen in the region.
func (r *region) largestPage() results.Size {
	largest := r.basePage
	for pages := range r.latest.Mix {
		if pages.Size() > largest {
			largest = pages.Size()
		}
	}
	return largest
}

// populate writes to every base page, untimed.
func (r *region) populate() error {
	if _, err := r.writeCountingFaults(r.memory, r.basePage); err != nil {
		return err
	}
	return r.look()
}

func (r *region) writeCountingFaults(memory []byte, step results.Size) (took time.Duration, err error) {
	loops.Write(make([]byte, 1), 1) // The first run of the code may itself fault.
	faults, err := countFaults(func() { took = loops.Write(memory, int(step)) })
	r.faults += faults
	return r.net(took, 1), err
}

func countFaults(work func()) (uint64, error) {
	runtime.Gosched() // A fresh time slice, so that the runtime does not interrupt short work.
	before, err := advise.ReadThreadUsage()
	if err != nil {
		return 0, err
	}
	work()
	after, err := advise.ReadThreadUsage()
	return after.Faults - before.Faults, err
}

// errFault stands for a memory fault in the region, until survivingFaults gives it a cause.
var errFault = errors.New("memory fault")

func catchingFaults(work func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if caught := recover(); caught != nil {
			if _, isFault := caught.(interface{ Addr() uintptr }); !isFault {
				panic(caught)
			}
			err = errFault
		}
	}()
	return work()
}

// survivingFaults turns the SIGBUS by which a system refuses a page into an error with its cause.
func (r *region) survivingFaults(work func() error) error {
	err := catchingFaults(work)
	switch {
	case !errors.Is(err, errFault):
		return err
	case r.Arm.Pages.Mechanism() == results.Hugetlb:
		return errors.New("the kernel refused a hugetlb page at the first write (SIGBUS): a hugetlb cgroup limit is " +
			"reached, or the NUMA nodes that this process may use have no free page; `pagebench host` shows both")
	case r.Arm.Region == results.File:
		return errors.New("the kernel refused a page of the file (SIGBUS): the filesystem or the quota is full; choose another --dir")
	}
	return errors.New("the kernel refused a page of the region at the first write; check the limits in `pagebench host`")
}

// net takes the cost of the clock readings out of an interval, leaving at least a nanosecond.
func (r *region) net(took time.Duration, readings int) time.Duration {
	took -= time.Duration(readings) * r.clockCost
	if took < 1 {
		return 1
	}
	return took
}

// timeCall times one system call.
func (r *region) timeCall(call func() error) (time.Duration, error) {
	runtime.Gosched()
	start := clock.Now()
	err := call()
	return r.net(clock.Now()-start, 1), err
}

func (r *region) record(metric results.Metric, workingSet results.Size, value float64, unit results.Unit) {
	if unit != results.Bytes && value > 0 {
		// Six digits are beyond any timing here, and keep the run file short.
		scale := math.Pow(10, 5-math.Floor(math.Log10(value)))
		value = math.Round(value*scale) / scale
	}
	r.samples = append(r.samples, results.Sample{Metric: metric, WorkingSetBytes: workingSet, Value: value, Unit: unit})
}

func (r *region) recordPerGiB(metric results.Metric, bytes results.Size, took time.Duration) {
	r.record(metric, bytes, msPerGiB(float64(took), bytes), results.MsPerGiB)
}

func (r *region) recordMicroseconds(metric results.Metric, bytes results.Size, took time.Duration) {
	r.record(metric, bytes, float64(took)/float64(time.Microsecond), results.Microseconds)
}

func msPerGiB(nanoseconds float64, bytes results.Size) float64 {
	return nanoseconds / float64(time.Millisecond) * float64(results.GiB) / float64(bytes)
}

// qualify keeps the workload's figures so far from being judged against others.
func (r *region) qualify(caveat string) {
	for i := range r.samples {
		r.samples[i].Caveat = caveat
	}
}

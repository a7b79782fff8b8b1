package workloads

import (
	"errors"
	"runtime"
	"runtime/debug"
	"time"

	"github.com/pagebench/pagebench/results"
	"github.com/pagebench/pagebench/workloads/internal/loops"
)

// writeCountingFaults times one write in each step of the memory, and adds its page faults to the region's.
func (r *region) writeCountingFaults(memory []byte, step results.Size) (took time.Duration, err error) {
	loops.Write(make([]byte, 1), 1) // The first run of the code may itself fault.
	faults, err := countFaults(func() { took = loops.Write(memory, int(step)) })
	r.faults += faults
	return r.net(took, 1), err
}

// countFaults returns the page faults of the calling thread during the work.
func countFaults(work func()) (uint64, error) {
	runtime.Gosched() // A fresh time slice, so that the runtime does not interrupt short work.
	before, err := system.ThreadUsage()
	if err != nil {
		return 0, err
	}
	work()
	after, err := system.ThreadUsage()
	return after.Faults - before.Faults, err
}

// errFault stands for a memory fault in the region, until survivingFaults gives it a cause.
var errFault = errors.New("memory fault")

// catchingFaults returns errFault if the work dies of a SIGBUS or SIGSEGV.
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
		return errors.New("the kernel refused a hugetlb page at the first write (SIGBUS): " +
			"a cgroup's limit on hugetlb or on all memory is reached, " +
			"or the NUMA nodes that this process may use have no free page; `pagebench host` shows both")
	case r.Arm.Region == results.File:
		return errors.New("the kernel refused a page of the file (SIGBUS): " +
			"the filesystem or the quota is full; choose another --dir")
	}
	return errors.New("the kernel refused a page of the region at the first write; check the limits in `pagebench host`")
}

//go:build !windows

package supervise

import (
	"syscall"
	"time"

	"github.com/pagebench/pagebench/results"
)

// cost is what processes have used. illumos and Solaris keep only the time.
type cost struct {
	cpu    time.Duration
	faults uint64
	// peak is the most memory that the largest of them held.
	peak results.Size
}

// costs has the parts from which each system works out the cost of a run.
type costs struct{ prepare, command, survivors, cleanup cost }

func costOf(usage syscall.Rusage) cost {
	return cost{
		cpu:    time.Duration(usage.Utime.Nano() + usage.Stime.Nano()),
		faults: uint64(usage.Minflt + usage.Majflt),
		peak:   results.Size(usage.Maxrss) * results.KiB,
	}
}

func (c cost) minus(part cost) cost {
	return cost{cpu: c.cpu - part.cpu, faults: c.faults - part.faults}
}

// childrensCost is that of all children that have been waited for.
func childrensCost() (cost, error) {
	var usage syscall.Rusage
	err := syscall.Getrusage(syscall.RUSAGE_CHILDREN, &usage)
	return costOf(usage), err
}

// reapedMeanwhile has the status of each child that ended or stopped while another was waited for.
// It is used only while a command is waited for, or between commands, and so never by two goroutines at once.
var reapedMeanwhile = map[int]syscall.WaitStatus{}

// statusOf returns how a child has ended or stopped, without waiting.
func statusOf(pid int) (status syscall.WaitStatus, hasChanged bool) {
	if status, wasReaped := reapedMeanwhile[pid]; wasReaped {
		return status, true
	}
	changed, _ := syscall.Wait4(pid, &status, syscall.WNOHANG|syscall.WUNTRACED, nil)
	return status, changed == pid
}

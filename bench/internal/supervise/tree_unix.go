//go:build !windows

package supervise

import (
	"os"
	"syscall"
	"time"

	"github.com/pagebench/pagebench/advise"
	"github.com/pagebench/pagebench/results"
)

// Abandon ends the tree and lets nothing start again, for a process that is about to exit.
func Abandon() {
	abandonServer()
	starting.Lock()
	killDescendants()
}

func endTree() {
	starting.Lock()
	defer starting.Unlock()
	killDescendants()
}

// killDescendants kills every descendant. It repeats until none is alive, since one may have started another.
func killDescendants() {
	for deadline := time.Now().Add(10 * time.Second); time.Now().Before(deadline); time.Sleep(time.Millisecond) {
		alive := false
		for _, pid := range advise.Descendants(os.Getpid()) {
			_, ended := advise.ReadProcessStatus(pid)
			alive = alive || ended == nil
			_ = syscall.Kill(pid, syscall.SIGKILL) // It may have just ended.
		}
		if !alive {
			return
		}
	}
}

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
// Only the thread that runs the job uses it.
var reapedMeanwhile = map[int]syscall.WaitStatus{}

// statusOf returns how a child has ended or stopped, without waiting.
func statusOf(pid int) (status syscall.WaitStatus, hasChanged bool) {
	if status, wasReaped := reapedMeanwhile[pid]; wasReaped {
		return status, true
	}
	changed, _ := syscall.Wait4(pid, &status, syscall.WNOHANG|syscall.WUNTRACED, nil)
	return status, changed == pid
}

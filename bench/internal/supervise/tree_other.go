//go:build !linux && !windows

package supervise

import (
	"errors"
	"os"
	"syscall"

	"github.com/pagebench/pagebench/internal/sys"
)

// becomeSupervisor has nothing to do. Orphans go to init here, and are found by their process contract.
func becomeSupervisor() error { return nil }

// Only Linux has THP, and only there do a server and its load get processors of their own.
func forbidTHP() (undo func() error, err error) { return func() error { return nil }, nil }
func keepTo([]int) error                        { return nil }

// ForbiddingWrapper is for Linux only.
var ForbiddingWrapper []string

func attributes() *syscall.SysProcAttr { return &syscall.SysProcAttr{Setpgid: true} }

// waitFor names the process, because libc's wait4 here reads -1 as process group 1. It does not use the usage that
// wait4 returns either, which has only the two times, in whole ticks.
func waitFor(pid int) (status syscall.WaitStatus, spent cost, err error) {
	before, err := childrensCost()
	if err != nil {
		return status, spent, err
	}
	for {
		_, err = syscall.Wait4(pid, &status, syscall.WUNTRACED, nil)
		isPaused := err == nil && status.Stopped() && !waitsForTerminal(status)
		if !errors.Is(err, syscall.EINTR) && !isPaused {
			break
		}
	}
	if err != nil {
		return status, spent, err
	}
	after, err := childrensCost()
	return status, after.minus(before), err
}

// survivorsCost is the cost so far of what is still running, such as a server that --prepare started.
// It must be read now, because init will reap those processes, and this one cannot wait for that.
func survivorsCost() (spent cost) {
	for _, survivor := range sys.Descendants(os.Getpid()) {
		running, _ := sys.ReadProcessStatus(survivor) // It may have just ended.
		spent.cpu += running.CPUTime
	}
	return spent
}

// totalCost has the orphans that ended during the command too: when init reaps one, the kernel credits its time
// to the nearest living ancestor, and so it is in the command's cost.
func totalCost(spent costs) (cost, error) {
	return cost{cpu: spent.command.cpu + spent.survivors.cpu}, nil
}

package supervise

import (
	"errors"
	"fmt"
	"runtime"
	"syscall"
	"time"
)

// The options of prctl.
const (
	setChildSubreaper = 36
	setTHPDisable     = 41
)

// becomeSupervisor sets the THP flag on this process, because a child shares its memory until exec.
func becomeSupervisor(forbidTHP bool) error {
	runtime.LockOSThread() // The death signal follows the thread that starts a child.
	options := []uintptr{setChildSubreaper}
	if forbidTHP {
		options = append(options, setTHPDisable)
	}
	for _, option := range options {
		if result, _, errno := syscall.RawSyscall6(syscall.SYS_PRCTL, option, 1, 0, 0, 0, 0); result != 0 {
			return fmt.Errorf("prctl %d: %w", option, errno)
		}
	}
	return nil
}

// ForbiddingWrapper is a command that runs another without THP. No shell tool makes that call, but nearly every
// host has perl.
var ForbiddingWrapper = []string{
	"perl", "-e", fmt.Sprintf("syscall(%d, %d, 1, 0, 0, 0) or exec @ARGV; exit 126", syscall.SYS_PRCTL, setTHPDisable), "--",
}

func attributes() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
}

// waitFor waits for the process to end. It also reaps any orphan that ends meanwhile, because the program
// may be waiting for that orphan to disappear.
func waitFor(pid int) (syscall.WaitStatus, cost, error) {
	for {
		var status syscall.WaitStatus
		var usage syscall.Rusage
		ended, err := syscall.Wait4(anyChild, &status, 0, &usage)
		if ended == pid || err != nil && !errors.Is(err, syscall.EINTR) {
			return status, costOf(usage), err
		}
	}
}

const anyChild = -1

// survivorsCost need not read anything, since totalCost will have them.
func survivorsCost() cost { return cost{} }

// totalCost is called once the tree has been killed. A server that --prepare left running has been adopted,
// so it is in the total for all children as soon as it is reaped.
func totalCost(spent costs) (cost, error) {
	const patience = 2 * time.Second
	for deadline := time.Now().Add(patience); time.Now().Before(deadline); {
		ended, err := syscall.Wait4(anyChild, nil, syscall.WNOHANG, nil)
		if errors.Is(err, syscall.ECHILD) {
			break
		}
		if ended == 0 {
			time.Sleep(time.Millisecond)
		}
	}
	total, err := childrensCost()
	return total.minus(spent.prepare).minus(spent.cleanup), err
}

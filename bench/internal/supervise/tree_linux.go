package supervise

import (
	"errors"
	"fmt"
	"math/bits"
	"runtime"
	"syscall"
	"time"
	"unsafe"
)

// The options of prctl.
const (
	setChildSubreaper = 36
	setTHPDisable     = 41
	getTHPDisable     = 42
)

func prctl(option uintptr, value, flags uintptr) (uintptr, error) {
	result, _, errno := syscall.RawSyscall6(syscall.SYS_PRCTL, option, value, flags, 0, 0, 0)
	if errno != 0 {
		return 0, fmt.Errorf("prctl %d: %w", option, errno)
	}
	return result, nil
}

func becomeSupervisor() error {
	runtime.LockOSThread() // The death signal and the processors follow the thread that starts a child.
	_, err := prctl(setChildSubreaper, 1, 0)
	return err
}

// forbidTHP sets the flag on this process, because a child shares its memory until exec.
// It returns a function that puts back the flag that this process had.
func forbidTHP() (undo func() error, err error) {
	before, err := prctl(getTHPDisable, 0, 0)
	if err == nil {
		_, err = prctl(setTHPDisable, 1, 0)
	}
	return func() error {
		_, err := prctl(setTHPDisable, before&1, before&^1)
		return err
	}, err
}

// keepTo restricts this thread, and so the next children, to those processors. It does nothing if there are none.
func keepTo(cpus []int) error {
	if len(cpus) == 0 {
		return nil
	}
	var mask [8192 / bits.UintSize]uint
	for _, cpu := range cpus {
		mask[cpu/bits.UintSize] |= 1 << uint(cpu%bits.UintSize)
	}
	_, _, errno := syscall.RawSyscall(syscall.SYS_SCHED_SETAFFINITY, 0, unsafe.Sizeof(mask), uintptr(unsafe.Pointer(&mask)))
	if errno != 0 {
		return fmt.Errorf("cannot keep to the processors %v: %w", cpus, errno)
	}
	return nil
}

// ForbiddingWrapper is a command that runs another without THP. No shell tool makes that call, but nearly every
// host has perl.
var ForbiddingWrapper = []string{
	"perl", "-e", fmt.Sprintf("syscall(%d, %d, 1, 0, 0, 0) or exec @ARGV; exit 126", syscall.SYS_PRCTL, setTHPDisable), "--",
}

// attributes asks a command to end if the supervisor is killed.
func attributes() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGTERM}
}

// waitFor waits for the process to end, or to be stopped for using the terminal. It also reaps any orphan
// that ends meanwhile, because the program may be waiting for that one to be gone.
func waitFor(pid int) (syscall.WaitStatus, cost, error) {
	for {
		var status syscall.WaitStatus
		var usage syscall.Rusage
		ended, err := syscall.Wait4(anyChild, &status, syscall.WUNTRACED, &usage)
		if err != nil && !errors.Is(err, syscall.EINTR) {
			return status, cost{}, err
		}
		if err != nil || status.Stopped() && !waitsForTerminal(status) {
			continue
		}
		if ended == pid {
			return status, costOf(usage), nil
		}
		reapedMeanwhile[ended] = status
	}
}

const anyChild = -1

// survivorsCost need not read anything, since totalCost will have them.
func survivorsCost() cost { return cost{} }

// totalCost is called once the tree has ended. A server that --prepare left running has been adopted,
// so it is in the total for all children as soon as it is reaped.
func totalCost(spent costs) (cost, error) {
	const timeout = 2 * time.Second
	for deadline := time.Now().Add(timeout); time.Now().Before(deadline); {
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

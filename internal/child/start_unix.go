//go:build !windows

package child

import (
	"math"
	"os"
	"os/exec"
	"runtime"
	"sync"
	"syscall"
)

var limitInUse sync.Mutex

// start gives the child a process group of its own, so that Ctrl-C reaches only the parent.
// The stack limit must be in force at exec, when the address space is laid out.
func start(command *exec.Cmd, job Job) error {
	command.SysProcAttr = attributes()
	if job.Supervisor != nil {
		command.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	}
	if job.Mounts && os.Geteuid() != 0 {
		allowMounts(command.SysProcAttr)
	}
	limitInUse.Lock()
	defer limitInUse.Unlock()
	var usual syscall.Rlimit
	if err := syscall.Getrlimit(syscall.RLIMIT_STACK, &usual); err != nil {
		return err
	}
	if usual.Cur < uint64(job.StackLimit) {
		raised := usual
		// glibc gives every thread a stack the size of the limit, unless there is none.
		raised.Cur = uint64(job.StackLimit)
		if runtime.GOOS == "linux" && usual.Max == math.MaxUint64 {
			raised.Cur = usual.Max
		}
		if err := syscall.Setrlimit(syscall.RLIMIT_STACK, &raised); err != nil {
			return err
		}
		defer func() { _ = syscall.Setrlimit(syscall.RLIMIT_STACK, &usual) }() // Lowering cannot fail.
	}
	return command.Start()
}

func killGroup(leader *os.Process) { _ = syscall.Kill(-leader.Pid, syscall.SIGKILL) } // It may have just ended.

package supervise

import (
	"fmt"
	"runtime"
	"syscall"
)

const adoptsOrphans = true

// becomeSupervisor sets the THP flag on this process, because a child shares its memory until exec.
func becomeSupervisor(forbidTHP bool) error {
	const (
		setChildSubreaper = 36
		setTHPDisable     = 41
	)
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

func attributes() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
}

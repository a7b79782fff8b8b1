package child

import "syscall"

// executable is this very program, even if its file has been replaced since the run began.
func executable() (string, error) { return "/proc/self/exe", nil }

// attributes also ends a child that is stopped, and so cannot notice that its parent is gone.
func attributes() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
}

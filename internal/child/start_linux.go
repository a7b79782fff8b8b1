package child

import (
	"os"
	"syscall"
)

// executable is this very program, even if its file has been replaced since the run began.
func executable() (string, error) { return "/proc/self/exe", nil }

// attributes also ends a child that is stopped, and so cannot notice that its parent is gone.
func attributes() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
}

// allowMounts keeps the user's own numbers, so that the program finds the same user, home and rights.
func allowMounts(settings *syscall.SysProcAttr) {
	const capSysAdmin = 21
	settings.Cloneflags = syscall.CLONE_NEWUSER
	settings.UidMappings = []syscall.SysProcIDMap{{ContainerID: os.Geteuid(), HostID: os.Geteuid(), Size: 1}}
	settings.GidMappings = []syscall.SysProcIDMap{{ContainerID: os.Getegid(), HostID: os.Getegid(), Size: 1}}
	settings.AmbientCaps = []uintptr{capSysAdmin}
}

//go:build !linux && !windows

package child

import (
	"os"
	"syscall"
)

func executable() (string, error) { return os.Executable() }

func attributes() *syscall.SysProcAttr { return &syscall.SysProcAttr{Setpgid: true} }

// allowMounts has nothing to do: only Linux has namespaces.
func allowMounts(*syscall.SysProcAttr) {}

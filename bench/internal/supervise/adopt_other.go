//go:build !linux && !windows

package supervise

import "syscall"

const adoptsOrphans = false

func becomeSupervisor(bool) error { return nil }

func attributes() *syscall.SysProcAttr { return &syscall.SysProcAttr{Setpgid: true} }

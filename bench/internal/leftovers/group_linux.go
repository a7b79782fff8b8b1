package leftovers

import (
	"os"
	"strconv"
	"syscall"
)

// groupOf returns the zero group if the process has ended.
func groupOf(pid int) group {
	id, err := syscall.Getpgid(pid)
	session, _, errno := syscall.RawSyscall(syscall.SYS_GETSID, uintptr(pid), 0, 0)
	if err != nil || errno != 0 {
		return group{}
	}
	return group{ID: id, Session: int(session)}
}

// members lists the processes that are in the group now.
func (g group) members() (pids []int) {
	entries, _ := os.ReadDir("/proc") // Without it, only the listed processes are ended.
	for _, entry := range entries {
		pid, err := strconv.Atoi(entry.Name())
		if err == nil && groupOf(pid) == g {
			pids = append(pids, pid)
		}
	}
	return pids
}

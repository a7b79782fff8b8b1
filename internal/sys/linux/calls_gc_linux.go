//go:build gc

package linux

import (
	"runtime"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/pagebench/pagebench/results"
)

const (
	sysCapset        = unix.SYS_CAPSET
	sysGetMempolicy  = unix.SYS_GET_MEMPOLICY
	sysMadvise       = unix.SYS_MADVISE
	sysMbind         = unix.SYS_MBIND
	sysMlock         = unix.SYS_MLOCK
	sysMlock2        = unix.SYS_MLOCK2
	sysMlockall      = unix.SYS_MLOCKALL
	sysMprotect      = unix.SYS_MPROTECT
	sysMsync         = unix.SYS_MSYNC
	sysMunlock       = unix.SYS_MUNLOCK
	sysMunlockall    = unix.SYS_MUNLOCKALL
	sysMunmap        = unix.SYS_MUNMAP
	sysPerfEventOpen = unix.SYS_PERF_EVENT_OPEN
	sysPrctl         = unix.SYS_PRCTL
	sysGetAffinity   = unix.SYS_SCHED_GETAFFINITY
	sysSetAffinity   = unix.SYS_SCHED_SETAFFINITY

	mapHugetlb    = unix.MAP_HUGETLB
	mapNoReserve  = unix.MAP_NORESERVE
	rlimitMemlock = unix.RLIMIT_MEMLOCK
	openNameless  = unix.O_TMPFILE
	mclCurrent    = unix.MCL_CURRENT
	mclFuture     = unix.MCL_FUTURE
)

// call is raw so that no goroutine switch falls inside a timed call.
//
//go:uintptrescapes
func call(number, a1, a2, a3, a4, a5, a6 uintptr) (uintptr, error) {
	result, _, errno := unix.RawSyscall6(number, a1, a2, a3, a4, a5, a6)
	if errno != 0 {
		return 0, errno
	}
	return result, nil
}

func mmapAt(address, length uintptr, protection, flags, fd int, offset results.Size) (uintptr, error) {
	start, err := unix.MmapPtr(fd, int64(offset), *(*unsafe.Pointer)(unsafe.Pointer(&address)), length, protection, flags)
	return uintptr(start), err
}

func attachForReading(segment int) (start uintptr, detach func(), err error) {
	memory, err := unix.SysvShmAttach(segment, 0, unix.SHM_RDONLY)
	if err != nil {
		return 0, nil, err
	}
	return uintptr(unsafe.Pointer(&memory[0])), func() { _ = unix.SysvShmDetach(memory) }, nil
}

// fork's child has one thread and a copy of a running Go runtime, which it must never enter.
//
//go:nosplit
//go:norace
func fork(wait, release uintptr) (int, error) {
	var ignored byte
	flags := uintptr(unix.SIGCHLD)
	stack := uintptr(0)
	if runtime.GOARCH == "s390x" {
		flags, stack = stack, flags
	}
	pid, _, errno := unix.RawSyscall6(unix.SYS_CLONE, flags, stack, 0, 0, 0, 0)
	if errno != 0 {
		return 0, errno
	}
	if pid == 0 {
		_, _, _ = unix.RawSyscall(unix.SYS_CLOSE, release, 0, 0)
		_, _, _ = unix.RawSyscall(unix.SYS_READ, wait, uintptr(unsafe.Pointer(&ignored)), 1)
		_, _, _ = unix.RawSyscall(unix.SYS_EXIT_GROUP, 0, 0, 0)
	}
	return int(pid), nil
}

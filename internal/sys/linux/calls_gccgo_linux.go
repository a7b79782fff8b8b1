//go:build gccgo

package linux

import (
	"syscall"

	"github.com/pagebench/pagebench/results"
)

const (
	sysCapset        = syscall.SYS_CAPSET
	sysGetMempolicy  = syscall.SYS_GET_MEMPOLICY
	sysMadvise       = syscall.SYS_MADVISE
	sysMbind         = syscall.SYS_MBIND
	sysMlock         = syscall.SYS_MLOCK
	sysMlock2        = syscall.SYS_MLOCK2
	sysMlockall      = syscall.SYS_MLOCKALL
	sysMprotect      = syscall.SYS_MPROTECT
	sysMsync         = syscall.SYS_MSYNC
	sysMunlock       = syscall.SYS_MUNLOCK
	sysMunlockall    = syscall.SYS_MUNLOCKALL
	sysMunmap        = syscall.SYS_MUNMAP
	sysPerfEventOpen = syscall.SYS_PERF_EVENT_OPEN
	sysPrctl         = syscall.SYS_PRCTL
	sysGetAffinity   = syscall.SYS_SCHED_GETAFFINITY
	sysSetAffinity   = syscall.SYS_SCHED_SETAFFINITY

	mapHugetlb    = syscall.MAP_HUGETLB
	mapNoReserve  = syscall.MAP_NORESERVE
	rlimitMemlock = 8 // On SPARC, as on all but MIPS and Alpha.
	openNameless  = syscall.O_TMPFILE
	mclCurrent    = syscall.MCL_CURRENT
	mclFuture     = syscall.MCL_FUTURE
)

//extern mmap
func libcMmap(address, length uintptr, protection, flags, fd int32, offset int) uintptr

//extern shmat
func libcShmat(segment int32, address uintptr, flags int32) uintptr

//extern shmdt
func libcShmdt(address uintptr) int32

//extern fork
func libcFork() int32

//extern close
func libcClose(fd int32) int32

//extern read
func libcRead(fd int32, buffer *byte, length uintptr) int

//extern _exit
func libcExit(status int32)

func call(number, a1, a2, a3, a4, a5, a6 uintptr) (uintptr, error) {
	result, _, errno := syscall.RawSyscall6(number, a1, a2, a3, a4, a5, a6)
	if result == ^uintptr(0) {
		return 0, errno
	}
	return result, nil
}

func mmapAt(address, length uintptr, protection, flags, fd int, offset results.Size) (uintptr, error) {
	start := libcMmap(address, length, int32(protection), int32(flags), int32(fd), int(offset))
	if start == ^uintptr(0) {
		return 0, syscall.GetErrno()
	}
	return start, nil
}

func attachForReading(segment int) (start uintptr, detach func(), err error) {
	const readOnly = 0o10000
	start = libcShmat(int32(segment), 0, readOnly)
	if start == ^uintptr(0) {
		return 0, nil, syscall.GetErrno()
	}
	return start, func() { libcShmdt(start) }, nil
}

var ignored byte

// fork goes through libc: on SPARC the system call tells parent from child in a second register.
func fork(wait, release uintptr) (int, error) {
	pid := libcFork()
	if pid < 0 {
		return 0, syscall.GetErrno()
	}
	if pid == 0 {
		libcClose(int32(release))
		libcRead(int32(wait), &ignored, 1)
		libcExit(0)
	}
	return int(pid), nil
}

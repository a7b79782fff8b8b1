//go:build gc

package solaris

import (
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

// These are the functions that x/sys/unix lacks, and those of a forked child, which must not enter the runtime.
// A misspelt name here would link, and fail only when called; a test reads the binary's imports.

//go:cgo_import_dynamic libc_memcntl memcntl "libc.so"
//go:cgo_import_dynamic libc_meminfo meminfo "libc.so"
//go:cgo_import_dynamic libc_sbrk sbrk "libc.so"
//go:cgo_import_dynamic libc_shmget shmget "libc.so"
//go:cgo_import_dynamic libc_shmat shmat "libc.so"
//go:cgo_import_dynamic libc_shmdt shmdt "libc.so"
//go:cgo_import_dynamic libc_shmctl shmctl "libc.so"
//go:cgo_import_dynamic libc_processor_bind processor_bind "libc.so"
//go:cgo_import_dynamic libc_forkx forkx "libc.so"
//go:cgo_import_dynamic libc_close close "libc.so"
//go:cgo_import_dynamic libc_read read "libc.so"
//go:cgo_import_dynamic libc__exit _exit "libc.so"

//go:linkname procMemcntl libc_memcntl
//go:linkname procMeminfo libc_meminfo
//go:linkname procSbrk libc_sbrk
//go:linkname procShmget libc_shmget
//go:linkname procShmat libc_shmat
//go:linkname procShmdt libc_shmdt
//go:linkname procShmctl libc_shmctl
//go:linkname procProcessorBind libc_processor_bind
//go:linkname procForkx libc_forkx
//go:linkname procClose libc_close
//go:linkname procRead libc_read
//go:linkname procExit libc__exit

var (
	procMemcntl, procMeminfo, procSbrk, procProcessorBind function
	procShmget, procShmat, procShmdt, procShmctl          function
	procForkx, procClose, procRead, procExit              function
)

// function stands for a function of libc: the variable's address is the function's.
type function uintptr

//go:nosplit
func (f *function) address() uintptr { return uintptr(unsafe.Pointer(f)) }

// rawSysvicall6 keeps the scheduler's slot, so that no goroutine switch falls inside a timed call.
func rawSysvicall6(function, count, a1, a2, a3, a4, a5, a6 uintptr) (r1, r2 uintptr, errno syscall.Errno)

// callInt calls a function that returns a C int, whose upper half in the register means nothing.
//
//go:uintptrescapes
func callInt(function, count, a1, a2, a3, a4, a5, a6 uintptr) (int32, error) {
	result, _, errno := rawSysvicall6(function, count, a1, a2, a3, a4, a5, a6)
	if int32(result) == -1 {
		return -1, errno
	}
	return int32(result), nil
}

// callWord calls a function that returns a pointer or a long.
//
//nolint:unparam // It takes six arguments, as the call that it wraps does.
func callWord(function, count, a1, a2, a3, a4, a5, a6 uintptr) (uintptr, error) {
	result, _, errno := rawSysvicall6(function, count, a1, a2, a3, a4, a5, a6)
	if result == ^uintptr(0) {
		return 0, errno
	}
	return result, nil
}

func status(_ int32, err error) error { return err }

type libc struct{}

func (libc) Memcntl(c vm.Call) error {
	if c.Advice != nil {
		return status(callInt(procMemcntl.address(), 6,
			c.Start, c.Len(), uintptr(c.Command), uintptr(unsafe.Pointer(c.Advice)), uintptr(c.Attr), uintptr(c.Mask)))
	}
	return status(callInt(procMemcntl.address(), 6,
		c.Start, c.Len(), uintptr(c.Command), c.Arg, uintptr(c.Attr), uintptr(c.Mask)))
}

func (libc) Getpagesizes(sizes []results.Size) (int, error) {
	count, err := callInt(getpagesizes(), 2, uintptr(unsafe.Pointer(firstSize(sizes))), uintptr(len(sizes)), 0, 0, 0, 0)
	return int(count), err
}

func (libc) Meminfo(addresses []uint64, requests []uint32, answers []uint64, validity []uint32) error {
	return status(callInt(procMeminfo.address(), 6, uintptr(unsafe.Pointer(&addresses[0])), uintptr(len(addresses)),
		uintptr(unsafe.Pointer(&requests[0])), uintptr(len(requests)),
		uintptr(unsafe.Pointer(&answers[0])), uintptr(unsafe.Pointer(&validity[0]))))
}

func (libc) Sbrk(increment uintptr) (uintptr, error) {
	return callWord(procSbrk.address(), 1, increment, 0, 0, 0, 0, 0)
}

func (libc) Shmget(key int32, size uintptr, flags int32) (int32, error) {
	return callInt(procShmget.address(), 3, uintptr(key), size, uintptr(flags), 0, 0, 0)
}

func (libc) Shmat(id, flags int32) (uintptr, error) {
	return callWord(procShmat.address(), 3, uintptr(id), 0, uintptr(flags), 0, 0, 0)
}

func (libc) Shmdt(address uintptr) error {
	return status(callInt(procShmdt.address(), 1, address, 0, 0, 0, 0, 0))
}

func (libc) Shmctl(id, command int32) error {
	return status(callInt(procShmctl.address(), 3, uintptr(id), uintptr(command), 0, 0, 0, 0))
}

func (libc) ProcessorBind(idType, id, cpu int32, previous *int32) error {
	return status(callInt(procProcessorBind.address(), 4,
		uintptr(idType), uintptr(id), uintptr(cpu), uintptr(unsafe.Pointer(previous)), 0, 0))
}

func (libc) Mmap(address, length uintptr, protection, flags, fd int32) (uintptr, error) {
	start, err := unix.MmapPtr(int(fd), 0, pointer(address), length, int(protection), int(flags))
	return uintptr(start), err
}

// pointer is for an address outside Go's heap, or for a number that mmap takes in place of one.
func pointer(address uintptr) unsafe.Pointer { return *(*unsafe.Pointer)(unsafe.Pointer(&address)) }

func (libc) Munmap(span vm.Span) error { return unix.MunmapPtr(pointer(span.Start), span.Len()) }

func (libc) Mprotect(span vm.Span, protection int32) error {
	return unix.Mprotect(span.Bytes(), int(protection))
}

func (libc) Sysconf(name int32) (int64, error) { return unix.Sysconf(int(name)) }

func (libc) Getrlimit(resource int32, limit *Rlimit) error {
	return unix.Getrlimit(int(resource), (*unix.Rlimit)(unsafe.Pointer(limit)))
}

func (libc) Getrusage(who int32, usage *Rusage) error {
	return unix.Getrusage(int(who), (*unix.Rusage)(unsafe.Pointer(usage)))
}

func (libc) Statvfs(path *byte, filesystem *Statvfs) error {
	return unix.Statvfs(unix.BytePtrToString(path), (*unix.Statvfs_t)(unsafe.Pointer(filesystem)))
}

var ignored byte

// Fork's child has one thread and a copy of a running Go runtime, which it must never enter.
//
//go:nosplit
func (libc) Fork(wait, release uintptr) (int, error) {
	pid, _, errno := rawSysvicall6(procForkx.address(), 1, 0, 0, 0, 0, 0, 0)
	switch int32(pid) {
	case -1:
		return 0, errno
	case 0:
		_, _, _ = rawSysvicall6(procClose.address(), 1, release, 0, 0, 0, 0, 0)
		_, _, _ = rawSysvicall6(procRead.address(), 3, wait, uintptr(unsafe.Pointer(&ignored)), 1, 0, 0, 0)
		_, _, _ = rawSysvicall6(procExit.address(), 1, 0, 0, 0, 0, 0, 0)
	}
	return int(int32(pid)), nil
}

//go:build gccgo

package solaris

import (
	"runtime"
	"syscall"
	"unsafe"

	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

// These are the calls of libc_gc_solaris.go, as gccgo declares them. scripts/testdata/externs drives them.

//extern memcntl
func cMemcntl(address, length uintptr, command int32, arg uintptr, attr, mask int32) int32

//extern getpagesizes
func cGetpagesizes(sizes *results.Size, count int32) int32

//extern dlsym
func cDlsym(library uintptr, name *byte) uintptr

//extern meminfo
func cMeminfo(addresses *uint64, addressCount int32, requests *uint32, requestCount int32,
	answers *uint64, validity *uint32) int32

//extern mmap
func cMmap(address, length uintptr, protection, flags, fd int32, offset int64) uintptr

//extern munmap
func cMunmap(address, length uintptr) int32

//extern mprotect
func cMprotect(address, length uintptr, protection int32) int32

//extern sbrk
func cSbrk(increment uintptr) uintptr

//extern shmget
func cShmget(key int32, size uintptr, flags int32) int32

//extern shmat
func cShmat(id int32, address uintptr, flags int32) uintptr

//extern shmdt
func cShmdt(address uintptr) int32

//extern shmctl
func cShmctl(id, command int32, buffer uintptr) int32

//extern processor_bind
func cProcessorBind(idType, id, cpu int32, previous *int32) int32

//extern sysconf
func cSysconf(name int32) int64

//extern getrlimit
func cGetrlimit(resource int32, limit *Rlimit) int32

//extern getrusage
func cGetrusage(who int32, usage *Rusage) int32

//extern statvfs
func cStatvfs(path *byte, filesystem *Statvfs) int32

//extern forkx
func cForkx(flags int32) int32

//extern close
func cClose(fd int32) int32

//extern read
func cRead(fd int32, buffer *byte, length uintptr) int64

//extern _exit
func cExit(status int32)

func status(result int32) error {
	if result == -1 {
		return syscall.GetErrno()
	}
	return nil
}

func word(result uintptr) (uintptr, error) {
	if result == ^uintptr(0) {
		return 0, syscall.GetErrno()
	}
	return result, nil
}

type libc struct{}

func (libc) Memcntl(c vm.Call) error {
	if c.Advice != nil {
		c.Arg = uintptr(unsafe.Pointer(c.Advice))
	}
	err := status(cMemcntl(c.Start, c.Len(), int32(c.Command), c.Arg, int32(c.Attr), c.Mask))
	runtime.KeepAlive(c.Advice)
	return err
}

func (libc) Getpagesizes(sizes []results.Size) (int, error) {
	getpagesizes := cGetpagesizes
	if newer := cDlsym(anyLibrary, &newerName[0]); newer != 0 {
		// To gccgo, a function value points to a word that holds the address of the code.
		code := &newer
		getpagesizes = *(*func(*results.Size, int32) int32)(unsafe.Pointer(&code))
	}
	count := getpagesizes(firstSize(sizes), int32(len(sizes)))
	return int(count), status(count)
}

func (libc) Meminfo(addresses []uint64, requests []uint32, answers []uint64, validity []uint32) error {
	return status(cMeminfo(&addresses[0], int32(len(addresses)), &requests[0], int32(len(requests)), &answers[0], &validity[0]))
}

func (libc) Mmap(address, length uintptr, protection, flags, fd int32) (uintptr, error) {
	return word(cMmap(address, length, protection, flags, fd, 0))
}

func (libc) Munmap(span vm.Span) error { return status(cMunmap(span.Start, span.Len())) }

func (libc) Mprotect(span vm.Span, protection int32) error {
	return status(cMprotect(span.Start, span.Len(), protection))
}

func (libc) Sbrk(increment uintptr) (uintptr, error) { return word(cSbrk(increment)) }

func (libc) Shmget(key int32, size uintptr, flags int32) (int32, error) {
	id := cShmget(key, size, flags)
	return id, status(id)
}

func (libc) Shmat(id, flags int32) (uintptr, error) { return word(cShmat(id, 0, flags)) }
func (libc) Shmdt(address uintptr) error            { return status(cShmdt(address)) }
func (libc) Shmctl(id, command int32) error         { return status(cShmctl(id, command, 0)) }

func (libc) ProcessorBind(idType, id, cpu int32, previous *int32) error {
	return status(cProcessorBind(idType, id, cpu, previous))
}

func (libc) Sysconf(name int32) (int64, error) {
	value, err := word(uintptr(cSysconf(name)))
	return int64(value), err
}

func (libc) Getrlimit(resource int32, limit *Rlimit) error {
	return status(cGetrlimit(resource, limit))
}
func (libc) Getrusage(who int32, usage *Rusage) error      { return status(cGetrusage(who, usage)) }
func (libc) Statvfs(path *byte, filesystem *Statvfs) error { return status(cStatvfs(path, filesystem)) }

var ignored byte

func (libc) Fork(wait, release uintptr) (int, error) {
	pid := cForkx(0)
	if pid == 0 {
		cClose(int32(release))
		cRead(int32(wait), &ignored, 1)
		cExit(0)
	}
	return int(pid), status(pid)
}

// Package solaris is the back end for illumos and Oracle Solaris. All of it but the raw calls builds
// anywhere, so that it can be tested against a model of the kernel.
// Start at [System]; [Libc] is all that it asks of the kernel.
package solaris

import (
	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

// Libc is the C library, one method for each function. An error is a bare errno.
type Libc interface {
	Memcntl(vm.Call) error
	// Getpagesizes is getpagesizes2 where libc has it: the plain symbol hides 1G pages on x86.
	Getpagesizes(sizes []results.Size) (int, error)
	Meminfo(addresses []uint64, requests []uint32, answers []uint64, validity []uint32) error
	Mmap(address, length uintptr, protection, flags, fd int32) (uintptr, error)
	Munmap(vm.Span) error
	Mprotect(span vm.Span, protection int32) error
	Sbrk(increment uintptr) (uintptr, error)
	Shmget(key int32, size uintptr, flags int32) (int32, error)
	Shmat(id, flags int32) (uintptr, error)
	Shmdt(address uintptr) error
	Shmctl(id, command int32) error
	ProcessorBind(idType, id, cpu int32, previous *int32) error
	Sysconf(name int32) (int64, error)
	Getrlimit(resource int32, limit *Rlimit) error
	Getrusage(who int32, usage *Rusage) error
	Statvfs(path *byte, status *Statvfs) error
	Fork(wait, release uintptr) (int, error)
}

// The constants of the system's headers. Those of memcntl are in package vm.
const (
	mapShared  = 0x1
	mapPrivate = 0x2
	mapAnon    = 0x100
	mapAlign   = 0x200

	procData = 0x7 // PROC_DATA

	meminfoPageSize = 0x30000 // MEMINFO_VPAGESIZE
	meminfoMost     = 256     // MAX_MEMINFO_CNT: the kernel ignores further addresses, without an error

	ipcPrivate  = 0
	ipcCreate   = 0o1000
	ipcRemove   = 10
	shmShareMMU = 0x4000 // ISM
	shmPageable = 0x8000 // DISM

	idTypeLWP = 8  // P_LWPID
	myID      = -1 // P_MYID
	bindNone  = -1 // PBIND_NONE
	bindQuery = -2 // PBIND_QUERY

	scPageSize         = 11
	scProcessorsOnline = 15
	scPhysicalPages    = 500
	scFreePages        = 501
	scHighestCPU       = 517

	rlimitData         = 2
	rlimitStack        = 3
	rlimitAddressSpace = 6
	rusageLWP          = 1
)

// Rlimit is struct rlimit.
type Rlimit struct{ Soft, Hard uint64 }

// Rusage is struct rusage.
type Rusage struct {
	_                   [4 + 13]int64 // two timevals, and the counts before the last
	InvoluntarySwitches int64
}

// Statvfs is struct statvfs.
type Statvfs struct {
	_               uint64
	FragmentSize    uint64
	_               [2]uint64
	AvailableBlocks uint64
	_               [4]uint64
	BaseType        [16]byte
	_               [2]uint64
	_               [32]byte
}

// xmapEntry is prxmap_t, a record of /proc/PID/xmap. Its counts are in pages of PageSize, the base size.
type xmapEntry struct {
	Address, Size               uint64
	Name                        [64]byte
	Offset                      uint64
	Flags, PageSize, SharedID   int32
	_                           [4 + 16]byte
	Resident, Anonymous, Locked uint64
	_                           uint64
	HardwarePage                uint64 // 0 without a translation
	_                           [56]byte
}

// statusHead is the start of pstatus_t, /proc/PID/status.
type statusHead struct {
	_         [48]byte
	HeapBase  uint64
	HeapSize  uint64
	StackBase uint64 // the lowest address that the stack has reached
	StackSize uint64
}

// infoHead is the start of psinfo_t, /proc/PID/psinfo.
type infoHead struct {
	_                  int32
	Threads            int32 // 0 for a zombie
	PID, Parent        int32
	Group, Session     int32
	_                  [32]byte
	ResidentKibibytes  uint64
	_                  [24]byte
	Start              timespec
	Time, ChildrenTime timespec
	Name               [16]byte
	_                  [128]byte
	Contract           int32
}

type timespec struct{ Seconds, Nanoseconds int64 }

// The flags of a record of xmap, which are not in the order of PROT_*.
const (
	maExec      = 0x1
	maWrite     = 0x2
	maAccess    = 0x7
	maShared    = 0x8
	maAnon      = 0x40
	maNoReserve = 0x100
	maShm       = 0x200
)

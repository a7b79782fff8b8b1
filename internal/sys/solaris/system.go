package solaris

import (
	"encoding/binary"
	"os"
	"runtime"
	"syscall"

	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

// System is illumos or Solaris, reached through Libc, /proc and a few commands. Tests replace all three.
type System struct {
	Libc     Libc
	OS, Arch string
	Order    binary.ByteOrder
	// ReadProc returns a file of /proc, ListProc the names in it, and Output what a command prints.
	ReadProc func(path string) ([]byte, error)
	ListProc func() []string
	ReadLink func(path string) (string, error)
	Output   func(command ...string) (string, error)
	Poke     func(address uintptr) bool
}

// sizes lists the page sizes, smallest first, as the kernel does.
func (s System) sizes() ([]results.Size, error) {
	count, err := s.Libc.Getpagesizes(nil)
	if err != nil {
		return nil, err
	}
	sizes := make([]results.Size, count)
	count, err = s.Libc.Getpagesizes(sizes)
	if err != nil {
		return nil, err
	}
	return sizes[:count], nil
}

func (s System) basePage() (results.Size, error) {
	size, err := s.Libc.Sysconf(scPageSize)
	return results.Size(size), err
}

func (s System) PageSizes() ([]results.Pages, error) {
	sizes, err := s.sizes()
	var names []results.Pages
	for _, size := range sizes {
		names = append(names, results.Plain.Pages(size))
	}
	return names, err
}

func (s System) Filesystem(dir string) (results.Filesystem, error) {
	var status Statvfs
	path, err := syscall.BytePtrFromString(dir)
	if err == nil {
		err = s.Libc.Statvfs(path, &status)
	}
	if err != nil {
		return results.Filesystem{}, &os.PathError{Op: "statvfs", Path: dir, Err: err}
	}
	free := results.Size(status.AvailableBlocks * status.FragmentSize)
	return results.Filesystem{Type: cString(status.BaseType[:]), FreeBytes: free}, nil
}

// CPUs finds the processors by binding to each: no one call knows of zones, sets and offline ones.
func (s System) CPUs() ([]int, error) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	var bound int32
	if err := s.Libc.ProcessorBind(idTypeLWP, myID, bindQuery, &bound); err != nil {
		return nil, err
	}
	if bound != bindNone {
		return []int{int(bound)}, nil
	}
	highest, err := s.Libc.Sysconf(scHighestCPU)
	if err != nil {
		return nil, err
	}
	var cpus []int
	for cpu := 0; cpu <= int(highest); cpu++ {
		if s.Pin(cpu) == nil {
			cpus = append(cpus, cpu)
		}
	}
	return cpus, s.Libc.ProcessorBind(idTypeLWP, myID, bindNone, nil)
}

func (s System) Pin(cpu int) error {
	if cpu < 0 || cpu != int(int32(cpu)) { // Negative numbers are commands.
		return syscall.EINVAL
	}
	return s.Libc.ProcessorBind(idTypeLWP, myID, int32(cpu), nil)
}

// ThreadUsage counts no faults: the kernel's count leaves out those that fill anonymous pages.
func (s System) ThreadUsage() (vm.ThreadUsage, error) {
	var usage Rusage
	err := s.Libc.Getrusage(rusageLWP, &usage)
	return vm.ThreadUsage{Preemptions: uint64(usage.InvoluntarySwitches)}, err
}

func (s System) Fork(wait, release uintptr) (int, error) { return s.Libc.Fork(wait, release) }

func (s System) Hint(operation vm.Operation, errno syscall.Errno) string {
	locking := operation == vm.Lock || operation == vm.LockAll
	switch {
	case errno == syscall.EPERM && (locking || operation == vm.Unlock):
		return "locking and unlocking need the privilege proc_lock_memory; " +
			"as root: usermod -K defaultpriv=basic,proc_lock_memory USER"
	case errno == syscall.EAGAIN && locking:
		return "it would pass project.max-locked-memory or zone.max-locked-memory (see prctl -n project.max-locked-memory $$), " +
			"or leave the system less than pages_pp_maximum"
	case operation == vm.Protect && (errno == syscall.EACCES || errno == syscall.EPERM):
		return "a security policy forbids it; see psecflags on illumos, or sxadm on Solaris"
	case errno == syscall.EIO:
		return "a page could not be read from or written to its file"
	case errno == syscall.EBUSY && operation == vm.Sync:
		return "locked pages cannot be invalidated; unlock them first"
	case errno == syscall.EAGAIN && operation == vm.Sync:
		return "pages are held for I/O; try again"
	case errno == syscall.EAGAIN && operation == vm.Advise:
		return "the kernel is short of memory; try again"
	case errno == syscall.EAGAIN && operation == vm.Fork:
		return "a limit on processes is reached, or swap cannot be reserved for the copy (swap -s)"
	case errno == syscall.EAGAIN:
		return "swap cannot be reserved (swap -s, zone.max-swap), " +
			"or future mappings are locked and this one passes max-locked-memory"
	case errno == syscall.EINVAL && operation == vm.Advise:
		return "the size must be one of `pagesize -a`, each such page must have one protection, " +
			"and the mapping must not be MAP_NORESERVE or pass the end of its file"
	case errno == syscall.ENOMEM && operation == vm.Advise:
		return "part of the range is not mapped, " +
			"or aligning the heap or stack would pass process.max-data-size or process.max-stack-size"
	case errno == syscall.ENOMEM && (operation == vm.Allocate || operation == vm.Fork):
		return "it would pass process.max-data-size or process.max-address-space, or swap cannot be reserved (swap -s)"
	case errno == syscall.ENOMEM:
		return "part of the range is not mapped"
	case operation == vm.Pin:
		return "that processor is offline, or outside this zone or processor set (psrinfo, psrset)"
	}
	return ""
}

// advice explains an error from the step of an allocation that gives advice. Left bare, the errno
// would be explained as a failure to allocate.
func (s System) advice(err error) error {
	if errno, bare := err.(syscall.Errno); bare { //nolint:errorlint // A wrapped errno has its cause already.
		return vm.Refusal{Errno: errno, Cause: "the page size was refused: " + s.Hint(vm.Advise, errno)}
	}
	return err
}

func notSupported(cause string) error {
	return vm.Refusal{Errno: syscall.ENOTSUP, Cause: cause}
}

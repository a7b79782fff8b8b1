package linux

import (
	"math/bits"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"syscall"
	"time"
	"unsafe"

	"github.com/pagebench/pagebench/internal/sys/cpuid"
	"github.com/pagebench/pagebench/internal/sys/procfs"
	"github.com/pagebench/pagebench/internal/sys/rules"
	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

// System is the running Linux kernel.
type System struct{}

const live = procfs.Live

var basePage = results.Size(os.Getpagesize())

// onSpan makes one of the calls that take an address, a length and perhaps a flag word.
func onSpan(number uintptr, span vm.Span, flags uintptr) error {
	_, err := call(number, span.Start, span.Len(), flags, 0, 0, 0)
	return err
}

func (System) PageSizes() ([]results.Pages, error) {
	host := live.THP(basePage)
	host.BasePageBytes = basePage
	host.Pools = live.Pools()
	return rules.LinuxPageSizes(host), nil
}

func (System) Host() (results.Host, error) {
	host, err := live.Host(basePage)
	if err != nil {
		return host, err
	}
	host.Arch = runtime.GOARCH
	host.Root = os.Geteuid() == 0
	readTHPFlags(&host)
	if cpuid.IsEmulated() {
		host.Virtualisation = "QEMU"
		host.Emulated = true
	}
	err = probeWalks(host.DefaultCPU)
	host.CanCountWalks = err == nil
	host.WalkCounts = "available"
	if err != nil {
		host.WalkCounts = "unavailable: " + err.Error()
	}
	rules.DescribeSizes(&host, rules.LinuxPageSizes(host))
	return host, nil
}

// readTHPFlags asks the kernel, because the status file has the first flag only since Linux 5.0, and never the second.
func readTHPFlags(host *results.Host) {
	const (
		getTHPDisable = 42
		disabled      = 1
		exceptAdvised = 2
	)
	flags, err := call(sysPrctl, getTHPDisable, 0, 0, 0, 0, 0)
	if err == nil {
		host.THPOnlyAdvised = flags&exceptAdvised != 0
		host.THPDisabled = flags&disabled != 0 && !host.THPOnlyAdvised
	}
}

func (System) Filesystem(dir string) (results.Filesystem, error) {
	dir, err := filepath.Abs(dir)
	if err == nil {
		dir, err = filepath.EvalSymlinks(dir)
	}
	if err != nil {
		return results.Filesystem{}, err
	}
	var space syscall.Statfs_t
	if err := syscall.Statfs(dir, &space); err != nil {
		return results.Filesystem{}, &os.PathError{Op: "statfs", Path: dir, Err: err}
	}
	filesystem := live.Filesystem(dir)
	filesystem.FreeBytes = results.Size(space.Bavail) * results.Size(space.Bsize)
	if space.Blocks == 0 { // It lives in memory and has no limit of its own.
		host, err := live.Host(basePage)
		filesystem.FreeBytes = host.AvailableBytes
		return filesystem, err
	}
	return filesystem, nil
}

func (System) Obtained(span vm.Span, faults uint64) (results.Backing, error) {
	return live.Backing(span, basePage, faults)
}

// bitSet is a set of processors or nodes, in the kernel's layout.
type bitSet [8192 / bits.UintSize]uint

func setOf(member int) (*bitSet, error) {
	set := new(bitSet)
	if member < 0 || member >= len(set)*bits.UintSize {
		return nil, syscall.EINVAL
	}
	set[member/bits.UintSize] = 1 << uint(member%bits.UintSize)
	return set, nil
}

func (System) CPUs() ([]int, error) {
	set := new(bitSet)
	_, err := call(sysGetAffinity, 0, unsafe.Sizeof(*set), uintptr(unsafe.Pointer(set)), 0, 0, 0)
	var cpus []int
	for cpu := 0; cpu < len(set)*bits.UintSize; cpu++ {
		if set[cpu/bits.UintSize]>>uint(cpu%bits.UintSize)&1 != 0 {
			cpus = append(cpus, cpu)
		}
	}
	return cpus, err
}

func (System) Pin(cpu int) error {
	set, err := setOf(cpu)
	if err == nil {
		_, err = call(sysSetAffinity, 0, unsafe.Sizeof(*set), uintptr(unsafe.Pointer(set)), 0, 0, 0)
		runtime.KeepAlive(set)
	}
	return err
}

func (System) ThreadUsage() (vm.ThreadUsage, error) {
	const thisThread = 1
	var usage syscall.Rusage
	err := syscall.Getrusage(thisThread, &usage)
	return vm.ThreadUsage{
		Faults:      uint64(usage.Minflt + usage.Majflt),
		Preemptions: uint64(usage.Nivcsw),
		CPUTime:     time.Duration(usage.Utime.Nano() + usage.Stime.Nano()),
	}, err
}

// procName is the folder of a process. /proc may belong to another PID namespace, where only self is right for this one.
func procName(pid int) string {
	if pid == os.Getpid() {
		return "self"
	}
	return strconv.Itoa(pid)
}

func (System) ProcessUsage(pid int) (vm.ProcessUsage, error) { return live.Usage(procName(pid)) }

func (System) ProcessStatus(pid int) (vm.ProcessStatus, error) { return live.Status(pid, basePage) }

func (System) OOMKills() *uint64 { return live.OOMKills() }

// UpdateMemory reads again what is free on the host and its nodes, and in the cgroups of a process.
func (System) UpdateMemory(host *results.Host, pid int) { live.UpdateMemory(host, procName(pid)) }

func (System) Controls(int) []results.ResourceControl { return nil }

func (System) Children() func(int) []int { return live.Children() }

func (System) Inspect(pid int, detail vm.Detail) (results.Process, error) {
	return live.Inspect(pid, basePage, detail, scanPresent)
}

func (System) THPState() vm.THPState { return live.THPState(basePage) }

// Fork starts a child that closes release, reads wait, the other end of that pipe, until it ends, and then exits.
func (System) Fork(wait, release uintptr) (int, error) { return fork(wait, release) }

// Hint says, in the system's own terms, what to change after an operation failed.
func (System) Hint(operation vm.Operation, errno syscall.Errno) string {
	const raise = "raise RLIMIT_MEMLOCK (ulimit -l, or LimitMEMLOCK= for a service) or grant CAP_IPC_LOCK"
	locking := operation == vm.Lock || operation == vm.LockAll
	switch {
	case locking && errno == syscall.EPERM:
		return "the locked-memory limit is 0; " + raise
	case operation == vm.LockAll && errno == syscall.ENOMEM:
		return "the mappings, reserved address space included, exceed the locked-memory limit; " + raise
	case locking && errno == syscall.ENOMEM:
		return "the locked-memory limit would be exceeded, or a page is inaccessible; " + raise
	case locking && errno == syscall.EAGAIN:
		return "memory ran out while the pages were faulted in; free some, or raise the cgroup's memory limit"
	case locking && errno == syscall.ENOSYS:
		return "locking on fault needs Linux 4.4"
	case operation == vm.Sync && errno == syscall.EBUSY:
		return "locked pages cannot be invalidated; unlock them first"
	case operation == vm.Allocate && errno == syscall.EAGAIN:
		return "future mappings are locked and this one exceeds the limit; " + raise
	case operation == vm.Allocate && errno == syscall.ENOMEM:
		return "check ulimit -v, ulimit -d, vm.overcommit_memory and vm.max_map_count"
	case operation == vm.Protect && (errno == syscall.EACCES || errno == syscall.EPERM):
		return whyNotExecutable()
	case operation == vm.Pin:
		return "that processor is offline or outside this process's cpuset"
	case operation == vm.Fork:
		return "check ulimit -u, the cgroup's pids.max and vm.overcommit_memory"
	case errno == syscall.ENOMEM:
		return "part of the range is not mapped"
	}
	return ""
}

// whyNotExecutable names the one policy that a process can see. The others refuse with the same errno.
func whyNotExecutable() string {
	const getMDWE = 66
	if flags, err := call(sysPrctl, getMDWE, 0, 0, 0, 0, 0); err == nil && flags != 0 {
		return "this process inherited PR_SET_MDWE, which forbids it; start it outside any unit with MemoryDenyWriteExecute="
	}
	return "a security policy forbids it, such as SELinux's execmem, or seccomp in a unit with MemoryDenyWriteExecute="
}

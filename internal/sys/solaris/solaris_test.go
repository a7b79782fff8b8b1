package solaris

import (
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"syscall"
	"testing"
	"unsafe"

	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

const kib, mib, gib = results.KiB, results.MiB, results.GiB

func x86(t *testing.T) *model { return newModel(t, binary.LittleEndian, 4*kib, 2*mib, gib) }
func sparc(t *testing.T) *model {
	return newModel(t, binary.BigEndian, 8*kib, 64*kib, 4*mib, 256*mib, 2*gib, 16*gib)
}

// Machines lets the external test, which may import the planner, use the model.
var Machines = map[string]func(*testing.T) *model{"x86": x86, "SPARC": sparc}

func (m *model) System() System { return m.system() }

// Trial does to a fresh process what a real trial does, and returns what backs the region.
func (m *model) Trial(request vm.Request, stackLimit results.Size) results.Backing {
	m.t.Helper()
	m.stackLimit = max(m.stackLimit, uint64(stackLimit))
	request.Dir = m.t.TempDir()
	segments := len(m.segments)
	span, release, err := m.system().Allocate(request)
	if err != nil || span.Size() != request.Bytes {
		m.t.Fatalf("%+v: %x, %v", request, span, err)
	}
	if early, _ := m.system().Obtained(span, 0); early.ResidentBytes != 0 { // The model drops translations at any advice.
		m.t.Errorf("%+v: %s is resident before the first touch", request, early.ResidentBytes)
	}
	if !m.write(span) {
		m.t.Fatalf("%+v: segmentation violation", request)
	}
	backing, err := m.system().Obtained(span, 0)
	err = errors.Join(err, release())
	if err != nil || len(m.segments) != segments || len(m.sharedSegments) > 0 {
		m.t.Errorf("%+v: %v; or something was left behind", request, err)
	}
	return backing
}

func TestLayouts(t *testing.T) {
	var (
		advice vm.Advice
		entry  xmapEntry
		status statusHead
		info   infoHead
		usage  Rusage
		fs     Statvfs
	)
	tests := []struct {
		name      string
		got, want uintptr
	}{
		{"memcntl_mha", unsafe.Sizeof(advice), 16},
		{"mha_flags", unsafe.Offsetof(advice.Flags), 4},
		{"mha_pagesize", unsafe.Offsetof(advice.PageSize), 8},
		{"prxmap_t", uintptr(binary.Size(entry)), 216},
		{"pr_mflags", unsafe.Offsetof(entry.Flags), 88},
		{"pr_pagesize", unsafe.Offsetof(entry.PageSize), 92},
		{"pr_rss", unsafe.Offsetof(entry.Resident), 120},
		{"pr_locked", unsafe.Offsetof(entry.Locked), 136},
		{"pr_hatpagesize", unsafe.Offsetof(entry.HardwarePage), 152},
		{"pr_brkbase", unsafe.Offsetof(status.HeapBase), 48},
		{"pr_ppid", unsafe.Offsetof(info.Parent), 12},
		{"pr_rssize", unsafe.Offsetof(info.ResidentKibibytes), 56},
		{"pr_time", unsafe.Offsetof(info.Time), 104},
		{"pr_fname", unsafe.Offsetof(info.Name), 136},
		{"pr_contract", unsafe.Offsetof(info.Contract), 280},
		{"pr_stkbase", unsafe.Offsetof(status.StackBase), 64},
		{"pr_stksize", unsafe.Offsetof(status.StackSize), 72},
		{"rusage", unsafe.Sizeof(usage), 144},
		{"ru_nivcsw", unsafe.Offsetof(usage.InvoluntarySwitches), 136},
		{"rlimit", unsafe.Sizeof(Rlimit{}), 16},
		{"statvfs", unsafe.Sizeof(fs), 136},
		{"f_bavail", unsafe.Offsetof(fs.AvailableBlocks), 32},
		{"f_basetype", unsafe.Offsetof(fs.BaseType), 72},
	}
	for _, test := range tests {
		if test.got != test.want {
			t.Errorf("%s: %d, want %d", test.name, test.got, test.want)
		}
	}
}

func TestSilentFallbackIsSeen(t *testing.T) {
	m := sparc(t)
	m.largePagesLeft = 12 * mib
	backing := m.Trial(vm.Request{Region: results.Mmap, Pages: "4M", Bytes: 16 * mib}, 0)
	want := map[results.Pages]results.Size{"4M": 12 * mib, "8K": 4 * mib}
	if !maps.Equal(backing.Mix, want) || backing.Share("4M") != 0.75 {
		t.Errorf("backing = %+v", backing)
	}
}

func TestAutoSeesTheGrownSegment(t *testing.T) {
	for _, region := range []results.Region{results.Heap, results.Stack} {
		backing := sparc(t).Trial(vm.Request{Region: region, Pages: results.Auto, Bytes: 512 * mib}, 2*gib)
		if backing.Mix["256M"] != 512*mib { // Unasked, the system gives 4M at most.
			t.Errorf("%s: %+v", region, backing)
		}
	}
}

func TestHost(t *testing.T) {
	m := sparc(t)
	m.lockLimit = gib
	host, err := m.system().Host()
	got := fmt.Sprint(host.Name, "|", host.Kernel, "|", host.CPU, "|", host.Load, host.BasePageBytes, host.AvailableBytes,
		*host.Limits.LockedBytes, host.Limits.StackBytes, err)
	want := "box|5.11 omnios-r151052|Example T9|0.5 8K 110G 1023M <nil> <nil>"
	if got != want || host.PageSizes[5] != (results.PageSize{Pages: "16G", Bytes: 16 * gib, Usable: true}) {
		t.Errorf("host = %s, want %s; %+v", got, want, host.PageSizes)
	}
	m.privileged = false
	host, _ = m.system().Host()
	if *host.Limits.LockedBytes != 0 {
		t.Errorf("without the privilege, the limit is %s", host.Limits.LockedBytes)
	}
	if cpus, err := m.system().CPUs(); !slices.Equal(cpus, []int{4, 5, 7}) || err != nil || m.bound != -1 {
		t.Errorf("processors = %v, %v; left bound to %d", cpus, err, m.bound)
	}
	if m.system().Pin(-1) == nil || m.system().Pin(5) != nil || m.bound != 5 {
		t.Errorf("bound to %d", m.bound)
	}
	if usage, _ := m.system().ThreadUsage(); usage.Preemptions != 9 {
		t.Errorf("usage = %+v", usage)
	}
}

func TestSelectionsMeanWhatTheManualSays(t *testing.T) {
	for selection, want := range map[vm.Selection]string{
		0: "heap stack text reserve shared", vm.Data: "heap stack", vm.Private | vm.Read | vm.Exec: "text",
		vm.Private: "heap stack text reserve", vm.Shared: "shared", vm.Read | vm.Write: "heap stack shared", vm.Read: "",
	} {
		m := x86(t)
		system := m.system()
		_, err := system.Map(mib, vm.Shared|vm.Read|vm.Write, -1)
		if err != nil || system.LockAll(vm.Current|vm.Future, selection) != nil || !m.lockFuture {
			t.Fatalf("selection %#x failed", selection)
		}
		var got []string
		for i, name := range []string{"heap", "stack", "text", "reserve", "shared"} {
			if locked, _ := system.Locked(m.segments[i].Span); locked == m.segments[i].Size() {
				got = append(got, name)
			}
		}
		if strings.Join(got, " ") != want {
			t.Errorf("selection %#x locked %v, want %s", selection, got, want)
		}
		err = system.UnlockAll(selection)
		if usage, _ := system.ProcessUsage(1); err != nil || usage.LockedBytes != 0 || m.lockFuture {
			t.Errorf("selection %#x: %s stays locked; %v", selection, usage.LockedBytes, err)
		}
	}
}

func TestEveryErrnoIsKeptAndExplained(t *testing.T) {
	allocate := func(region results.Region, pages results.Pages) func(System, *model) error {
		return func(s System, _ *model) error {
			_, _, err := s.Allocate(vm.Request{Region: region, Pages: pages, Bytes: 64 * mib})
			return err
		}
	}
	var (
		lockHeap   = func(s System, m *model) error { return s.Lock(m.heap.Span, 0) }
		lockBeyond = func(s System, m *model) error { return s.Lock(vm.SpanAt(m.heap.Start, gib), 0) }
		lockLazily = func(s System, m *model) error { return s.LockOnFault(m.heap.Span) }
		lockAll    = func(s System, _ *model) error { return s.LockAll(vm.Current|vm.Future, 0) }
		unlockAll  = func(s System, _ *model) error { return s.UnlockAll(0) }
		invalidate = func(s System, m *model) error { return s.Sync(m.heap.Span, vm.Invalidate, vm.Data) }
		syncHeap   = func(s System, m *model) error { return s.Sync(m.heap.Span, vm.Wait, 0) }
		attachISM  = allocate(results.Shm, results.ISM)
	)
	verifyBeyond := func(s System, m *model) error {
		_, err := s.Obtained(vm.SpanAt(m.heap.Start, 4*mib), 0)
		return err
	}
	fork := func(s System, _ *model) error {
		_, err := s.Fork(0, 0)
		return err
	}

	var (
		unprivileged = func(m *model) { m.privileged = false }
		lowLimit     = func(m *model) { m.lockLimit = mib }
		heapLocked   = func(m *model) { m.heap.locked = true }
	)
	fail := func(call string, errno syscall.Errno) func(*model) {
		return func(m *model) { m.failNext[call] = errno }
	}

	tests := []struct {
		operation vm.Operation
		prepare   func(*model)
		call      func(System, *model) error
		errno     syscall.Errno
		hint      string
	}{
		{vm.Lock, unprivileged, lockHeap, syscall.EPERM, "proc_lock_memory"},
		{vm.Unlock, unprivileged, unlockAll, syscall.EPERM, "proc_lock_memory"},
		{vm.Lock, lowLimit, lockHeap, syscall.EAGAIN, "project.max-locked-memory"},
		{vm.LockAll, lowLimit, lockAll, syscall.EAGAIN, "zone.max-locked-memory"},
		{vm.Lock, fail("memcntl", syscall.EIO), lockHeap, syscall.EIO, "could not be read"},
		{vm.Lock, nil, lockBeyond, syscall.ENOMEM, "not mapped"},
		{vm.Lock, nil, lockLazily, syscall.ENOTSUP, "only Linux"},
		{vm.Sync, heapLocked, invalidate, syscall.EBUSY, "unlock them"},
		{vm.Sync, fail("memcntl", syscall.EAGAIN), syncHeap, syscall.EAGAIN, "held for I/O"},
		{vm.Verify, nil, verifyBeyond, syscall.ENOMEM, "not mapped"},
		{vm.Fork, nil, fork, syscall.EAGAIN, "swap"},
		{vm.Allocate, nil, allocate(results.Mmap, "4M"), syscall.EINVAL, "pagesize -a"},
		{vm.Allocate, nil, allocate(results.Mmap, "thp:2M"), syscall.EINVAL, "is no advice here"},
		{vm.Allocate, nil, allocate(results.Stack, "2M"), syscall.ENOMEM, "ulimit -s"},
		{vm.Allocate, nil, allocate(results.Stack, "1G"), syscall.ENOMEM, "process.max-stack-size"},
		{vm.Allocate, fail("advise", syscall.EAGAIN), allocate(results.Heap, "2M"), syscall.EAGAIN, "short of memory"},
		{vm.Allocate, fail("mmap", syscall.EAGAIN), allocate(results.Mmap, "2M"), syscall.EAGAIN, "swap -s"},
		{vm.Allocate, fail("sbrk", syscall.ENOMEM), allocate(results.Heap, "2M"), syscall.ENOMEM, "process.max-data-size"},
		{vm.Allocate, fail("shmget", syscall.EINVAL), attachISM, syscall.EINVAL, "of the project or the zone"},
		{vm.Allocate, fail("shmat", syscall.ENOMEM), attachISM, syscall.ENOMEM, "project.max-locked-memory"},
	}
	for _, test := range tests {
		m := x86(t)
		if test.prepare != nil {
			test.prepare(m)
		}
		segments := len(m.segments)
		err := test.call(m.system(), m)
		explanation := vm.Refusal{Cause: m.system().Hint(test.operation, test.errno)}
		errors.As(err, &explanation)
		if !errors.Is(err, test.errno) || !strings.Contains(explanation.Cause, test.hint) {
			t.Errorf("got %v (%s), want %v and %q", err, explanation.Cause, test.errno, test.hint)
		}
		if len(m.segments) != segments || len(m.sharedSegments) > 0 || m.lockFuture {
			t.Errorf("%s: the failure left something behind", test.hint)
		}
	}
}

func TestAForeignXmapLayoutIsRefused(t *testing.T) {
	system := x86(t).system()
	system.ReadProc = func(string) ([]byte, error) { return make([]byte, 224), nil }
	if _, err := system.Locked(vm.Everything); err == nil {
		t.Error("a record of another size was read")
	}
}

func FuzzCommandOutput(f *testing.F) {
	f.Add("cpu_info:0:cpu_info0:brand\tX\nzone.max-locked-memory privileged 5 - deny -\n")
	f.Fuzz(func(t *testing.T, output string) {
		parseKstat(output)
		control, _ := parseControl("zone.max-locked-memory", output)
		if room := roomToLock([]results.ResourceControl{control}); room != nil && *room >= noLimit {
			t.Error("a limit above none")
		}
	})
}

package diagnose

import (
	"fmt"
	"maps"
	"strings"
	"testing"

	"github.com/pagebench/pagebench/internal/software"
	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

const (
	kib, mib = results.KiB, results.MiB
	base     = 0x7f0000200000 // on a 2M boundary, but not on that of a malloc arena
)

func linux(enabled, shmem string) System {
	settings := map[string]string{"transparent_hugepage/enabled": enabled, "transparent_hugepage/shmem_enabled": shmem}
	host := results.Host{OS: "linux", BasePageBytes: 4 * kib, THPBytes: 2 * mib, Settings: settings}
	return System{Host: host, THPState: vm.THPState{ScanBytesPerSecond: 4096 * 4096 / 10.0}}
}

// full is an unadvised private mapping on base pages, all of it resident.
func full(kind results.MappingKind, bytes results.Size, changes ...func(*results.Mapping)) results.Mapping {
	mapping := results.Mapping{
		Extent: results.Extent{Start: base, Bytes: bytes}, Kind: kind, Advice: results.NoAdvice,
		Shared: kind == results.SharedMapping, ResidentBytes: bytes, ProportionalBytes: bytes,
	}
	for _, change := range changes {
		change(&mapping)
	}
	return mapping
}

func advised(m *results.Mapping)    { m.Advice = results.AdviceFor }
func refused(m *results.Mapping)    { m.Advice = results.AdviceAgainst }
func ineligible(m *results.Mapping) { m.Eligibility = results.Ineligible }
func unaligned(m *results.Mapping)  { m.Start += uint64(mib) }
func collapsed(m *results.Mapping) {
	m.Large = map[results.Pages]results.Size{"thp:2M": m.Bytes - 2*mib}
}

func asArena(m *results.Mapping) {
	m.Start = 0x7f0004000000
	m.Unreserved = true
}

func holding(bytes results.Size) func(*results.Mapping) {
	return func(m *results.Mapping) { m.HeldBytes = bytes }
}

// withOwn gives the largest size a setting of its own.
func withOwn(system System, mode string) System {
	system.Settings = maps.Clone(system.Settings)
	system.Settings["transparent_hugepage/hugepages-2048kB/enabled"] = mode
	return system
}

func onTmpfs(m *results.Mapping) {
	m.Shared = true
	m.Tmpfs = &results.Tmpfs{MountPoint: "/my shm", Huge: "never"}
}

func TestEachCauseIsToldApartAndItsRemedyIsWhole(t *testing.T) {
	const (
		anonymous = results.AnonymousMapping
		heap      = results.HeapMapping
		shared    = results.SharedMapping
		tee       = " | sudo tee /sys/kernel/mm/transparent_hugepage/"
	)
	var (
		usual  = linux("madvise", "never")
		always = linux("always", "never")
		never  = linux("never", "never")
	)
	with := func(runtime results.Runtime, allocator results.Allocator, switches ...results.Switch) results.Process {
		used := results.Software{Runtime: runtime, Allocator: allocator, JemallocVariable: "JE_MALLOC_CONF",
			Switches: switches}
		return results.Process{Software: used}
	}
	disabled := func(process results.Process) results.Process {
		process.THPDisabled = true
		return process
	}
	ownSettingOnly := withOwn(never, "madvise")
	asking := with("", results.Glibc, results.GlibcAdvises)
	plain := with("", results.Glibc)
	forGiantPool := results.Process{Software: software.Identify(software.Launch{
		Process:     results.Process{Mappings: []results.Mapping{{Kind: results.TextMapping, Name: "/lib/libc.so.6"}}},
		Environment: []string{"GLIBC_TUNABLES=glibc.malloc.hugetlb=1073741824"},
	})}
	usual.Pools = []results.Pool{{PageBytes: 2 * mib}, {PageBytes: results.GiB}}
	neverFilling := linux("always", "never")
	neverFilling.Settings["transparent_hugepage/khugepaged/max_ptes_none"] = "0"
	old := with("", results.Glibc)
	old.Software.OldGlibc = true

	tests := []struct {
		system  System
		process results.Process
		mapping results.Mapping
		cause   results.MappingCause
		words   string // in the diagnosis
		command string
	}{
		{usual, plain, full(heap, 40*mib), results.NotAdvised, "GLIBC_TUNABLES=glibc.malloc.hugetlb=1", ""},
		{usual, plain, full(anonymous, 40*mib+4*kib), results.NotAdvised, "If it is from malloc", ""},
		{usual, plain, full(anonymous, 40*mib), results.NotAdvised, "must call madvise", "echo always" + tee + "enabled"},
		{usual, old, full(heap, 40*mib), results.NotAdvised, "older than the switch", "echo always" + tee + "enabled"},
		{usual, with("", results.Glibc, results.GlibcAdvises), full(heap, 40*mib), results.NotAdvised,
			"is set and did not reach it", "echo always" + tee + "enabled"},
		{usual, with("", results.Musl), full(anonymous, 40*mib), results.NotAdvised,
			"musl, has no switch", "echo always" + tee + "enabled"},
		{usual, with(results.Redis, results.Jemalloc), full(anonymous, 40*mib), results.NotAdvised,
			"JE_MALLOC_CONF=thp:always", ""},
		{usual, with(results.Python, results.Glibc), full(anonymous, 40*mib), results.NotAdvised, "PYTHONMALLOC=malloc", ""},
		{usual, with(results.HotSpot, results.Glibc), full(anonymous, 40*mib), results.NotAdvised, "+UseTransparentHugePages",
			""},
		{usual, with(results.Memcached, results.Glibc), full(anonymous, 40*mib), results.NotAdvised, "with -L", ""},
		{usual, plain, full(anonymous, 40*mib, refused), results.AdvisedAgainst, "Only the program", ""},
		{always, with(results.GoRuntime, "", results.GoRefusesTHP), full(anonymous, 40*mib, refused), results.AdvisedAgainst,
			"Remove disablethp=1", ""},
		{usual, disabled(plain), full(anonymous, 40*mib, advised), results.ProcessOff, "THP_enabled is 0", ""},
		{usual, disabled(plain), full(heap, 40*mib), results.ProcessOff, "making that call. Start it with GLIBC_TUNABLES", ""},
		{always, disabled(with(results.Redis, results.Jemalloc)), full(anonymous, 40*mib), results.ProcessOff,
			"--disable-thp no", ""},
		{never, plain, full(anonymous, 40*mib, advised), results.HostOff, "enabled is never", "echo madvise" + tee + "enabled"},
		{never, plain, full(heap, 40*mib), results.HostOff, "GLIBC_TUNABLES", "echo madvise" + tee + "enabled"},
		{never, plain, full(anonymous, 40*mib), results.HostOff, "must call madvise", "echo always" + tee + "enabled"},
		{linux("", ""), plain, full(heap, 40*mib), results.HostOff, "this kernel has no THP", ""},
		{always, plain, full(shared, 40*mib, advised), results.ShmemOff, "shmem_enabled is never", "echo advise" + tee +
			"shmem_enabled"},
		{always, plain, full(shared, 40*mib), results.ShmemOff, "", "echo within_size" + tee + "shmem_enabled"},
		{always, with(results.PostgreSQL, results.Glibc), full(shared, 40*mib), results.ShmemOff, "huge_pages=on", ""},
		{linux("always", "always"), plain, full(results.FileMapping, 40*mib, onTmpfs), results.ShmemOff,
			"mounted with huge=never", "sudo mount -o remount,huge=within_size '/my shm'"},
		{always, plain, full(anonymous, mib), results.TooSmall, "smaller than a 2M page", ""},
		{always, plain, full(anonymous, 2*mib, unaligned), results.TooSmall, "not aligned", ""},
		{always, plain, full(anonymous, 8*mib, unaligned, collapsed), results.TooSmall, "not aligned", ""},
		{always, plain, full(results.TextMapping, 40*mib, named("/lib/libbig.so")), results.FileBacked, "file's cache", ""},
		{never, asking, full(heap, 40*mib), results.HostOff, "switched off", "echo madvise" + tee + "enabled"},
		{ownSettingOnly, asking, full(heap, 40*mib), results.NotAdvised, "only on advice", "echo madvise" + tee + "enabled"},
		{always, plain, full(anonymous, 40*mib), results.NotYet, "about 11 minutes for each GiB", ""},
		{usual, plain, full(anonymous, 40*mib, advised), results.NotYet, "khugepaged", ""},
		{always, plain, full(anonymous, 40*mib, advised, ineligible), results.UnknownCause, "the cause is unknown", ""},
		{always, plain, full(anonymous, 40*mib, ineligible), results.AdvisedOnly, "MemoryTHP=system", ""},
		{usual, disabled(plain), full(anonymous, 40*mib, advised), results.ProcessOff, "MemoryTHP=disable", ""},
		{withOwn(always, "madvise"), plain, full(heap, 40*mib), results.NotAdvised, "GLIBC_TUNABLES",
			"echo madvise" + tee + "enabled"},
		// The top-level setting is the one that Redis reads, so it is preferred. A size's own comes with a warning.
		{withOwn(usual, "inherit"), plain, full(anonymous, 40*mib), results.NotAdvised, "", "echo always" + tee + "enabled"},
		{withOwn(usual, "madvise"), plain, full(anonymous, 40*mib), results.NotAdvised, "Redis and Valkey",
			"echo always" + tee + "hugepages-2048kB/enabled"},
		{usual, plain, full(anonymous, 128*mib, asArena), results.NotAdvised, "hugetlb=1:glibc.malloc.top_pad=67108864", ""},
		{usual, asking, full(anonymous, 64*mib, asArena, advised), results.NotYet, "top_pad=67108864", ""},
		{usual, forGiantPool, full(anonymous, 320*mib), results.NotAdvised, "pool of 1G pages, and that has 0 available", ""},
		{neverFilling, plain, full(anonymous, 40*mib, touching(mib, mib, 0, 20)), results.NotYet, "will never collapse", ""},
		{usual, plain, full(anonymous, 40*mib, advised, touching(mib, mib, 0, 20), holding(39*mib)), results.PartlyUnmapped,
			"keeps the whole pages", ""},
	}
	for i, test := range tests {
		test.process.Mappings = []results.Mapping{test.mapping}
		inspection := Inspect(test.system, []results.Process{test.process})
		got := inspection.Groups[0].Diagnosis
		if got == nil || got.Cause != test.cause || *inspection.Mappings[0].Cause != test.cause {
			t.Errorf("case %d: %+v, want %s", i, got, test.cause)
		} else if !strings.Contains(got.Observed+". "+got.Remedy+got.HostRemedy, test.words) || got.Command != test.command {
			t.Errorf("case %d: %+v, want %q and %q", i, got, test.words, test.command)
		}
	}
}

func TestAMappingOnLargePagesHasNoCause(t *testing.T) {
	mappings := []results.Mapping{full(results.AnonymousMapping, 40*mib, unaligned, collapsed)}
	inspection := Inspect(linux("madvise", "never"), []results.Process{{Mappings: mappings}})
	if inspection.Mappings[0].Cause != nil || inspection.Groups[0].Diagnosis != nil || inspection.Large["thp:2M"] != 38*mib {
		t.Errorf("%+v", inspection)
	}
}

// touching makes a mapping resident in some blocks, counted from its start.
func touching(resident, proportional results.Size, firstBlock, blocks uint64) func(*results.Mapping) {
	return func(m *results.Mapping) {
		m.ResidentBytes = resident
		m.ProportionalBytes = proportional
		m.Touched = []results.Extent{{Start: base + firstBlock*uint64(2*mib), Bytes: results.Size(blocks) * 2 * mib}}
	}
}

func TestExtraBytesLeavesOutTheEdges(t *testing.T) {
	// Its first MiB is an edge, with one page. Four whole blocks have a page each.
	mapping := full(results.AnonymousMapping, 100*mib, unaligned, touching(20*kib, 20*kib, 0, 5))
	mapping.EdgeBytes = 4 * kib
	inspection := Inspect(linux("madvise", "never"), []results.Process{{Mappings: []results.Mapping{mapping}}})
	if extra := *inspection.ExtraBytes; extra != 8*mib-16*kib || *inspection.SavedTableBytes != 0 {
		t.Errorf("extra = %s, saved = %s", extra, inspection.SavedTableBytes)
	}
	mapping.Touched = nil
	inspection = Inspect(linux("madvise", "never"), []results.Process{{Mappings: []results.Mapping{mapping}}})
	if inspection.ExtraBytes != nil || inspection.Mappings[0].ExtraBytes != nil {
		t.Errorf("without pagemap, extra = %s", inspection.ExtraBytes)
	}
}

func TestWhatProcessesShareCountsOnce(t *testing.T) {
	var tree []results.Process
	for pid := range uint64(3) {
		// Each has touched 5 MiB of its own in the segment, and all have the same 30 MiB of heap since a fork.
		segment := full(results.SharedMapping, 100*mib, touching(5*mib, 5*mib, 5*pid, 5))
		segment.Object = "segment"
		heap := full(results.HeapMapping, 30*mib, func(m *results.Mapping) { m.ProportionalBytes = 10 * mib })
		library := full(results.TextMapping, mib, func(m *results.Mapping) { m.ProportionalBytes = 10 * kib })
		library.Object = "library"
		tree = append(tree, results.Process{PID: int(pid), Mappings: []results.Mapping{segment, heap, library}})
	}
	inspection := Inspect(linux("madvise", "never"), tree)
	var got []string
	for _, group := range inspection.Groups {
		got = append(got, fmt.Sprint(group.Label, " ", group.Mappings, " ", group.ResidentBytes))
	}
	want := "shared memory 1 15M, [heap] 1 10M, [heap] 1 10M, [heap] 1 10M, program text 1 1M"
	if strings.Join(got, ", ") != want || *inspection.ResidentBytes != 46*mib {
		t.Errorf("%s in all: %q", inspection.ResidentBytes, got)
	}
	// Fifteen blocks of the segment are half used, and each takes one page table.
	if *inspection.ExtraBytes != 15*mib || *inspection.SavedTableBytes != 60*kib {
		t.Errorf("extra = %s, saved = %s", inspection.ExtraBytes, inspection.SavedTableBytes)
	}
}

func TestWhatPartlyUnmappedPagesHoldIsNotAddedAgain(t *testing.T) {
	eligible := func(m *results.Mapping) { m.Eligibility = results.Eligible }
	givenBack := full(results.AnonymousMapping, 512*mib, advised, eligible, touching(32*mib, 32*mib, 0, 256))
	system := linux("madvise", "never")
	system.PartlyMapped = 256
	unprivileged := Inspect(system, []results.Process{{Mappings: []results.Mapping{givenBack}}})
	if unprivileged.ExtraBytes != nil || !strings.Contains(fmt.Sprint(unprivileged.Limits),
		"512 MiB of THP that is partly unmapped") {
		t.Errorf("without root: %+v", unprivileged)
	}

	givenBack.HeldBytes = 480 * mib
	system.SmallVisible = true
	seen := Inspect(system, []results.Process{{Mappings: []results.Mapping{givenBack}}})
	if *seen.ExtraBytes != 0 || seen.HeldBytes != 480*mib {
		t.Errorf("as root: %s more, and %s held", seen.ExtraBytes, seen.HeldBytes)
	}
}

func TestAReservationThatWasNotReadMakesTheCostUnknown(t *testing.T) {
	unread := full(results.AnonymousMapping, 10*results.TiB, func(m *results.Mapping) { m.ResidentBytes = 400 * kib })
	mappings := []results.Mapping{full(results.HeapMapping, 40*mib), unread}
	inspection := Inspect(linux("madvise", "never"), []results.Process{{Mappings: mappings}})
	if inspection.ExtraBytes != nil || !strings.Contains(fmt.Sprint(inspection.Limits), "unknown") {
		t.Errorf("%+v", inspection)
	}
}

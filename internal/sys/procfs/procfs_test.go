package procfs

import (
	"bytes"
	"encoding/binary"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"golang.org/x/tools/txtar"

	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/internal/thp"
	"github.com/pagebench/pagebench/results"
)

const kib, mib = results.KiB, results.MiB

func unpack(t testing.TB, archive string) FS {
	t.Helper()
	root := t.TempDir()
	files, err := txtar.FS(txtar.Parse([]byte(archive)))
	if err == nil {
		err = os.CopyFS(root, files)
	}
	if err != nil {
		t.Fatal(err)
	}
	return FS(root)
}

func fixture(t testing.TB, name string) string {
	t.Helper()
	archive, err := os.ReadFile(filepath.Join("testdata", name+".txtar"))
	if err != nil {
		t.Fatal(err)
	}
	return string(archive)
}

func equal[Value any](t *testing.T, name string, got, want Value) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s = %+v, want %+v", name, got, want)
	}
}

func TestNUMAHostInACgroup(t *testing.T) {
	fs := unpack(t, fixture(t, "numa"))
	host, err := fs.Host(4 * kib)
	if err != nil {
		t.Fatal(err)
	}
	equal(t, "processor", []any{host.CPU, host.Virtualisation, host.CacheLineBytes, host.Load},
		[]any{"Example CPU (family 6, model 85)", "KVM", results.Size(64), 0.25})
	equal(t, "pool", host.Pools, []results.Pool{{PageBytes: 2 * mib, Total: 100, Free: 60, Reserved: 45, Available: 15}})
	equal(t, "available on the nodes", []uint64{host.Nodes[0].Pools[0].Available, host.Nodes[1].Pools[0].Available},
		[]uint64{10, 15})
	equal(t, "unfragmented", *host.Nodes[1].FreeInLargeBlocksBytes, 3*2*mib+2*4*mib)
	equal(t, "locking", []any{*host.Limits.LockedBytes, host.Limits.LockExempt, host.Limits.StackBytes},
		[]any{8 * mib, false, (*results.Size)(nil)})
	equal(t, "cgroups", host.Limits.Cgroups, []results.CgroupLimit{
		{File: "/sys/fs/cgroup/work/memory.max", LimitBytes: 1024 * mib, RoomBytes: 768 * mib},
		{PageBytes: 2 * mib, File: "/sys/fs/v1 hugetlb/job/hugetlb.2MB.limit_in_bytes", LimitBytes: 16 * mib,
			RoomBytes: 12 * mib},
	})
	ofTHP := fs.THP(4 * kib)
	equal(t, "anonymous sizes", thp.SizesOf(ofTHP, thp.Private), thp.Sizes{16 * kib, 64 * kib, 2 * mib})
	equal(t, "with advice", thp.Enabled(ofTHP, thp.Private, true), thp.Sizes{16 * kib, 64 * kib})
	equal(t, "without", thp.Enabled(ofTHP, thp.Private, false), thp.Sizes{64 * kib})
	equal(t, "shmem", thp.Enabled(ofTHP, thp.Shared, true), thp.Sizes{2 * mib})
	equal(t, "tmpfs", fs.Filesystem("/dev/shm/x"), results.Filesystem{Type: "tmpfs", Huge: "never"})
	equal(t, "beside it", fs.Filesystem("/dev/shmem"), results.Filesystem{Type: "ext4"})
	equal(t, "hugetlbfs", fs.Filesystem("/mnt/huge"), results.Filesystem{Type: "hugetlbfs", PageBytes: results.GiB})
}

func TestOldHostWithoutLargePages(t *testing.T) {
	host, err := unpack(t, "-- proc/meminfo --\nMemTotal: 2048 kB\nMemFree: 512 kB\nInactive(file): 512 kB\n").Host(8 * kib)
	equal(t, "host", []any{err, host.AvailableBytes, host.THPBytes, len(host.Pools)}, []any{nil, mib, results.Size(0), 0})
	if _, err := FS(t.TempDir()).Host(4 * kib); err == nil {
		t.Error("an empty folder passed for a host")
	}
}

func TestBackingFromSmaps(t *testing.T) {
	fs := unpack(t, fixture(t, "numa"))
	type mix = map[results.Pages]results.Size
	for _, test := range []struct {
		name     string
		start    uintptr
		faults   uint64
		want     mix
		evidence results.Evidence
	}{
		{"hugetlb", 0x10000000, 0, mix{"hugetlb:2M": 6 * mib}, results.Smaps},
		{"forced base", 0x20000000, 0, mix{"4K": 6 * mib, "thp:2M": 2 * mib}, results.Smaps},
		{"small THP, unproven", 0x30000000, 0, mix{}, results.Smaps},
		{"small THP by faults", 0x30000000, 128, mix{"thp:64K": 8 * mib}, results.FaultCount},
		{"half fell back to 16K", 0x30000000, 64 + 256, mix{"thp:64K": 4 * mib}, results.FaultCount},
		{"all fell back to 16K", 0x30000000, 512, mix{}, results.FaultCount},
		{"all fell back to 4K", 0x30000000, 2048, mix{"4K": 8 * mib}, results.FaultCount},
	} {
		backing, err := fs.Backing(vm.SpanAt(test.start, 8*mib), 4*kib, test.faults)
		equal(t, test.name, []any{backing.Mix, backing.Evidence, err}, []any{test.want, test.evidence, nil})
	}
	if _, err := fs.Backing(vm.SpanAt(0x30000000, 10*mib), 4*kib, 0); err == nil {
		t.Error("a range with a hole was verified")
	}
}

func TestFoliosCountOnlyWhenWholeAndAligned(t *testing.T) {
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		file := func(words []uint64) *wordFile {
			var content bytes.Buffer
			_ = binary.Write(&content, order, words)
			return &wordFile{file: bytes.NewReader(content.Bytes()), order: order}
		}
		flags := make([]uint64, 32)
		for _, head := range []int{4, 8, 12, 28} {
			copy(flags[head:], []uint64{compoundHead, compoundTail, compoundTail, compoundTail})
		}
		// A whole folio; one that is mapped in part; an absent page; one off its boundary; the last of memory.
		frames := []uint64{4, 5, 6, 7, 8, 9, 0, 12, 13, 14, 15, 2, 28, 29, 30, 31}
		for i := range frames {
			if frames[i] != 0 {
				frames[i] |= pagePresent
			}
		}
		got, err := countFolios(file(frames), file(flags), vm.SpanAt(0, 64*kib), 4*kib)
		equal(t, "folios", []any{got, err}, []any{map[results.Size]results.Size{16 * kib: 32 * kib, 4 * kib: 28 * kib}, nil})
		_, err = countFolios(file([]uint64{pagePresent}), file(flags), vm.SpanAt(0, 4*kib), 4*kib)
		equal(t, "without privilege", err, errFramesHidden)
	}
}

func TestStolenTimeIsTheEighthColumnInHundredths(t *testing.T) {
	fs := unpack(t, "-- proc/stat --\ncpu  1 1 1 1 1 1 1 999 1 1\ncpu1 11 22 33 44 55 66 77 250 88 99\n")
	equal(t, "stolen", fs.Stolen(1), 2500*time.Millisecond)
}

func TestEveryKindOfLargeMappingIsCounted(t *testing.T) {
	mappings, err := parseMappings(strings.NewReader("200000-1000000 rw-s 00000000 00:01 7 /dev/zero (deleted)\n" +
		"AnonHugePages: 2048 kB\nShmemPmdMapped: 4096 kB\nFilePmdMapped: 8192 kB\n"))
	if err != nil {
		t.Fatal(err)
	}
	equal(t, "on the largest THP", mappings[0].PMDMapped, 14*results.MiB)
}

func FuzzKernelText(f *testing.F) {
	for _, file := range txtar.Parse([]byte(fixture(f, "numa"))).Files {
		if strings.HasPrefix(file.Name, "proc/") {
			f.Add(string(file.Data))
		}
	}
	f.Fuzz(func(t *testing.T, text string) {
		mappings, _ := parseMappings(strings.NewReader(text))
		for _, mapping := range mappings {
			if mapping.End < mapping.Start {
				t.Errorf("a mapping ends before it starts: %+v", mapping)
			}
		}
		parseMounts(text)
		parseTable(text, ":")
		freeInBlocks(text, 4*kib, 2*mib)
		resourceLimit(text, "Max stack size", 1)
	})
}

package software

import (
	"encoding/binary"
	"fmt"
	"os"
	"testing"

	"github.com/pagebench/pagebench/results"
)

func processOf(executable string, libraries ...string) results.Process {
	process := results.Process{Executable: executable}
	for _, library := range libraries {
		process.Mappings = append(process.Mappings, results.Mapping{Name: "/usr/lib/" + library, Kind: results.TextMapping})
	}
	return process
}

func TestFromNames(t *testing.T) {
	for want, process := range map[string]results.Process{
		"postgresql glibc": processOf("/usr/bin/postgres (deleted)", "libc.so.6"),
		"redis jemalloc":   processOf("/usr/bin/redis-check-rdb", "libc.so.6", "libjemalloc.so.2"),
		"hotspot glibc":    processOf("/opt/bin/launcher", "libjvm.so", "libc-2.17.so"),
		"python musl":      processOf("/usr/bin/uwsgi", "libpython3.12.so.1.0", "ld-musl-x86_64.so.1"),
		" ":                processOf("/usr/bin/postgres-exporter"),
	} {
		found := FromNames(process)
		if got := fmt.Sprint(found.Runtime, " ", found.Allocator); got != want {
			t.Errorf("%s: %q, want %q", process.Executable, got, want)
		}
	}
}

func TestJemallocIsFoundWithItsPrefix(t *testing.T) {
	for constants, want := range map[string]string{
		"x\x00JE_MALLOC_CONF\x00<jemalloc>: error": "JE_MALLOC_CONF",
		"MALLOC_CONF\x00<jemalloc>: error":         "MALLOC_CONF",
		"set MALLOC_CONF\x00 to tune it":           "",
	} {
		if got := fromConstants([]byte(constants)).jemallocVariable; got != want {
			t.Errorf("%q: %q, want %q", constants, got, want)
		}
	}
}

func TestThisProgramIsGo(t *testing.T) {
	self, _ := os.Executable()
	if header, _ := os.ReadFile(self); string(header[1:4]) != "ELF" {
		t.Skip("only ELF files are read")
	}
	if found := new(Finder).Complete(processOf(self, "libc.so.6"), t.TempDir()); found.Runtime != results.GoRuntime {
		t.Errorf("found %+v", found)
	}
}

// performanceData writes the three counters that give a heap's size, as HotSpot lays them out.
func performanceData(policy string, young, old results.Size) []byte {
	order := binary.LittleEndian
	file := append([]byte{0xca, 0xfe, 0xc0, 0xc0, 1, 2}, make([]byte, 26)...)
	order.PutUint32(file[24:], 32)
	add := func(name string, kind byte, value []byte) {
		head := make([]byte, 20)
		order.PutUint32(head[0:], uint32(20+len(name)+1+len(value)))
		order.PutUint32(head[4:], 20)
		head[12] = kind
		order.PutUint32(head[16:], uint32(20+len(name)+1))
		file = append(append(append(file, head...), name+"\x00"...), value...)
	}
	add("sun.gc.policy.name", 'B', []byte(policy+"\x00\x00"))
	add("sun.gc.generation.0.maxCapacity", 'J', order.AppendUint64(nil, uint64(young)))
	add("sun.gc.generation.1.maxCapacity", 'J', order.AppendUint64(nil, uint64(old)))
	return append(file, make([]byte, 64)...)
}

func TestWhatAJVMReserves(t *testing.T) {
	const gib = results.GiB
	for want, machine := range map[string]jvm{
		"[4G 240M 64M 64M 8M 8M 8M]": {counters: parseCounters(performanceData("GarbageFirst", 4*gib, 4*gib))},
		"[4G 240M 8M]":               {counters: parseCounters(performanceData("Copy:MSC", 2*gib, 2*gib))},
		"[2G 64M]":                   {flags: []string{"-Xmx1g", "-Xmx2048m", "-XX:ReservedCodeCacheSize=64m", "-XX:+UseZGC"}},
		"[]":                         {flags: []string{"-jar", "x.jar"}},
	} {
		var sizes []results.Size
		for _, reserve := range machine.reserves() {
			sizes = append(sizes, reserve.Bytes)
		}
		if got := fmt.Sprint(sizes); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func FuzzPerformanceData(f *testing.F) {
	f.Add(performanceData("Copy:MSC", 1, 2))
	f.Fuzz(func(t *testing.T, file []byte) {
		if heap := (jvm{counters: parseCounters(file)}).heap(); heap > 2048*results.TiB {
			t.Errorf("a heap of %s", heap)
		}
	})
}

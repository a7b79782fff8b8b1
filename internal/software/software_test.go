package software

import (
	"encoding/binary"
	"fmt"
	"path"
	"strings"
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

func TestSoftwareIsToldByItsNames(t *testing.T) {
	for want, process := range map[string]results.Process{
		"postgresql glibc": processOf("/usr/bin/postgres (deleted)", "libc.so.6"),
		"redis jemalloc":   processOf("/usr/bin/redis-check-rdb", "libc.so.6", "libjemalloc.so.2"),
		"hotspot glibc":    processOf("/opt/bin/launcher", "libjvm.so", "libc-2.17.so"),
		"python musl":      processOf("/usr/bin/uwsgi", "libpython3.12.so.1.0", "ld-musl-x86_64.so.1"),
		"openj9 glibc":     processOf("/opt/bin/java", "libjvm.so", "libj9vm29.so", "libc.so.6"),
		"postgresql ":      processOf("/usr/bin/postgres", "libpython3.11.so.1.0"),
		" ":                processOf("/usr/bin/postgres-exporter"),
	} {
		found := Identify(Launch{Process: process})
		if got := fmt.Sprint(found.Runtime, " ", found.Allocator); got != want {
			t.Errorf("%s: %q, want %q", process.Executable, got, want)
		}
	}
}

func TestJemallocIsFoundWithItsPrefix(t *testing.T) {
	for constants, want := range map[string]string{
		"x\x00JE_MALLOC_CONF\x00<jemalloc>: error":                      "JE_MALLOC_CONF",
		"MALLOC_CONF\x00<jemalloc>: error":                              "MALLOC_CONF",
		"<jemalloc>: the variable MALLOC_CONF\x00_RJEM_MALLOC_CONF\x00": "_RJEM_MALLOC_CONF",
		"set MALLOC_CONF\x00 to tune it":                                "",
	} {
		if got := jemallocVariableIn(File{Constants: []byte(constants)}); got != want {
			t.Errorf("%q: %q, want %q", constants, got, want)
		}
	}
}

// performanceData has the three counters that give a heap's size.
func performanceData(policy string, young, old results.Size) []byte {
	return countersOf(map[string]string{"sun.gc.policy.name": policy},
		map[string]results.Size{"sun.gc.generation.0.maxCapacity": young, "sun.gc.generation.1.maxCapacity": old})
}

func publishing(flags string) []byte {
	return countersOf(map[string]string{"java.rt.vmArgs": flags}, nil)
}

// countersOf lays the counters out as HotSpot does.
func countersOf(texts map[string]string, numbers map[string]results.Size) []byte {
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
	for name, text := range texts {
		add(name, 'B', []byte(text+"\x00\x00"))
	}
	for name, number := range numbers {
		add(name, 'J', order.AppendUint64(nil, uint64(number)))
	}
	return append(file, make([]byte, 64)...)
}

func TestWhatAJVMReserves(t *testing.T) {
	const gib = results.GiB
	for want, machine := range map[string]hotSpot{
		"[4G 240M 64M 64M 8M 8M 8M]": {counters: parseCounters(performanceData("GarbageFirst", 4*gib, 4*gib))},
		"[4G 240M 8M]":               {counters: parseCounters(performanceData("Copy:MSC", 2*gib, 2*gib))},
		"[2G 64M]": {javaFlags: []string{"-Xmx1g", "-Xmx2048m", "-XX:ReservedCodeCacheSize=64m",
			"-XX:+UseZGC"}},
		"[]": {javaFlags: []string{"-jar", "x.jar"}},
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
		if heap := (hotSpot{counters: parseCounters(file)}).heap(); heap > 2048*results.TiB {
			t.Errorf("a heap of %s", heap)
		}
	})
}

func TestOptionsAreParsedAndNotSearched(t *testing.T) {
	process := processOf("/bin/server", "libjemalloc.so.2", "libc.so.6")
	for environment, want := range map[string]string{
		"GLIBC_TUNABLES=glibc.malloc.hugetlb=1":                        "[glibc.malloc.hugetlb=1]",
		"GLIBC_TUNABLES=glibc.malloc.check=0 glibc.malloc.hugetlb=0x1": "[glibc.malloc.hugetlb=1]", // as 2.36 leaves it
		"GLIBC_TUNABLES=glibc.malloc.hugetlb=1073741824":               "[glibc.malloc.hugetlb=1073741824]",
		"GLIBC_TUNABLES=glibc.malloc.hugetlb=1:glibc.malloc.hugetlb=0": "[]",
		"HINT=glibc.malloc.hugetlb=1":                                  "[]",
		"MALLOC_CONF=narenas:2,thp:always":                             "[thp:always]",
		"MALLOC_CONF=metadata_thp:always":                              "[]",
		"MALLOC_CONF=thp:always,thp:never":                             "[thp:never]",
		"JE_MALLOC_CONF=thp:always":                                    "[]", // This copy does not read that one.
		"GODEBUG=gctrace=1,disablethp=1":                               "[disablethp=1]",
		"GODEBUG=disablethp=10":                                        "[]",
	} {
		found := Identify(Launch{Process: process, Environment: strings.Fields(environment)})
		if got := fmt.Sprint(found.Switches); got != want {
			t.Errorf("%s: %s, want %s", environment, got, want)
		}
	}
}

// completed identifies a process whose files have those constants, by the start of their names.
func completed(launch Launch, constants map[string]string) results.Software {
	launch.Process.Software = Identify(launch)
	return Complete(Files{Process: launch.Process, Open: func(file string) File {
		return File{Constants: []byte(constants[path.Base(file)])}
	}})
}

func TestAPrefixedJemallocHasOnlyTheSwitchOfItsOwnVariable(t *testing.T) {
	files := map[string]string{"server": "<jemalloc>\x00JE_MALLOC_CONF\x00metadata_thp"}
	for variable, want := range map[string]bool{"MALLOC_CONF": false, "JE_MALLOC_CONF": true} {
		launch := Launch{Process: processOf("/bin/server", "libc.so.6"), Environment: []string{variable + "=thp:always"}}
		if found := completed(launch, files); found.Allocator != results.Jemalloc || found.Has(results.JemallocAdvises) != want {
			t.Errorf("%s: %+v", variable, found)
		}
	}
}

func TestTheSwitchFollowsTheVersion(t *testing.T) {
	withPool := results.Host{Pools: []results.Pool{{PageBytes: 2 * results.MiB, Available: 600}}}
	for _, test := range []struct {
		library, constants string
		host               results.Host
		want               string // the switch, or a part of why there is none
	}{
		{"ld-linux-x86-64.so.2", "glibc.malloc.check glibc.malloc.hugetlb", results.Host{},
			"GLIBC_TUNABLES=glibc.malloc.hugetlb=1"},
		{"ld-linux-x86-64.so.2", "glibc.malloc.check", results.Host{}, "older than the switch of 2.35"},
		{"libjemalloc.so.1", "<jemalloc>\x00MALLOC_CONF\x00", results.Host{}, "older than the switch of 5.1"},
		{"libmimalloc.so.2.0", "large_os_pages", results.Host{}, "MIMALLOC_LARGE_OS_PAGES=2 MIMALLOC_EAGER_COMMIT_DELAY=0"},
		{"libmimalloc.so.2.1", "allow_large_os_pages", results.Host{}, "MIMALLOC_ALLOW_LARGE_OS_PAGES=2"},
		{"libmimalloc.so.2.1", "allow_large_os_pages", withPool, "would first take the hugetlb pool"},
		{"libmimalloc.so.2.2", "allow_large_os_pages", withPool, "MIMALLOC_ALLOW_LARGE_OS_PAGES=2"},
		{"libmimalloc.so.3.2", "allow_large_os_pages allow_thp", withPool, "MIMALLOC_ALLOW_THP=1"},
	} {
		launch := Launch{Process: processOf("/bin/server", "libc.so.6", test.library)}
		way := Malloc(completed(launch, map[string]string{test.library: test.constants})).THP(test.host)
		if way.Switch() != test.want && (way.Exists() || !strings.Contains(way.Lack, test.want)) {
			t.Errorf("%s with %q: %+v, want %s", test.library, test.constants, way, test.want)
		}
	}
}

func TestAJVMsFlagsSurviveALongCommandLine(t *testing.T) {
	process := processOf("/bin/java", "libjvm.so")
	process.Mappings = append(process.Mappings, results.Mapping{Name: "/tmp/hsperfdata_app/7", Shared: true})
	long := "-Dpadding=" + strings.Repeat("x", 1100)
	found := Identify(Launch{
		Process:   process,
		Arguments: []string{"java", "-cp", "app.jar", long, "-XX:+UseZGC", "-Xmx2g", "Main", "-Xmx9g"},
		ReadFile:  func(string) []byte { return publishing(long[:1023]) },
	})
	if got := fmt.Sprint(found.Traits, found.Reserves); got != "[zgc] [{Java heap 2G false} {code cache 240M false}]" {
		t.Error(got)
	}
}

func TestAJVMWithBothFlagsIsToldToDropTheOneThatWins(t *testing.T) {
	arguments := []string{"java", "-XX:+UseLargePages", "-XX:+UseTransparentHugePages", "Main"}
	found := Identify(Launch{Process: processOf("/bin/java", "libjvm.so"), Arguments: arguments})
	way := Runtime(found).Pool(results.Host{}, 2*results.MiB)
	if way.IsSet || way.Variables[0].String() != "_JAVA_OPTIONS='-XX:+UseLargePages -XX:-UseTransparentHugePages'" {
		t.Errorf("%+v", way)
	}
}

func TestAGuestsMemoryIsReadInEachSpelling(t *testing.T) {
	for options, want := range map[string]results.Size{
		"512": 512 * results.MiB, "1G": results.GiB, "size=1048576k,slots=4,maxmem=8G": results.GiB,
		"2g,slots=1": 2 * results.GiB, "x": 0,
	} {
		if got := guestMemory(options); got != want {
			t.Errorf("%s: %s, want %s", options, got, want)
		}
	}
}

func TestALibraryThatDoesNotReplaceMallocOwnsNoneOfItsMemory(t *testing.T) {
	launch := Launch{Process: processOf("/bin/server", "libc.so.6", "libmimalloc.so.3")}
	found := completed(launch, map[string]string{"libmimalloc.so.3": "allow_thp"})
	own := results.Mapping{Kind: results.AnonymousMapping, Extent: results.Extent{Start: 1 << 45, Bytes: results.GiB}}
	if heap := OwnerOf(found, results.Mapping{Kind: results.HeapMapping}); heap.Name() != "glibc" ||
		OwnerOf(found, own).Name() != "mimalloc" {
		t.Errorf("%+v", found)
	}
}

func TestAFreeThreadedPythonIsNeverSentToMalloc(t *testing.T) {
	launch := Launch{Process: processOf("/bin/python3.14", "libc.so.6")}
	found := completed(launch, map[string]string{"python3.14": "The global interpreter lock (GIL) has been enabled to " +
		"load module"})
	if got := Runtime(found).THP(results.Host{}).Switch(); got != "MIMALLOC_ALLOW_LARGE_OS_PAGES=2" {
		t.Error(got)
	}
}

func TestPostgreSQLIsGivenItsPageSizeInAUnitThatItTakes(t *testing.T) {
	host := results.Host{OS: "linux", DefaultPoolBytes: 2 * results.MiB}
	owner := Owners(results.Software{Runtime: results.PostgreSQL}, "hugetlb:2M")[0]
	for page, want := range map[results.Size]string{64 * results.KiB: "64kB", 32 * results.MiB: "32MB", results.GiB: "1GB"} {
		if got := strings.Join(owner.Pool(host, page).Arguments, " "); got != "-c huge_pages=on -c huge_page_size="+want {
			t.Errorf("%s: %s", page, got)
		}
	}
}

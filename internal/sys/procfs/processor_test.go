package procfs

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

// tree is a host's files, by path.
type tree map[string]string

func (files tree) unpack(t testing.TB) FS {
	t.Helper()
	var archive strings.Builder
	archive.WriteString("-- proc/meminfo --\nMemTotal: 1048576 kB\n")
	for name, content := range files {
		fmt.Fprintf(&archive, "-- %s --\n%s\n", name, content)
	}
	return unpack(t, archive.String())
}

func (files tree) host(t *testing.T) results.Host {
	t.Helper()
	host, err := files.unpack(t).Host(4 * kib)
	if err != nil {
		t.Fatal(err)
	}
	return host
}

// x86 has a processor for each frequency in MHz. The first four are the threads of two cores.
func x86(megahertz ...int) tree {
	files := tree{}
	for id, frequency := range megahertz {
		dir := fmt.Sprintf("%scpu%d/", cpusDir, id)
		files["proc/cpuinfo"] += fmt.Sprintf("processor: %d\ncpu family: 6\nflags: fpu\n\n", id)
		files[dir+"cpufreq/cpuinfo_max_freq"] = fmt.Sprint(1000 * frequency)
		files[dir+"cpu_capacity"] = "1024"
		files[dir+"topology/thread_siblings_list"] = fmt.Sprint(id)
		if id < 4 {
			files[dir+"topology/thread_siblings_list"] = fmt.Sprintf("%d-%d", id/2*2, id/2*2+1)
		}
	}
	return files
}

// hybridIntel has frequencies that are too close to tell its kinds apart.
func hybridIntel() tree {
	files := x86(5000, 5000, 5200, 5200, 4600, 4600)
	files[pmusDir+"cpu_core/cpus"] = "0-3"
	files[pmusDir+"cpu_core/type"] = "4"
	files[pmusDir+"cpu_atom/cpus"] = "4-5"
	files[pmusDir+"cpu_atom/type"] = "10"
	return files
}

func mixedArm() tree {
	files := tree{
		pmusDir + "armv8_cortex_a53/cpus":             "0,3",
		pmusDir + "armv8_cortex_a53/type":             "8",
		pmusDir + "armv8_cortex_a76/cpus":             "1-2",
		pmusDir + "armv8_cortex_a76/type":             "9",
		pmusDir + "armv8_cortex_a76/events/dtlb_walk": "event=0x0034",
	}
	for id, part := range []string{"0xd03", "0xd0b", "0xd0b", "0xd03"} {
		files["proc/cpuinfo"] += fmt.Sprintf("processor: %d\nCPU implementer: 0x41\nCPU part: %s\n\n", id, part)
		files[fmt.Sprintf("%scpu%d/cpu_capacity", cpusDir, id)] = map[string]string{"0xd03": "400", "0xd0b": "1024"}[part]
	}
	return files
}

func TestKindsOfCore(t *testing.T) {
	tests := []struct {
		name  string
		files tree
		kinds string
		cpu   int
	}{
		{"alike, with favoured cores", x86(4700, 4700, 5000, 5000, 4500), "[]", 4},
		{"by frequency", x86(5000, 5000, 5200, 5200, 3900), "[{cores of up to 5.2 GHz 0-3} {cores of up to 3.9 GHz 4}]", 3},
		{"by PMU", hybridIntel(), "[{performance cores of up to 5.2 GHz 0-3} {efficiency cores of up to 4.6 GHz 4-5}]", 3},
		{"Arm", mixedArm(), "[{part 0xd0b cores 1-2} {part 0xd03 cores 0,3}]", 2},
	}
	for _, test := range tests {
		host := test.files.host(t)
		equal(t, test.name, fmt.Sprint(host.CoreKinds), test.kinds)
		equal(t, test.name+": the default processor", *host.DefaultCPU, test.cpu)
	}
	equal(t, "the name", mixedArm().host(t).CPU, "Arm implementer 0x41 part 0xd0b and 0xd03")
	equal(t, "siblings", hybridIntel().host(t).Siblings, []string{"0-1", "2-3"})

	pinned := hybridIntel()
	pinned["proc/self/status"] = "Cpus_allowed_list:\t4-255"
	equal(t, "with only efficiency cores allowed", *pinned.host(t).DefaultCPU, 5)
}

func TestTheEventForPageWalks(t *testing.T) {
	tests := []struct {
		files tree
		arch  string
		cpu   int
		want  Event // zero for an error
	}{
		{x86(3000), "amd64", 0, Event{3, 0x10003}},
		{hybridIntel(), "amd64", 3, Event{3, 0x4_0001_0003}},
		{hybridIntel(), "amd64", 4, Event{3, 0xa_0001_0003}},
		{mixedArm(), "arm64", 1, Event{9, 0x34}},
		{mixedArm(), "arm64", 0, Event{}},
		{tree{}, "arm64", 0, Event{}},
	}
	for _, test := range tests {
		event, err := test.files.unpack(t).WalkEvent(test.arch, test.cpu)
		if event != test.want || (err != nil) != (test.want == Event{}) {
			t.Errorf("processor %d of %s: %#v, %v; want %#v", test.cpu, test.arch, event, err, test.want)
		}
	}
}

func TestTheCurrentProcessorIsFoundBehindAnyName(t *testing.T) {
	stat := "77 (a) b) R" + strings.Repeat(" 0", 35) + " 12 0 0"
	equal(t, "processor", tree{"proc/thread-self/stat": stat}.unpack(t).CurrentCPU(), 12)
}

func TestArmVirtualisation(t *testing.T) {
	const machine = "sys/firmware/devicetree/base/compatible"
	arm := func(bogoMIPS string) string { return "CPU implementer: 0x41\nBogoMIPS: " + bogoMIPS }
	for want, files := range map[string]tree{
		"none false":    {"proc/cpuinfo": arm("125.00"), "sys/class/misc/kvm/dev": "10:232"},
		"unknown false": {"proc/cpuinfo": arm("50.00")},
		"QEMU false":    {"proc/cpuinfo": "CPU implementer: 0x00\nCPU part: 0x000\nBogoMIPS: 48.00", machine: "linux,dummy-virt"},
		"QEMU true":     {"proc/cpuinfo": arm("125.00"), machine: "linux,dummy-virt"},
	} {
		host := files.host(t)
		equal(t, "virtualisation", fmt.Sprint(host.Virtualisation, " ", host.Emulated), want)
	}
}

func TestTheNodesThatAProcessMayUse(t *testing.T) {
	tests := []struct {
		cpuset, policy string
		want           []int
	}{
		{"0-3", "default", nil},
		{"1-2", "default", []int{1, 2}},
		{"0-3", "bind:3", []int{3}},
		{"0-3", "interleave:0-3", nil},
		{"0-3", "prefer:2", nil},
	}
	for _, test := range tests {
		files := tree{
			"sys/devices/system/node/has_memory": "0-3",
			"proc/self/status":                   "Mems_allowed_list:\t" + test.cpuset,
			"proc/self/numa_maps":                "400000 " + test.policy + " file=/bin/pagebench\n7f00 bind:0 anon=1",
		}
		limits := files.host(t).Limits
		equal(t, test.cpuset+" "+test.policy, limits.Nodes, test.want)
		equal(t, test.policy+" places the memory", limits.HasNodePolicy, test.want == nil && test.policy != "default")
	}
}

func TestWhereARangeIsResident(t *testing.T) {
	fs := tree{
		"sys/devices/system/node/has_memory": "0-1",
		"proc/self/numa_maps": "1000 default anon=9 N0=9 kernelpagesize_kB=4\n" +
			"200000 default file=/anon_hugepage huge N0=1 N1=3 kernelpagesize_kB=2048\n" +
			"a00000 bind:1 anon=256 N1=256 kernelpagesize_kB=4\n" +
			"b00000 default anon=9 N0=9 kernelpagesize_kB=4",
	}.unpack(t)
	equal(t, "bytes", fs.bytesByNode(vm.SpanAt(0x200000, 9*mib)), map[int]results.Size{0: 2 * mib, 1: 7 * mib})
}

func TestFallbacksOfEverySizeCountOnceUnlessACgroupCausedThem(t *testing.T) {
	const dir = "sys/kernel/mm/transparent_hugepage/"
	fs := tree{
		"proc/vmstat":          "compact_stall 5\nthp_fault_fallback 100\nthp_fault_fallback_charge 7\nthp_file_fallback 20",
		dir + "hpage_pmd_size": "2097152",
		dir + "hugepages-64kB/stats/anon_fault_fallback":   "3",
		dir + "hugepages-2048kB/stats/anon_fault_fallback": "100",
	}.unpack(t)
	equal(t, "counts", fs.Shortage(), &results.Shortage{THPFallbacks: 116, CompactionStalls: 5})
	equal(t, "without THP", tree{"proc/vmstat": "compact_stall 5"}.unpack(t).Shortage(), nil)
}

func TestANodesAvailableMemoryLeavesTheKernelItsReserve(t *testing.T) {
	host := tree{
		"sys/devices/system/node/node1/meminfo": "Node 1 MemFree: 8192 kB\nNode 1 Inactive(file): 2048 kB",
		"proc/zoneinfo": "Node 0, zone Normal\n high 9999\nNode 1, zone DMA32\n high 256\n" +
			"Node 1, zone Normal\n high 512\n  high:  378",
	}.host(t)
	equal(t, "available", *host.Nodes[0].AvailableBytes, 7*mib)
}

func FuzzCPUInfo(f *testing.F) {
	f.Add(hybridIntel()["proc/cpuinfo"])
	f.Add(mixedArm()["proc/cpuinfo"])
	f.Add("cpu: TI UltraSparc IIi\nMMU PGSZs: 8K,64K,512K,4MB\n")
	fs := mixedArm().unpack(f)
	f.Fuzz(func(t *testing.T, cpuinfo string) {
		overwrite(t, fs, "proc/cpuinfo", cpuinfo)
		var host results.Host
		fs.describeProcessor(&host)
		if strings.Contains(host.CPU, "\n") || host.DefaultCPU != nil && *host.DefaultCPU < 0 {
			t.Errorf("%+v", host)
		}
	})
}

func overwrite(t *testing.T, fs FS, name, content string) {
	t.Helper()
	if err := os.MkdirAll(filepath.Dir(fs.path(name)), 0o755); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(fs.path(name), []byte(content), 0o644); err != nil {
		t.Fatal(err)
	}
}

func FuzzNumaMaps(f *testing.F) {
	f.Add("200000 bind=static:0-1 file=/anon_hugepage huge N0=1 N1=3 kernelpagesize_kB=2048\na00000 prefer (many):2 N2=1\n")
	fs := tree{"sys/devices/system/node/has_memory": "0-3"}.unpack(f)
	f.Fuzz(func(t *testing.T, numaMaps string) {
		overwrite(t, fs, "proc/self/numa_maps", numaMaps)
		fs.bytesByNode(vm.SpanAt(0x200000, 9*mib))
		var limits results.Limits
		fs.addNodeLimits(&limits)
		mappings := []results.Mapping{{Extent: results.Extent{Start: 0x200000}}}
		fs.addNodes("self", table{}, mappings)
		for _, node := range append(limits.Nodes, mappings[0].Nodes...) {
			if node < 0 || node > 3 {
				t.Errorf("the host has no node %d", node)
			}
		}
	})
}

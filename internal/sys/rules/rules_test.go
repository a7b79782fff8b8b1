package rules

import (
	"slices"
	"strings"
	"testing"

	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

const mib = results.MiB

func linuxHost() results.Host {
	const thp = "transparent_hugepage/"
	whole := 10 * mib
	host := results.Host{
		OS: "linux", BasePageBytes: 4096, THPBytes: 2 * mib, AvailableBytes: 1024 * mib,
		Settings: map[string]string{
			thp + "enabled": "madvise", thp + "hugepages-64kB/enabled": "never", thp + "hugepages-2048kB/enabled": "inherit",
			thp + "shmem_enabled": "never", thp + "hugepages-2048kB/shmem_enabled": "inherit",
		},
		Pools: []results.Pool{{PageBytes: 2 * mib, Total: 40, Free: 30, Reserved: 10, Available: 20},
			{PageBytes: results.GiB, Total: 1, Free: 1, Available: 1}},
		Nodes: []results.Node{{ID: 1, MemoryBytes: 512 * mib, FreeBytes: 400 * mib, FreeInLargeBlocksBytes: &whole,
			Pools: []results.Pool{{PageBytes: 2 * mib, Total: 3}}}},
	}
	DescribeSizes(&host, []results.Pages{"4K", "thp:64K", "thp:2M", "hugetlb:2M", "hugetlb:1G"})
	return host
}

// obstacleTo returns what stops the request, and the writes that would remove it.
func obstacleTo(host results.Host, request vm.Request) (reason, writes string) {
	found := Check(host, request, results.Filesystem{Type: "ext4", FreeBytes: mib})
	if found == nil {
		return "", ""
	}
	for _, change := range found.Changes {
		writes += change.File + "=" + change.Value
	}
	return found.Cause.String(), writes
}

func request(region results.Region, pages results.Pages, bytes results.Size) vm.Request {
	return vm.Request{Region: region, Pages: pages, Bytes: bytes}
}

func TestRequestsThatNothingStops(t *testing.T) {
	overcommitting := linuxHost()
	overcommitting.Pools[0].Overcommit = 12
	tests := []struct {
		host    results.Host
		request vm.Request
	}{
		{linuxHost(), request(results.Heap, "thp:2M", 0)},
		{linuxHost(), request(results.Mmap, "hugetlb:2M", 40*mib)},
		{overcommitting, request(results.Mmap, "hugetlb:2M", 64*mib)},
	}
	for _, test := range tests {
		if reason, _ := obstacleTo(test.host, test.request); reason != "" {
			t.Errorf("%+v: %s", test.request, reason)
		}
	}
}

func TestObstaclesThatASettingRemoves(t *testing.T) {
	onNode := request(results.Mmap, "hugetlb:2M", 8*mib)
	onNode.Node = new(1)
	tests := []struct {
		request        vm.Request
		reason, writes string
	}{
		{request(results.Mmap, "thp:64K", 0), "switched off", "hugepages-64kB/enabled=madvise"},
		{request(results.Shm, "thp:2M", 0), "shmem_enabled is never", "transparent_hugepage/shmem_enabled=advise"},
		{request(results.Mmap, "hugetlb:2M", 64*mib), "20 pages available and 32", "/hugepages-2048kB/nr_hugepages=52"},
		{onNode, "of node 1 has 0", "node1/hugepages/hugepages-2048kB/nr_hugepages=7"},
	}
	for _, test := range tests {
		reason, writes := obstacleTo(linuxHost(), test.request)
		if !strings.Contains(reason, test.reason) || !strings.HasSuffix(writes, test.writes) {
			t.Errorf("%+v: %q with %q, want %q with %q", test.request, reason, writes, test.reason, test.writes)
		}
	}
}

func TestObstaclesThatNoSettingRemoves(t *testing.T) {
	usual := linuxHost()
	withoutTHP := linuxHost()
	withoutTHP.THPDisabled = true
	smallMMU := linuxHost()
	smallMMU.MMUPageBytes = []results.Size{2 * mib}
	limited := linuxHost()
	limited.Limits.StackBytes = new(16 * mib)
	limited.Limits.Cgroups = []results.CgroupLimit{{PageBytes: 2 * mib, LimitBytes: 4 * mib, RoomBytes: 4 * mib}}

	tests := []struct {
		host    results.Host
		request vm.Request
		reason  string
	}{
		{usual, request(results.Shm, "thp:64K", 0), "no THP for shared memory of that size"},
		{usual, request(results.Mmap, "thp:8M", 0), "has no thp:8M"},
		{usual, request(results.Mmap, results.Auto, 0), "illumos and Solaris only"},
		{usual, request(results.Stack, "hugetlb:2M", 0), "cannot be hugetlb"},
		{usual, request(results.File, "4K", 64*mib), "choose another --dir"},
		{usual, request(results.Mmap, "hugetlb:2M", 900*mib), "growing it would take"},
		{withoutTHP, request(results.Mmap, "thp:2M", 0), "PR_SET_THP_DISABLE"},
		{smallMMU, request(results.Mmap, "hugetlb:1G", 0), "MMU cannot serve it"},
		{limited, request(results.Stack, "4K", 64*mib), "hard stack limit is 16 MiB"},
		{limited, request(results.Mmap, "hugetlb:2M", 8*mib), "cgroup limit of 4 MiB"},
	}
	for _, test := range tests {
		reason, writes := obstacleTo(test.host, test.request)
		if !strings.Contains(reason, test.reason) || writes != "" {
			t.Errorf("%+v: %q with %q, want %q", test.request, reason, writes, test.reason)
		}
	}
}

func TestDescribeSizesGivesCommandsAndWarnings(t *testing.T) {
	host := linuxHost()
	size := host.PageSizes[1]
	if size.Usable || size.Enable != "echo madvise | sudo tee /sys/kernel/mm/transparent_hugepage/hugepages-64kB/enabled" ||
		!host.PageSizes[3].Usable {
		t.Errorf("sizes = %+v", host.PageSizes)
	}
	if len(host.Warnings) != 2 || !strings.HasPrefix(host.Warnings[0], "Nothing uses the pool of 1G") ||
		!strings.HasPrefix(host.Warnings[1], "Node 1 is fragmented") {
		t.Errorf("warnings = %q", host.Warnings)
	}
}

func withTHP(top, own string) results.Host {
	host := linuxHost()
	host.Settings["transparent_hugepage/enabled"] = top
	host.Settings["transparent_hugepage/hugepages-2048kB/enabled"] = own
	return host
}

func TestTheRemedyForTHPReachesAllocators(t *testing.T) {
	const (
		top = "/sys/kernel/mm/transparent_hugepage/enabled=madvise"
		own = "/sys/kernel/mm/transparent_hugepage/hugepages-2048kB/enabled=madvise"
	)
	for modes, want := range map[[2]string]string{
		{"never", "inherit"}: top,
		{"never", "never"}:   top + own,
		{"madvise", "never"}: own,
		{"always", "never"}:  own, // Other sizes may inherit that "always".
	} {
		_, writes := obstacleTo(withTHP(modes[0], modes[1]), request(results.Mmap, "thp:2M", 0))
		if writes != want {
			t.Errorf("%v: %s, want %s", modes, writes, want)
		}
	}
}

func TestATopLevelSettingThatMisleadsIsPointedOut(t *testing.T) {
	for modes, want := range map[[2]string][]string{
		{"never", "inherit"}:   nil,
		{"madvise", "madvise"}: nil,
		{"always", "madvise"}:  {"allocators read only"},
		{"always", "inherit"}:  nil,
		{"madvise", "always"}:  {"Redis and Valkey"},
		{"never", "always"}:    {"still on for 2M", "Redis and Valkey"},
		{"never", "madvise"}:   {"still on for 2M", "allocators read only"},
	} {
		warnings := topLevelWarnings(withTHP(modes[0], modes[1]))
		if !slices.EqualFunc(warnings, want, strings.Contains) {
			t.Errorf("%v: %q, want %q", modes, warnings, want)
		}
	}
}

// twoNodes has a pool of 32 pages, all of them on node 0. A run uses node 1.
func twoNodes() results.Host {
	host := linuxHost()
	host.DefaultCPU = new(3)
	host.Pools = []results.Pool{{PageBytes: 2 * mib, Total: 32, Free: 32, Available: 32}}
	host.Nodes = []results.Node{
		{ID: 0, CPUs: "0-1", MemoryBytes: 512 * mib, FreeBytes: 400 * mib, Pools: slices.Clone(host.Pools)},
		{ID: 1, CPUs: "2-3", MemoryBytes: 512 * mib, FreeBytes: 400 * mib, Pools: []results.Pool{{PageBytes: 2 * mib}}},
	}
	return host
}

func TestOnlyThePagesOfUsableNodesCount(t *testing.T) {
	const grow = "/sys/devices/system/node/node1/hugepages/hugepages-2048kB/nr_hugepages"
	host := twoNodes()
	DescribeSizes(&host, []results.Pages{"hugetlb:2M"})
	if size := host.PageSizes[0]; size.Usable || size.Enable != "echo 32 | sudo tee "+grow {
		t.Errorf("for a run on node 1: %+v", size)
	}

	anywhere := request(results.Mmap, "hugetlb:2M", 8*mib)
	if reason, _ := obstacleTo(host, anywhere); reason != "" {
		t.Errorf("a program that may use any node: %s", reason)
	}
	host.Limits.Nodes = []int{1}
	host.Pools[0].Overcommit = 8 // No surplus page is made while node 0 has free ones.
	if _, writes := obstacleTo(host, anywhere); writes != grow+"=4" {
		t.Errorf("in a cpuset of node 1: %q", writes)
	}
	host.Pools[0].Available = 0
	if reason, _ := obstacleTo(host, anywhere); reason != "" {
		t.Errorf("with surplus pages allowed: %s", reason)
	}
}

func TestAMemoryLimitBindsHugePagesOnlyWhereTheyAreCharged(t *testing.T) {
	for charged, want := range map[bool]string{
		false: "",
		true: "huge pages count against the cgroup's memory.max (memory_hugetlb_accounting), " +
			"whose 48 MiB leaves 40 MiB, and the region needs 48 MiB",
	} {
		host := linuxHost()
		host.Limits.Cgroups = []results.CgroupLimit{
			{File: "/g/memory.max", LimitBytes: 48 * mib, RoomBytes: 40 * mib, CountsPools: charged},
		}
		if reason, _ := obstacleTo(host, request(results.Mmap, "hugetlb:2M", 32*mib)); reason != want {
			t.Errorf("charged %t: %q", charged, reason)
		}
	}
}

func TestAPoolThatIsSpreadTooThinlyIsPointedOut(t *testing.T) {
	host := twoNodes()
	for i := range host.Nodes {
		host.Nodes[i].Pools = []results.Pool{{PageBytes: 2 * mib, Total: 16, Free: 16, Available: 16}}
	}
	DescribeSizes(&host, []results.Pages{"4K", "hugetlb:2M"})
	warnings := nodePoolWarnings(host)
	if len(warnings) != 1 || !strings.Contains(warnings[0], "echo 32 | sudo tee /sys/devices/system/node/node1/") {
		t.Errorf("warnings = %q", warnings)
	}
	host.Nodes[1].AvailableBytes = new(40 * mib)
	request := vm.Request{Region: results.Mmap, Pages: "hugetlb:2M", Bytes: 64 * mib, Node: new(1)}
	if reason, writes := obstacleTo(host, request); writes != "" || !strings.Contains(reason, "32 MiB of the 40 MiB") {
		t.Errorf("on a node that is nearly full: %q with %q", reason, writes)
	}
}

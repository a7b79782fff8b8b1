package rules

import (
	"strings"
	"testing"

	"github.com/pagebench/pagebench/advise/internal/vm"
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

func TestObstacles(t *testing.T) {
	node, stack := 1, 16*mib
	for _, test := range []struct {
		request        vm.Request
		change         func(*results.Host)
		reason, writes string
	}{
		{request: vm.Request{Region: results.Heap, Pages: "thp:2M"}},
		{request: vm.Request{Region: results.Mmap, Pages: "hugetlb:2M", Bytes: 40 * mib}},
		{request: vm.Request{Region: results.Mmap, Pages: "hugetlb:2M", Bytes: 64 * mib},
			change: func(h *results.Host) { h.Pools[0].Overcommit = 12 }},
		{vm.Request{Region: results.Mmap, Pages: "thp:64K"}, nil, "switched off", "hugepages-64kB/enabled=madvise"},
		{vm.Request{Region: results.Shm, Pages: "thp:2M"}, nil, "shmem_enabled is never",
			"hugepages-2048kB/shmem_enabled=advise"},
		{vm.Request{Region: results.Shm, Pages: "thp:64K"}, nil, "no THP for shared memory of that size", ""},
		{vm.Request{Region: results.Mmap, Pages: "thp:2M"}, func(h *results.Host) { h.THPDisabled = true },
			"PR_SET_THP_DISABLE", ""},
		{vm.Request{Region: results.Mmap, Pages: "hugetlb:1G"},
			func(h *results.Host) { h.MMUPageBytes = []results.Size{2 * mib} }, "MMU cannot serve it", ""},
		{vm.Request{Region: results.Mmap, Pages: "thp:8M"}, nil, "has no thp:8M", ""},
		{vm.Request{Region: results.Mmap, Pages: results.Auto}, nil, "illumos and Solaris only", ""},
		{vm.Request{Region: results.Stack, Pages: "hugetlb:2M"}, nil, "cannot be hugetlb", ""},
		{vm.Request{Region: results.Stack, Pages: "4K", Bytes: 64 * mib},
			func(h *results.Host) { h.Limits.StackBytes = &stack }, "hard stack limit is 16 MiB", ""},
		{vm.Request{Region: results.File, Pages: "4K", Bytes: 64 * mib}, nil, "choose another --dir", ""},
		{vm.Request{Region: results.Mmap, Pages: "hugetlb:2M", Bytes: 64 * mib}, nil, "20 pages available and 32",
			"mm/hugepages/hugepages-2048kB/nr_hugepages=52"},
		{vm.Request{Region: results.Mmap, Pages: "hugetlb:2M", Bytes: 8 * mib, Node: &node}, nil, "of node 1 has 0",
			"node1/hugepages/hugepages-2048kB/nr_hugepages=7"},
		{vm.Request{Region: results.Mmap, Pages: "hugetlb:2M", Bytes: 900 * mib}, nil, "growing it would take", ""},
		{vm.Request{Region: results.Mmap, Pages: "hugetlb:2M", Bytes: 8 * mib}, func(h *results.Host) {
			h.Limits.Cgroups = []results.CgroupLimit{{PageBytes: 2 * mib, LimitBytes: 4 * mib, RoomBytes: 4 * mib}}
		}, "cgroup limit of 4 MiB", ""},
	} {
		host := linuxHost()
		if test.change != nil {
			test.change(&host)
		}
		var reason, writes string
		if found := Check(host, test.request, results.Filesystem{Type: "ext4", FreeBytes: mib}); found != nil {
			reason = found.Cause.String()
			for _, change := range found.Changes {
				writes += change.File + "=" + change.Value
			}
		}
		if !strings.Contains(reason, test.reason) || (reason == "") != (test.reason == "") ||
			!strings.HasSuffix(writes, test.writes) || (writes == "") != (test.writes == "") {
			t.Errorf("%+v: %q with %q, want %q with %q", test.request, reason, writes, test.reason, test.writes)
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

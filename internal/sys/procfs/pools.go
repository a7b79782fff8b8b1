package procfs

import (
	"strconv"
	"strings"

	"github.com/pagebench/pagebench/internal/arith"
	"github.com/pagebench/pagebench/internal/thp"
	"github.com/pagebench/pagebench/results"
)

const nodesDir = "/sys/devices/system/node/"

func nodeDir(node int) string { return nodesDir + "node" + strconv.Itoa(node) + "/" }

// Pools lists the host's hugetlb pools, smallest page first.
func (fs FS) Pools() []results.Pool { return fs.poolsIn(thp.SettingsDir) }

// UpdatePools reads the pools of the host and its nodes again.
func (fs FS) UpdatePools(host *results.Host) {
	host.Pools = fs.Pools()
	host.Nodes = fs.nodes(*host)
}

func (fs FS) poolsIn(parent string) []results.Pool {
	var pools []results.Pool
	for _, size := range fs.pageSizes(parent + "hugepages") {
		dir := parent + "hugepages/" + sizeFolder(size) + "/"
		pool := results.Pool{
			PageBytes:  size,
			Total:      fs.number(dir + "nr_hugepages"),
			Free:       fs.number(dir + "free_hugepages"),
			Reserved:   fs.number(dir + "resv_hugepages"),
			Surplus:    fs.number(dir + "surplus_hugepages"),
			Overcommit: fs.number(dir + "nr_overcommit_hugepages"),
		}
		pool.Available = arith.SaturatingSub(pool.Free, pool.Reserved)
		pools = append(pools, pool)
	}
	return pools
}

func (fs FS) nodes(host results.Host) []results.Node {
	unfragmented := freeInBlocks(fs.text("proc/buddyinfo"), host.BasePageBytes, host.THPBytes)
	reserves := watermarks(fs.text("proc/zoneinfo"), host.BasePageBytes)
	var nodes []results.Node
	for _, number := range fs.numbered(nodesDir, "node", "") {
		id := int(number)
		memory := fs.table(nodeDir(id) + "meminfo")
		prefix := "Node " + strconv.Itoa(id) + " "
		node := results.Node{
			ID:          id,
			CPUs:        fs.text(nodeDir(id) + "cpulist"),
			MemoryBytes: kibibytes(memory[prefix+"MemTotal"]),
			FreeBytes:   kibibytes(memory[prefix+"MemFree"]),
			Pools:       fs.poolsIn(nodeDir(id)),
		}
		cache := kibibytes(memory[prefix+"Active(file)"]) + kibibytes(memory[prefix+"Inactive(file)"])
		available := arith.SaturatingSubSize(node.FreeBytes+cache, reserves[id])
		node.AvailableBytes = &available
		for _, distance := range strings.Fields(fs.text(nodeDir(id) + "distance")) {
			node.Distances = append(node.Distances, int(count(distance)))
		}
		if free, known := unfragmented[id]; known {
			node.FreeInLargeBlocksBytes = &free
		}
		capByReservations(node.Pools, host.Pools)
		nodes = append(nodes, node)
	}
	if free, known := unfragmented[0]; known && len(nodes) == 0 { // A kernel without NUMA has one node.
		memory := fs.table("proc/meminfo")
		nodes = []results.Node{{MemoryBytes: host.MemoryBytes, FreeBytes: kibibytes(memory["MemFree"]),
			FreeInLargeBlocksBytes: &free, Pools: host.Pools}}
	}
	return nodes
}

// capByReservations allows for reservations, which the kernel counts for the whole host only.
func capByReservations(nodePools, hostPools []results.Pool) {
	for i := range nodePools {
		for _, whole := range hostPools {
			if whole.PageBytes == nodePools[i].PageBytes && whole.Available < nodePools[i].Available {
				nodePools[i].Available = whole.Available
			}
		}
	}
}

// freeInBlocks adds up, for each node of /proc/buddyinfo, the free blocks of at least that size.
func freeInBlocks(buddyinfo string, basePage, size results.Size) map[int]results.Size {
	free := map[int]results.Size{}
	for _, line := range strings.Split(buddyinfo, "\n") {
		words := strings.Fields(line)
		if len(words) < 5 || size == 0 {
			continue
		}
		node := int(count(strings.TrimSuffix(words[1], ",")))
		for order, blocks := range words[4:] {
			if block := basePage << uint(order); block >= size {
				free[node] += block * results.Size(count(blocks))
			}
		}
	}
	return free
}

// watermarks adds up, for each node of /proc/zoneinfo, the memory that the kernel tries to keep free.
func watermarks(zoneinfo string, basePage results.Size) map[int]results.Size {
	reserves := map[int]results.Size{}
	node := 0
	for _, line := range strings.Split(zoneinfo, "\n") {
		words := strings.Fields(line)
		switch {
		case len(words) < 2:
		case words[0] == "Node":
			node = int(count(strings.TrimSuffix(words[1], ",")))
		case words[0] == "high":
			reserves[node] += results.Size(count(words[1])) * basePage
		}
	}
	return reserves
}

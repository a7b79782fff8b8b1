package rules

import (
	"fmt"
	"strconv"

	"github.com/pagebench/pagebench/internal/hugetlb"
	"github.com/pagebench/pagebench/internal/room"
	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/internal/text"
	"github.com/pagebench/pagebench/results"
)

// supply is the part of a pool that a request can draw on.
type supply struct {
	name      string
	available uint64 // pages
	// These describe what would be grown: one node's pool, or the whole host's.
	node  int
	grown results.Pool
	room  room.Room
}

func supplyFor(host results.Host, size results.Size, wanted *int) supply {
	whole := hugetlb.Of(host.Pools, size)
	s := supply{name: "the hugetlb pool", available: whole.Available, node: hugetlb.WholeHost,
		grown: whole, room: room.OutsideCgroup(host, nil)}
	nodes := nodesFor(host, wanted)
	if len(nodes) == 0 {
		return s
	}
	var ids []int
	var available uint64
	roomiest := nodes[0]
	for _, node := range nodes {
		ids = append(ids, node.ID)
		available += hugetlb.Of(node.Pools, size).Available
		if node.FreeBytes > roomiest.FreeBytes {
			roomiest = node
		}
	}
	s.name = "the hugetlb pool of node " + text.List(ids)
	if len(ids) > 1 {
		s.name = "the hugetlb pool of nodes " + text.List(ids)
	}
	if available < s.available {
		s.available = available
	}
	s.node = roomiest.ID
	s.grown = hugetlb.Of(roomiest.Pools, size)
	s.room = room.OutsideCgroup(host, &roomiest.ID)
	return s
}

// nodesFor returns the nodes that a request is kept to, by its own wish or by a cpuset. It is empty if any will do.
func nodesFor(host results.Host, wanted *int) []results.Node {
	if wanted == nil && len(host.Limits.Nodes) > 0 {
		return host.AllowedNodes()
	}
	for _, node := range host.Nodes {
		if wanted != nil && node.ID == *wanted {
			return []results.Node{node}
		}
	}
	return nil
}

func checkPool(host results.Host, size results.Size, request vm.Request) *Obstacle {
	bytes := request.Bytes.RoundUp(size)
	if obstacle := checkCgroups(host, size, bytes); obstacle != nil {
		return obstacle
	}
	pool := supplyFor(host, size, request.Node)
	have := pool.available
	whole := hugetlb.Of(host.Pools, size)
	// The kernel makes surplus pages only once the whole host's pool is short, so spare pages elsewhere prevent them.
	if whole.Overcommit > whole.Surplus && pool.available == whole.Available {
		have += whole.Overcommit - whole.Surplus
	}
	needed := uint64(bytes / size)
	if have >= needed {
		return nil
	}
	cause := results.Cause{Code: results.PoolShort, Name: pool.name, Have: have, Need: needed}
	missing := needed - pool.available
	growth := results.Size(missing) * size
	if !pool.room.MayAdd(growth) {
		cause.Growth = growth
		cause.Room = pool.room.Bytes
		return &Obstacle{Cause: cause}
	}
	total := strconv.FormatUint(pool.grown.Total+missing, 10)
	return fixedByWriting(cause, results.Setting{File: hugetlb.Pool{Page: size, Node: pool.node}.File(), Value: total})
}

// checkCgroups looks for a limit that would make a write to the huge pages end in SIGBUS.
func checkCgroups(host results.Host, size, bytes results.Size) *Obstacle {
	const processBytes = 16 * results.MiB // what a small process needs beside its region
	for _, limit := range host.Limits.Cgroups {
		cause := results.Cause{Code: results.CgroupTooLow, Limit: limit.LimitBytes, Room: limit.RoomBytes}
		var need results.Size
		switch {
		case limit.PageBytes == size:
			need = bytes
		case limit.CountsPools:
			need = bytes + processBytes
			cause.Name = limit.File
		}
		if limit.RoomBytes >= need {
			continue
		}
		cause.Need = uint64(need)
		enough := limit.LimitBytes - limit.RoomBytes + need
		if limit.CountsPools {
			enough += processBytes // The cgroup's other memory varies from one moment to the next.
		}
		return &Obstacle{Cause: cause, Enable: fmt.Sprintf("echo %d | sudo tee %s", uint64(enough), text.Quote(limit.File))}
	}
	return nil
}

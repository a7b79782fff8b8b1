// Package room says how much memory may still be taken, so that no neighbour goes short.
// Whatever adds memory asks here first: a trial, a program's large pages, copies of its code, a move and a pool.
// Start at [Of].
package room

import (
	"github.com/pagebench/pagebench/internal/text"
	"github.com/pagebench/pagebench/results"
)

// Room is the memory that is left under the tightest of some bounds.
type Room struct {
	Bytes results.Size
	Bound string // names it, such as "the host's available memory"
}

// Of returns the room of the host, of its cgroup, and of one node or all that are allowed.
func Of(host results.Host, node *int) Room {
	room := OutsideCgroup(host, node)
	for _, limit := range host.Limits.Cgroups {
		if limit.PageBytes == 0 {
			room = room.Under(limit.RoomBytes, 0, "what is left under the cgroup limit in "+limit.File)
		}
	}
	return room
}

// OutsideCgroup is [Of] for the pages of a pool, which are charged to no cgroup until they are used.
func OutsideCgroup(host results.Host, node *int) Room {
	room := Room{Bytes: host.AvailableBytes, Bound: "the host's available memory"}
	if node == nil && len(host.Limits.Nodes) == 0 {
		return room
	}
	return room.Under(memoryOfNodes(host, node))
}

// Under returns the room with one more limit, of which some is taken.
func (r Room) Under(limit, taken results.Size, bound string) Room {
	left := Room{Bytes: limit, Bound: bound}.After(taken)
	if left.Bytes < r.Bytes {
		return left
	}
	return r
}

// After returns what is left once that much is taken.
func (r Room) After(taken results.Size) Room {
	if taken > r.Bytes {
		taken = r.Bytes
	}
	r.Bytes -= taken
	return r
}

// MayAdd reports whether pagebench may take that much unasked. It leaves a quarter, since the neighbours may grow too.
func (r Room) MayAdd(bytes results.Size) bool { return bytes <= r.Bytes-r.Bytes/4 }

// memoryOfNodes returns the memory of one node or of all allowed ones, how much of it is taken, and a name for the rest.
func memoryOfNodes(host results.Host, only *int) (memory, taken results.Size, name string) {
	var ids []int
	for _, node := range host.AllowedNodes() {
		if only == nil || node.ID == *only {
			ids = append(ids, node.ID)
			memory += node.MemoryBytes
			available := node.FreeBytes
			if node.AvailableBytes != nil {
				available = *node.AvailableBytes
			}
			if available < node.MemoryBytes {
				taken += node.MemoryBytes - available
			}
		}
	}
	// A node has other memory that gives way too, but no more is taken there than on the whole host.
	if whole := host.MemoryBytes - host.AvailableBytes; whole < taken {
		taken = whole
	}
	return memory, taken, "the available memory of node " + text.List(ids)
}

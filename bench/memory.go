package bench

import (
	"github.com/pagebench/pagebench/results"
	"github.com/pagebench/pagebench/results/text"
)

// trialOverhead is the memory that a trial needs beside its region and page tables.
const trialOverhead = 16 * results.MiB

// room returns the memory that a trial can have, and what sets that bound.
func (p *Plan) room() (results.Size, string) { return p.roomOn(p.Node) }

// roomOn is room for a trial that is kept on that node, or on none.
func (p *Plan) roomOn(node *int) (results.Size, string) {
	host := p.machine.Host
	room := host.AvailableBytes
	bound := "the host's available memory"
	tighten := func(limit, taken results.Size, name string) {
		if limit < taken {
			limit = taken
		}
		if limit-taken < room {
			room = limit - taken
			bound = name
		}
	}
	for _, limit := range host.Limits.Cgroups {
		if limit.PageBytes == 0 {
			tighten(limit.RoomBytes, 0, "what is left under the cgroup limit in "+limit.File)
		}
	}
	if node != nil || len(host.Limits.Nodes) > 0 {
		tighten(memoryOfNodes(host, node))
	}
	// What the Go runtime of a trial takes of each limit.
	const (
		runtimeAddresses = 1300 * results.MiB
		runtimeData      = 48 * results.MiB
	)
	if limit := host.Limits.AddressSpaceBytes; limit != nil {
		tighten(*limit, runtimeAddresses, "what is left under ulimit -v")
	}
	if limit := host.Limits.DataBytes; limit != nil {
		tighten(*limit, runtimeData, "what is left under ulimit -d")
	}
	return room, bound
}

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

// footprint is the memory that a trial on such a region needs.
func (p *Plan) footprint(regionBytes results.Size) results.Size {
	const bytesPerEntry = 8
	var padding results.Size
	for _, size := range p.machine.Host.PageSizes {
		// On illumos and Solaris, aligning the heap or the stack to a page takes real memory.
		if !p.machine.Host.IsLinux() && size.Bytes <= regionBytes {
			padding = size.Bytes
		}
	}
	return regionBytes + padding + regionBytes/p.machine.Host.BasePageBytes*bytesPerEntry + trialOverhead
}

func (p *Plan) checkFits(size results.Size) error {
	if room, bound := p.room(); p.footprint(size) > room {
		return badOption("--size", "a trial on %s needs %s, and %s is %s; choose a smaller size",
			size, p.footprint(size).Rounded(), bound, room.Rounded())
	}
	return nil
}

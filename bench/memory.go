package bench

import (
	"fmt"

	"github.com/pagebench/pagebench/results"
)

// trialOverhead is the memory that a trial needs beside its region and page tables.
const trialOverhead = 16 * results.MiB

// room returns the memory that a trial can have, and what sets that bound.
func (p *Plan) room() (results.Size, string) {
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
	for _, node := range host.Nodes {
		if p.Node != nil && node.ID == *p.Node {
			// A node does not say how much is available, but no more is taken there than on the whole host.
			taken := node.MemoryBytes - node.FreeBytes
			if whole := host.MemoryBytes - host.AvailableBytes; whole < taken {
				taken = whole
			}
			tighten(node.MemoryBytes, taken, fmt.Sprintf("the available memory of node %d", node.ID))
		}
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

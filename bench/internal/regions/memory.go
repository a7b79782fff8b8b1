package regions

import (
	"github.com/pagebench/pagebench/bench/internal/planning"
	"github.com/pagebench/pagebench/internal/room"
	"github.com/pagebench/pagebench/results"
	"github.com/pagebench/pagebench/workloads"
)

// trialOverhead is the memory that a trial needs beside its region and page tables.
const trialOverhead = 16 * results.MiB

// room returns the memory that a trial can have.
func (p *Plan) room() room.Room { return roomForTrial(p.Machine.Host, p.Node) }

// roomForTrial is for one that is kept on that node, or on none.
func roomForTrial(host results.Host, node *int) room.Room {
	// What the Go runtime of a trial takes of each limit.
	const (
		runtimeAddresses = 1300 * results.MiB
		runtimeData      = 48 * results.MiB
	)
	left := room.Of(host, node)
	if limit := host.Limits.AddressSpaceBytes; limit != nil {
		left = left.Under(*limit, runtimeAddresses, "what is left under ulimit -v")
	}
	if limit := host.Limits.DataBytes; limit != nil {
		left = left.Under(*limit, runtimeData, "what is left under ulimit -d")
	}
	return left
}

// checkRoomNow is for each trial, since other programs may have grown since the run was planned.
func (p *Plan) checkRoomNow(spec workloads.Spec) error {
	if spec.Arm.Pages.Mechanism() == results.Hugetlb { // Its pool is memory that is set aside already.
		return nil
	}
	left := roomForTrial(p.HostNow(), p.Node)
	cause := results.Cause{Code: results.MemoryShort, Name: left.Bound, Room: left.Bytes, Limit: spec.Arm.RegionBytes}
	need := p.footprint(spec.Arm.RegionBytes)
	if workloads.Has(spec.Workloads[0], workloads.CopiesRegion) {
		need *= 2
	}
	if need <= left.Bytes {
		return nil
	}
	cause.Need = uint64(need)
	return cause
}

// footprint is the memory that a trial on such a region needs.
func (p *Plan) footprint(regionBytes results.Size) results.Size {
	const bytesPerEntry = 8
	var padding results.Size
	for _, size := range p.Machine.Host.PageSizes {
		// On illumos and Solaris, aligning the heap or the stack to a page takes real memory.
		if !p.Machine.Host.IsLinux() && size.Bytes <= regionBytes {
			padding = size.Bytes
		}
	}
	return regionBytes + padding + regionBytes/p.Machine.Host.BasePageBytes*bytesPerEntry + trialOverhead
}

func (p *Plan) checkFits(size results.Size) error {
	if left := p.room(); p.footprint(size) > left.Bytes {
		return planning.BadOption("--size", "a trial on %s needs %s, and %s is %s; choose a smaller size",
			size, p.footprint(size).Rounded(), left.Bound, left.Bytes.Rounded())
	}
	return nil
}

package bench

import (
	"errors"
	"syscall"

	"github.com/pagebench/pagebench/advise"
	"github.com/pagebench/pagebench/bench/internal/frames"
	"github.com/pagebench/pagebench/results"
)

// The spare memory is a few times the region, so that two trials share few of their large pages.
// A region too large for that has so many pages that no choice of them differs much from another.
const (
	sparePerRegion = 4
	leastSpare     = 128 * results.MiB
	mostSpare      = results.GiB
)

// chooseSpare sets the memory to hold back so that trials get varied physical pages. It holds none
// where no answer is sought, where THP cannot be had, or where it would crowd the trials.
func (p *Plan) chooseSpare() {
	const fewestRounds = 6 // Fewer give no answer.
	page := p.machine.Host.THPBytes
	if page == 0 || p.Rounds < fewestRounds || !p.hasQuestion() {
		return
	}
	var spare, largestRegion results.Size
	for _, arm := range p.Arms {
		if arm.RegionBytes > largestRegion {
			largestRegion = arm.RegionBytes
		}
		wanted := sparePerRegion * arm.RegionBytes
		if wanted < leastSpare {
			wanted = leastSpare
		}
		if wanted > spare && wanted <= mostSpare {
			spare = wanted.RoundUp(page)
		}
	}
	room, _ := p.room()
	if spare == 0 || spare+p.footprint(largestRegion) > room/2 {
		return
	}
	if !p.hasFreeLargePages(spare + largestRegion) {
		return // The spare would do the waiting for large pages, and hide it from the trials.
	}
	if p.spareRequest(spare).Obstacle(p.machine.Host, results.Filesystem{}) == nil {
		p.SpareBytes = spare
	}
}

// hasFreeLargePages reports whether that much THP can be had without compaction, as far as the host says.
func (p *Plan) hasFreeLargePages(bytes results.Size) bool {
	for _, node := range p.machine.Host.AllowedNodes() {
		free := node.FreeInLargeBlocksBytes
		isUsed := p.Node == nil || node.ID == *p.Node
		if isUsed && free != nil && *free < bytes {
			return false
		}
	}
	return true
}

func (p *Plan) spareRequest(bytes results.Size) advise.Request {
	return advise.Request{Region: results.Mmap, Pages: results.THP.Pages(p.machine.Host.THPBytes), Bytes: bytes, Node: p.Node}
}

// holdSpare returns nil if the plan has no spare memory, or if it cannot be had now. The run is
// sound without it: its file says that there was none, and the analysis gives wider ranges.
func (p *Plan) holdSpare() *frames.Spare {
	if p.SpareBytes == 0 {
		return nil
	}
	request := p.spareRequest(p.SpareBytes)
	spare, err := frames.Hold(request, p.CPUs[0], p.Seed)
	if errors.Is(err, syscall.EPERM) { // A container forbids binding. The kernel prefers the processor's node anyway.
		request.Node = nil
		spare, _ = frames.Hold(request, p.CPUs[0], p.Seed)
	}
	return spare
}

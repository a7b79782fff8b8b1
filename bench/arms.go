package bench

import (
	"fmt"

	"github.com/pagebench/pagebench/advise"
	"github.com/pagebench/pagebench/results"
)

// trialOverhead is the memory that a trial needs beside its region and page tables.
const trialOverhead = 16 * results.MiB

// pageNames expands what was asked for into the names of arms, numbering any that repeat.
func pageNames(asked []results.Pages, host results.Host, region results.Region) []results.Pages {
	if len(asked) == 0 {
		asked = []results.Pages{results.Default}
		if host.OS != "linux" {
			asked = append(asked, results.Auto)
		}
		if host.OS != "linux" && region == results.Shm {
			asked = append(asked, results.ISM, results.DISM)
		}
		for _, size := range host.PageSizes {
			asked = append(asked, size.Pages)
		}
	}
	var names []results.Pages
	count := map[results.Pages]int{}
	for _, request := range asked {
		for _, pages := range meanings(request, host) {
			count[pages]++
			if count[pages] > 1 {
				pages += results.Pages(fmt.Sprintf("#%d", count[pages]))
			}
			names = append(names, pages)
		}
	}
	return names
}

// meanings turns a plain size into each mechanism that the host has for it.
func meanings(request results.Pages, host results.Host) []results.Pages {
	var found []results.Pages
	for _, size := range host.PageSizes {
		if request.Mechanism() == results.Plain && size.Bytes == request.Size() {
			found = append(found, size.Pages)
		}
	}
	if len(found) == 0 {
		return []results.Pages{request}
	}
	return found
}

func (p *Plan) isBaseline(pages results.Pages) bool {
	return pages == results.Default || pages == results.Plain.Pages(p.machine.Host.BasePageBytes)
}

// chooseArms pairs each region with each page size, at each working set.
func (p *Plan) chooseArms() error {
	var arms []results.Arm
	listed := map[results.Arm]bool{}
	for _, asked := range p.options.Sizes {
		ofSize, err := p.armsOfSize(asked)
		if err != nil {
			return err
		}
		for _, arm := range ofSize {
			if !listed[arm] { // Two sizes may be rounded up to the same region.
				listed[arm] = true
				arms = append(arms, arm)
			}
		}
	}
	for _, arm := range arms {
		if trials := p.trialsOf(arm, arms); len(trials) > 0 {
			p.Arms = append(p.Arms, arm)
			p.trials = append(p.trials, trials)
		}
	}
	return nil
}

// armsOfSize lists the arms for one working set. Arms that will be compared have equal regions.
func (p *Plan) armsOfSize(asked results.Size) ([]results.Arm, error) {
	size := p.commonSize(asked)
	if size != asked {
		p.note("The size was rounded up from %s to %s, a whole number of every page.", asked, size)
	}
	var arms []results.Arm
	for _, region := range p.options.Regions {
		names := pageNames(p.options.Pages, p.machine.Host, region)
		var larger []results.Arm
		for _, pages := range names {
			arm := results.Arm{Region: region, Pages: pages, RegionBytes: size}
			if pages.Size() > asked/2 {
				arm.RegionBytes = 2 * pages.Size()
			}
			if arm.RegionBytes == size && pages.Mechanism() != results.Hugetlb {
				if err := p.checkFits(size); err != nil {
					return nil, err
				}
			}
			obstacle := p.obstacleTo(arm, size)
			switch {
			case obstacle != nil:
				p.skip(arm, "", obstacle)
			case arm.RegionBytes == size:
				arms = append(arms, arm)
			default:
				larger = append(larger, arm)
			}
		}
		arms = append(arms, p.withBaselines(larger, names)...)
	}
	return arms, nil
}

// commonSize rounds the size up to a multiple of every usable page that is at most half of it.
func (p *Plan) commonSize(asked results.Size) results.Size {
	unit := p.machine.Host.BasePageBytes
	for _, region := range p.options.Regions {
		for _, pages := range pageNames(p.options.Pages, p.machine.Host, region) {
			page := pages.Size()
			if page <= unit || page > asked/2 {
				continue
			}
			if p.obstacle(advise.Request{Region: region, Pages: pages, Bytes: asked.RoundUp(page), Node: p.Node}) == nil {
				unit = page
			}
		}
	}
	return asked.RoundUp(unit)
}

// withBaselines gives the arms that needed a larger region the baselines to compare them with.
func (p *Plan) withBaselines(larger []results.Arm, names []results.Pages) []results.Arm {
	var arms []results.Arm
	given := map[results.Size]bool{}
	for _, arm := range larger {
		p.note("%s is more than half of the size, so it and its baselines get a region of %s.", arm.Pages, arm.RegionBytes)
		for _, pages := range names {
			baseline := results.Arm{Region: arm.Region, Pages: pages, RegionBytes: arm.RegionBytes}
			if !p.isBaseline(pages) || given[arm.RegionBytes] {
				continue
			}
			if obstacle := p.obstacleTo(baseline, 0); obstacle != nil {
				obstacle.Reason = fmt.Sprintf("as a baseline for %s: %s", arm.Pages, obstacle.Reason)
				p.skip(baseline, "", obstacle)
			} else {
				arms = append(arms, baseline)
			}
		}
		arms = append(arms, arm)
		given[arm.RegionBytes] = true
	}
	return arms
}

// obstacle leaves out what tuning will mend.
func (p *Plan) obstacle(request advise.Request) *advise.Obstacle {
	obstacle := request.Obstacle(p.machine.Host, p.machine.Filesystem)
	if obstacle != nil && p.TuneHost && len(obstacle.Changes) > 0 {
		return nil
	}
	return obstacle
}

func (p *Plan) obstacleTo(arm results.Arm, commonSize results.Size) *advise.Obstacle {
	obstacle := p.obstacle(advise.Request{Region: arm.Region, Pages: arm.Pages, Bytes: arm.RegionBytes, Node: p.Node})
	if obstacle != nil || arm.RegionBytes == commonSize {
		return obstacle
	}
	if room, limit := p.room(); arm.RegionBytes > room/2 {
		return &advise.Obstacle{Reason: fmt.Sprintf("a region of %s needs %s of available memory, and %s is %s",
			arm.RegionBytes, (2 * arm.RegionBytes).Rounded(), limit, room.Rounded())}
	}
	return nil
}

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

func (p *Plan) footprint(regionBytes results.Size) results.Size {
	const bytesPerEntry = 8
	var padding results.Size
	for _, size := range p.machine.Host.PageSizes {
		// On illumos and Solaris, aligning the heap or the stack to a page takes real memory.
		if p.machine.Host.OS != "linux" && size.Bytes <= regionBytes {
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

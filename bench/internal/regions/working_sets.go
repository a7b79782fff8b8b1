package regions

import (
	"sort"

	"github.com/pagebench/pagebench/bench/internal/planning"
	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

// The further working sets rise in steps of four. The first is inside the reach of a second-level
// TLB. The last is a gibibyte, or more if that is not yet far beyond the last cache.
const (
	firstWorkingSet   = 4 * results.MiB
	workingSetStep    = 4
	leastLargestSet   = results.GiB
	timesTheLastCache = 4
	// The user did not ask for so much memory, so a trial takes at most one of this many parts of what is available.
	partsOfRoom = 4
)

// wantsAutoSizes reports whether the run gets further working sets. They are measured at the
// access workloads alone, so a run without those has no use for them.
func (p *Plan) wantsAutoSizes() bool {
	hasData := false
	for _, arm := range p.Arms {
		hasData = hasData || arm.Region != results.Text
	}
	if !hasData || !hasAccess(p.Workloads) {
		return false
	}
	return p.Options.Sizing == planning.AutoSizes || p.Options.Sizing == planning.AutoSizesIfStopping && p.StopsByItself(true)
}

// addWorkingSets plans the further working sets of one region.
func (p *Plan) addWorkingSets() {
	left := p.room()
	auto := &results.AutoSizes{Region: p.regionForWorkingSets(), WantedBytes: largestWorkingSet(p.Machine.Host)}
	auto.LargestBytes = auto.WantedBytes
	for auto.LargestBytes > 0 && p.footprint(auto.LargestBytes) > left.Bytes/partsOfRoom {
		auto.LargestBytes /= 2
	}
	if auto.LargestBytes < auto.WantedBytes {
		auto.RoomBytes = left.Bytes
		auto.Bound = left.Bound
	}
	p.Auto = auto

	// The largest goes first, so that what it lacks is the gap that is recorded.
	given := len(p.Arms)
	sizes := p.workingSets(auto)
	sort.Slice(sizes, func(i, j int) bool { return sizes[i] > sizes[j] })
	for _, size := range sizes {
		for _, arm := range p.furtherArms(auto.Region, size) {
			p.addArm(arm, p.trialsOf(arm, accessAmong(p.Workloads), nil))
		}
	}
	further := p.Arms[given:]
	sort.SliceStable(further, func(i, j int) bool { return further[i].RegionBytes < further[j].RegionBytes })
}

// largestWorkingSet returns the largest working set that the host calls for, which is a power of two.
func largestWorkingSet(host results.Host) results.Size {
	largest := leastLargestSet
	for largest < timesTheLastCache*host.LastCacheBytes {
		largest *= 2
	}
	return largest
}

// regionForWorkingSets prefers the region that can have the most page sizes. The file region
// comes last, because a large one would be written to the disk.
func (p *Plan) regionForWorkingSets() results.Region {
	for _, region := range []results.Region{results.Mmap, results.Heap, results.Shm, results.Stack} {
		for _, arm := range p.Arms {
			if arm.Region == region {
				return region
			}
		}
	}
	return results.File
}

// workingSets lists the sizes to measure on the region. One may be listed twice.
func (p *Plan) workingSets(auto *results.AutoSizes) []results.Size {
	var sizes []results.Size
	for size := firstWorkingSet; size < auto.LargestBytes; size *= workingSetStep {
		sizes = append(sizes, size)
	}
	if auto.LargestBytes >= firstWorkingSet {
		sizes = append(sizes, auto.LargestBytes)
	}
	// A page of a gibibyte has a larger region of its own. The other page sizes must be measured
	// there too, or the answer could not say whether it is better than they are.
	for _, arm := range p.Arms {
		if arm.Region == auto.Region && arm.RegionBytes > auto.LargestBytes {
			sizes = append(sizes, arm.RegionBytes)
		}
	}
	return sizes
}

// furtherArms lists the arms at one working set that are not planned yet. It lists none if every
// large page that was asked for is too large for the working set.
func (p *Plan) furtherArms(region results.Region, size results.Size) []results.Arm {
	var arms []results.Arm
	leftOut := false
	hasLargePage := false
	for _, pages := range planning.PageNames(p.Options.Pages, p.Machine.Host, region) {
		arm := results.Arm{Region: region, Pages: pages, RegionBytes: size}
		if !p.isPlannedAtAnySize(arm) {
			continue // Its gap is recorded already.
		}
		if pages.Size() > size/2 || !p.canMeasure(arm) {
			leftOut = true
			continue
		}
		hasLargePage = hasLargePage || !p.isBaseline(pages)
		if p.trials[arm] == nil {
			arms = append(arms, arm)
		}
	}
	if leftOut && !hasLargePage {
		return nil
	}
	return arms
}

func (p *Plan) isPlannedAtAnySize(arm results.Arm) bool {
	for _, planned := range p.Arms {
		if planned.Region == arm.Region && planned.Pages == arm.Pages {
			return true
		}
	}
	return false
}

// canMeasure reports whether the arm's memory can be had. If not, it records the gap, once for each page size.
func (p *Plan) canMeasure(arm results.Arm) bool {
	obstacle := p.Obstacle(vm.Request{Region: arm.Region, Pages: arm.Pages, Bytes: arm.RegionBytes, Node: p.Node})
	if obstacle == nil {
		return true
	}
	for _, earlier := range p.Skipped {
		if earlier.Region == arm.Region && earlier.Pages == arm.Pages && earlier.Workload == "" {
			return false
		}
	}
	p.Skip(arm, "", obstacle)
	return false
}

func hasAccess(workloads []results.Workload) bool { return len(accessAmong(workloads)) > 0 }

func accessAmong(workloads []results.Workload) []results.Workload {
	var access []results.Workload
	for _, workload := range workloads {
		if workload.IsAccess() {
			access = append(access, workload)
		}
	}
	return access
}

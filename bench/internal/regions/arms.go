package regions

import (
	"fmt"

	"github.com/pagebench/pagebench/bench/internal/planning"
	"github.com/pagebench/pagebench/internal/sys/rules"
	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
	"github.com/pagebench/pagebench/workloads"
)

func (p *Plan) isBaseline(pages results.Pages) bool {
	return pages == results.Default || pages == results.Plain.Pages(p.Machine.Host.BasePageBytes)
}

// chooseArms pairs each region with each page size, at each working set.
func (p *Plan) chooseArms() error {
	var arms []results.Arm
	listed := map[results.Arm]bool{}
	for _, asked := range p.Options.Sizes {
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
		p.addArm(arm, p.trialsOf(arm, p.Workloads, arms))
	}
	return nil
}

// addArm plans the arm, unless none of its workloads can be measured.
func (p *Plan) addArm(arm results.Arm, trials []workloads.Spec) {
	if len(trials) == 0 {
		return
	}
	p.Arms = append(p.Arms, arm)
	p.trials[arm] = trials
}

// armsOfSize lists the arms for one working set. Arms that will be compared have equal regions.
func (p *Plan) armsOfSize(asked results.Size) ([]results.Arm, error) {
	size := p.commonSize(asked)
	if size != asked {
		p.Note(fmt.Sprintf("The size was rounded up from %s to %s, a whole number of every page.", asked, size))
	}
	var arms []results.Arm
	for _, region := range p.Options.Regions {
		names := planning.PageNames(p.Options.Pages, p.Machine.Host, region)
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
				p.Skip(arm, "", obstacle)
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
	unit := p.Machine.Host.BasePageBytes
	for _, region := range p.Options.Regions {
		for _, pages := range planning.PageNames(p.Options.Pages, p.Machine.Host, region) {
			page := pages.Size()
			if page <= unit || page > asked/2 {
				continue
			}
			if p.Obstacle(vm.Request{Region: region, Pages: pages, Bytes: asked.RoundUp(page), Node: p.Node}) == nil {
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
		p.Note(fmt.Sprintf("%s is more than half of the size, so it and its baselines get a region of %s.",
			arm.Pages, arm.RegionBytes))
		for _, pages := range names {
			baseline := results.Arm{Region: arm.Region, Pages: pages, RegionBytes: arm.RegionBytes}
			if !p.isBaseline(pages) || given[arm.RegionBytes] {
				continue
			}
			if obstacle := p.obstacleTo(baseline, 0); obstacle != nil {
				obstacle.Cause.BaselineFor = arm.Pages
				p.Skip(baseline, "", obstacle)
			} else {
				arms = append(arms, baseline)
			}
		}
		arms = append(arms, arm)
		given[arm.RegionBytes] = true
	}
	return arms
}

func (p *Plan) obstacleTo(arm results.Arm, commonSize results.Size) *rules.Obstacle {
	obstacle := p.Obstacle(vm.Request{Region: arm.Region, Pages: arm.Pages, Bytes: arm.RegionBytes, Node: p.Node})
	if obstacle != nil || arm.RegionBytes == commonSize {
		return obstacle
	}
	// The user did not ask for a region this large, so it must leave half of the memory, and also fit on its node.
	left := roomForTrial(p.Machine.Host, nil)
	need := 2 * arm.RegionBytes
	if need <= left.Bytes {
		left = p.room()
		need = p.footprint(arm.RegionBytes)
	}
	if need <= left.Bytes {
		return nil
	}
	cause := results.Cause{
		Code: results.MemoryShort, Name: left.Bound, Room: left.Bytes, Need: uint64(need), Limit: arm.RegionBytes,
	}
	return &rules.Obstacle{Cause: cause}
}

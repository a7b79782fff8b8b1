package decision

import (
	"math"
	"slices"

	"github.com/pagebench/pagebench/results"
)

// decideAll gives one answer for the regions, or several where one would be wrong.
func (j judge) decideAll(regions []results.Region) []Decision {
	odd, differs := j.oddRegion(regions)
	if differs {
		apart := []results.Region{odd}
		decisions := j.forPart(regions, apart).decideAll(apart)
		rest := without(regions, apart)
		return append(j.forPart(regions, rest).decideAll(rest), decisions...)
	}

	d := j.decide(regions)
	if d.Outcome != Use || len(d.Featured.Regions) == len(regions) {
		return []Decision{d}
	}
	// The size cannot be had everywhere, as hugetlb cannot on the heap. The rest choose among the others.
	d.Regions = d.Featured.Regions
	rest := without(regions, d.Regions)
	return append([]Decision{d}, j.forPart(regions, rest).decideAll(rest)...)
}

// forPart gives some of the regions their share of the chance of a false winner.
func (j judge) forPart(whole, part []results.Region) judge {
	j.alpha *= float64(len(part)) / float64(len(whole))
	return j
}

// oddRegion finds the region whose ratio is furthest from that of the others, if any is shown to
// differ from them by more than LeastGain on some size. It is held to the same standard as a winner.
func (j judge) oddRegion(regions []results.Region) (odd results.Region, found bool) {
	const sides = 2
	alpha := j.alpha / float64(sides*len(regions))
	var furthest float64
	for _, size := range j.Sizes {
		for _, region := range regions {
			difference := j.againstOtherRegions(size, region, regions)
			differs := difference.shownBelow(1-LeastGain, alpha) || difference.shownAbove(1+LeastGain, alpha)
			if differs && math.Abs(difference.mean) > furthest {
				odd = region
				furthest = math.Abs(difference.mean)
			}
		}
	}
	return odd, odd != ""
}

// againstOtherRegions estimates the size's ratio on one region over its ratio on the others.
func (j judge) againstOtherRegions(size Size, region results.Region, regions []results.Region) Estimate {
	alone := []results.Region{region}
	own := LogRatios(size.Costs, j.Baseline.Costs, alone, j.Workloads)
	others := LogRatios(size.Costs, j.Baseline.Costs, without(regions, alone), j.Workloads)
	differences := make([]float64, min(len(own), len(others)))
	for round := range differences {
		differences[round] = own[round] - others[round]
	}
	return j.Model.Estimate(differences)
}

func without(regions, removed []results.Region) []results.Region {
	return slices.DeleteFunc(slices.Clone(regions), func(region results.Region) bool { return slices.Contains(removed, region) })
}

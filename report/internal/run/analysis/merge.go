package analysis

import (
	"maps"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/report/internal/run/decision"
	"github.com/pagebench/pagebench/results"
)

// Merged returns the analysis with the regions that agree taken as one, which has a name such as
// "heap, stack and mmap". A round's value is then the geometric mean of the regions' values.
// It returns the analysis itself if no two regions agree.
func (a *Analysis) Merged(all Set) *Analysis {
	names := a.mergedNames()
	rename := func(arm results.Arm) results.Arm {
		arm.Region = names[regionOf(arm)]
		return arm
	}

	merged := *a
	merged.Plan.Arms = nil
	members := map[results.Arm][]results.Arm{}
	for _, arm := range a.Plan.Arms {
		renamed := rename(arm)
		if members[renamed] == nil {
			merged.Plan.Arms = append(merged.Plan.Arms, renamed)
		}
		members[renamed] = append(members[renamed], arm)
	}
	if len(merged.Plan.Arms) == len(a.Plan.Arms) {
		return a
	}

	merged.Groups = groupsOf(merged.Header)
	merged.Mixes = map[results.Arm]Mix{}
	for renamed, arms := range members {
		merged.Mixes[renamed] = a.meanMix(arms)
	}
	merged.describe(mergeSeries(all, rename))

	// The worst sample is the worst of any region, not the worst of their means.
	worst := map[Key]float64{}
	for _, figure := range a.Figures {
		figure.Arm = rename(figure.Arm)
		worst[figure.Key] = max(worst[figure.Key], figure.Worst)
	}
	for i, figure := range merged.Figures {
		merged.Figures[i].Worst = worst[figure.Key]
	}
	return &merged
}

// regionAt is a region at one working set.
type regionAt struct {
	region results.Region
	bytes  results.Size
}

func regionOf(arm results.Arm) regionAt { return regionAt{arm.Region, arm.RegionBytes} }

// mergedNames gives each region the name of all those that it agrees with.
func (a *Analysis) mergedNames() map[regionAt]results.Region {
	names := map[regionAt]results.Region{}
	for _, group := range a.Groups {
		var alike []results.Region
		for _, other := range a.Groups {
			if other.Has(group.Arm("")) || a.agree(group, other) {
				alike = append(alike, other.Region)
			}
		}
		names[regionAt{group.Region, group.Bytes}] = results.Region(words.List(words.Strings(alike), "and"))
	}
	return names
}

// agree reports whether two regions share a decision and have the same sizes. Shared memory and files
// are always kept apart, because filling and locking them is other work for the kernel.
func (a *Analysis) agree(first, second Group) bool {
	if first.Bytes != second.Bytes || !IsPrivate(first.Region) || !IsPrivate(second.Region) {
		return false
	}
	shareDecision := slices.ContainsFunc(a.Decisions, func(d decision.Decision) bool {
		return d.Bytes == first.Bytes && slices.Contains(d.Regions, first.Region) && slices.Contains(d.Regions, second.Region)
	})
	return shareDecision && slices.Equal(a.Verified(first), a.Verified(second))
}

// IsPrivate reports whether the region is a process's own anonymous memory.
func IsPrivate(region results.Region) bool {
	return region == results.Heap || region == results.Stack || region == results.Mmap
}

func (a *Analysis) meanMix(arms []results.Arm) Mix {
	mean := Mix{}
	for _, arm := range arms {
		for pages, share := range a.Mixes[arm] {
			mean[pages] += share / float64(len(arms))
		}
	}
	return mean
}

// mergeSeries joins the series that differ only in regions to which rename gives one name.
func mergeSeries(all Set, rename func(results.Arm) results.Arm) Set {
	merged := Set{ByKey: map[Key]*Series{}, Refuted: all.Refuted}
	for _, series := range all.List {
		key := series.Key
		key.Arm = rename(key.Arm)
		if merged.ByKey[key] == nil {
			merged.ByKey[key] = &Series{Key: key, Evidence: series.Evidence, Caveat: series.Caveat}
			merged.List = append(merged.List, merged.ByKey[key])
		}
		joined := merged.ByKey[key]
		joined.Counted = append(joined.Counted, series.Counted...)
		joined.Missed = append(joined.Missed, series.Missed...)
	}
	for _, joined := range merged.List {
		if joined.sweepsTLB() {
			continue // A sweep is never paired by round, and has few rounds, so each trial stays a point.
		}
		joined.Counted = meanByRound(joined.Counted)
		joined.Missed = meanByRound(joined.Missed)
	}
	return merged
}

// meanByRound leaves one point for each round: the geometric mean, with the least share obtained.
func meanByRound(points []Point) []Point {
	byRound := map[int][]Point{}
	for _, point := range points {
		byRound[point.Round] = append(byRound[point.Round], point)
	}
	var means []Point
	for _, round := range slices.Sorted(maps.Keys(byRound)) {
		mean := Point{Round: round, Value: stat.GeometricMean(Values(byRound[round]), nil), Obtained: 1}
		for _, point := range byRound[round] {
			mean.Obtained = min(mean.Obtained, point.Obtained)
			if point.MeasuredAs != "" {
				mean.MeasuredAs = point.MeasuredAs
			}
		}
		means = append(means, mean)
	}
	return means
}

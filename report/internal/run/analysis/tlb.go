package analysis

import (
	"maps"
	"slices"

	"github.com/pagebench/pagebench/internal/interval"
	"github.com/pagebench/pagebench/report/internal/lists"
	"github.com/pagebench/pagebench/report/internal/run/steps"
	"github.com/pagebench/pagebench/report/internal/stats"
	"github.com/pagebench/pagebench/results"
)

// TLBLevels is how many levels are looked for.
const TLBLevels = 2

// TLB is what the sweep shows of one page size. The regions are pooled: the TLB does not know them.
type TLB struct {
	Pages  results.Pages
	Levels []steps.Step // from the first; any further one lies beyond the sweep
	// EntryBytes is what an entry was seen to cover: the page, or only a base page.
	EntryBytes results.Size
	// Shares is the part of an access that goes to translation, at each working set.
	Shares []CurvePoint
	// PaysFrom is the working set from which access is faster than on base pages, or 0.
	PaysFrom results.Size

	page  results.Size // as obtained
	times []CurvePoint
	// Further is how many of the Trials reached further than on base pages. Both are 0 if that could not be told.
	Further, Trials int
}

// Swept returns the largest working set.
func (t TLB) Swept() results.Size { return t.Shares[len(t.Shares)-1].WorkingSet }

// Entries returns how many entries a level's reach amounts to.
func (t TLB) Entries(level steps.Step) interval.Estimate {
	return level.Reach.Map(func(bytes float64) float64 { return bytes / float64(t.EntryBytes) })
}

func (a *Analysis) explainTLB(all Set) {
	if a.Host.Emulated {
		return
	}
	a.TLBs = a.tlbsOf(results.TLB, all)
	a.ITLBs = a.tlbsOf(results.ITLB, all)
	a.noteReach(a.onBasePages(a.TLBs))
}

// tlbsOf has a TLB for each page size that the workload swept.
func (a *Analysis) tlbsOf(workload results.Workload, all Set) []TLB {
	var tlbs []TLB
	var sweeps []steps.Sweep
	for _, arm := range a.Plan.Arms {
		isCode := arm.Region == results.Text
		isKnown := slices.ContainsFunc(tlbs, func(tlb TLB) bool { return tlb.Pages == arm.Pages })
		if isKnown || isCode != (workload == results.ITLB) {
			continue
		}
		if sweep := a.sweepOf(workload, arm, all); sweep.Trials() > 0 {
			tlbs = append(tlbs, a.tlbOf(arm, sweep))
			sweeps = append(sweeps, sweep)
		}
	}
	base := a.onBasePages(tlbs)
	for i := range tlbs {
		if tlbs[i].page != a.Host.BasePageBytes {
			tlbs[i].PaysFrom = paysFrom(tlbs[i].times, base.times)
			a.judgeReach(&tlbs[i], sweeps[i], base.Levels)
		}
	}
	return tlbs
}

// onBasePages returns the first sweep that got base pages, or an empty one.
func (a *Analysis) onBasePages(tlbs []TLB) TLB {
	base, _ := lists.Find(tlbs, func(tlb TLB) bool { return tlb.page == a.Host.BasePageBytes })
	return base
}

// sweepOf gathers the whole trials of every arm that has the same pages as like.
func (a *Analysis) sweepOf(workload results.Workload, like results.Arm, all Set) steps.Sweep {
	type trial struct {
		region results.Region
		round  int
	}
	var order []trial
	times := map[trial]map[results.Metric]map[float64]float64{}
	sizes := map[float64]bool{}
	for _, series := range all.List {
		if series.Workload != workload || series.WorkingSet == 0 {
			continue
		}
		if series.Metric != results.Time && series.Metric != results.Control {
			continue
		}
		sameRequest := series.Pages == like.Pages && series.RegionBytes == like.RegionBytes
		if !sameRequest || a.dominantPage(series.Arm) != a.dominantPage(like) {
			continue
		}
		for _, point := range series.Counted {
			key := trial{series.Region, point.Round}
			if times[key] == nil {
				times[key] = map[results.Metric]map[float64]float64{results.Time: {}, results.Control: {}}
				order = append(order, key)
			}
			sizes[float64(series.WorkingSet)] = true
			if point.Value > 0 {
				times[key][series.Metric][float64(series.WorkingSet)] = point.Value
			}
		}
	}
	sweep := steps.Sweep{Sizes: slices.Sorted(maps.Keys(sizes)), FirstMayHide: workload == results.ITLB}
	for _, key := range order {
		spread := times[key][results.Time]
		packed := times[key][results.Control]
		if len(spread) == len(sizes) && len(packed) == len(sizes) {
			sweep.Spread = append(sweep.Spread, inOrder(spread, sweep.Sizes))
			sweep.Packed = append(sweep.Packed, inOrder(packed, sweep.Sizes))
		}
	}
	return sweep
}

func inOrder(values map[float64]float64, keys []float64) []float64 {
	ordered := make([]float64, len(keys))
	for i, key := range keys {
		ordered[i] = values[key]
	}
	return ordered
}

func (a *Analysis) dominantPage(arm results.Arm) results.Size {
	if size := arm.Pages.Size(); size != 0 {
		return size
	}
	if kinds := a.Mixes[arm].Ranked(); len(kinds) > 0 {
		return max(kinds[0].Size(), a.Host.BasePageBytes)
	}
	return a.Host.BasePageBytes
}

func (a *Analysis) tlbOf(arm results.Arm, sweep steps.Sweep) TLB {
	tlb := TLB{Pages: arm.Pages, Levels: sweep.Find(TLBLevels), page: a.dominantPage(arm), EntryBytes: a.dominantPage(arm)}
	for i, size := range sweep.Sizes {
		var times, shares []float64
		for trial, spread := range sweep.Spread {
			times = append(times, spread[i])
			shares = append(shares, max(0, 1-sweep.Packed[trial][i]/spread[i]))
		}
		tlb.times = append(tlb.times, CurvePoint{results.Size(size), stats.MedianCI(times)})
		tlb.Shares = append(tlb.Shares, CurvePoint{results.Size(size), stats.MedianCI(shares)})
	}
	return tlb
}

// paysFrom returns the smallest working set from which nine points in ten are clearly faster than on base
// pages, or 0. A point is clearly faster if its whole interval lies more than 5% below the other interval.
func paysFrom(times, base []CurvePoint) results.Size {
	const (
		fewestPoints = 3
		clearly      = 0.95
	)
	points := min(len(times), len(base))
	var from results.Size
	faster := 0
	for i := points - 1; i >= 0; i-- {
		if times[i].WorkingSet == base[i].WorkingSet && times[i].High < clearly*base[i].Low {
			faster++
			if faster >= fewestPoints && 10*faster >= 9*(points-i) {
				from = times[i].WorkingSet
			}
		}
	}
	return from
}

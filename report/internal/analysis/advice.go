package analysis

import (
	"math"
	"slices"

	"github.com/pagebench/pagebench/results"
)

// accessWorkloads are what a recommendation rests on. Touching and locking happen once, at start-up.
var accessWorkloads = []results.Workload{results.Chase, results.Random, results.Stream}

// Advice is the answer for one group.
type Advice struct {
	Group
	// Use is the size to change to, or empty.
	Use results.Pages
	// Best is Use, or else the size other than a baseline whose access times came out lowest.
	Best results.Pages
	// Access is Best against the reference.
	Access []Comparison
	// Settled means that every size was shown to be the same or slower at every access workload.
	Settled bool
}

// Advise gives the answer for each group. A size is recommended if it is faster than the reference
// at some access workload and slower at none. An emulated run gets no advice.
func (a *Analysis) Advise() []Advice {
	if a.Host.Emulated {
		return nil
	}
	all := make([]Advice, len(a.Groups))
	for i, group := range a.Groups {
		all[i] = a.adviseOn(group)
	}
	return all
}

func (a *Analysis) adviseOn(group Group) Advice {
	advice := Advice{Group: group, Settled: true}
	var best []float64
	for _, pages := range group.Pages {
		var access []Comparison
		var sum float64
		for _, workload := range a.decisive() {
			if comparison, found := a.Comparison(group.Arm(pages), TimeOf(workload), group.Reference()); found {
				access, sum = append(access, comparison), sum+math.Log(comparison.Ratio.Value)
			}
		}
		if len(access) == 0 {
			continue
		}
		has := func(verdict Verdict) bool {
			return slices.ContainsFunc(access, func(comparison Comparison) bool { return comparison.Verdict == verdict })
		}
		advice.Settled = advice.Settled && !has(Inconclusive) && !has(Faster)
		// Pages that the reference got too can differ from it only by chance.
		// A script may act on the name, so for a program they can.
		control := group.Region != results.Program && a.Mixes[group.Arm(group.Reference())][pages.Requested()] >= results.MinObtained || pages != pages.Requested()
		wins := has(Faster) && !has(Slower) && !control
		rank := []float64{lastUnless(wins), lastUnless(!control), sum/float64(len(access)) + handicap(pages)}
		if best == nil || slices.Compare(rank, best) < 0 {
			best, advice.Best, advice.Access, advice.Use = rank, pages, access, ""
			if wins {
				advice.Use = pages
			}
		}
	}
	advice.Settled = advice.Settled && best != nil
	return advice
}

// decisive lists the workloads that advice rests on.
func (a *Analysis) decisive() []results.Workload {
	switch {
	case a.Plan.MetricPattern != "":
		return []results.Workload{results.Reported}
	case len(a.Plan.Command) > 0:
		return []results.Workload{results.Wall}
	}
	return accessWorkloads
}

// handicap makes a pool, which has to be set aside, win only by more than what counts as the same.
func handicap(pages results.Pages) float64 {
	if pages.Mechanism() == results.Hugetlb {
		return math.Log1p(sameWithin)
	}
	return 0
}

func lastUnless(preferred bool) float64 {
	if preferred {
		return 0
	}
	return 1
}

// QuickestStart returns the size that was shown to touch memory fastest against the reference.
func (a *Analysis) QuickestStart(group Group) (best Comparison, found bool) {
	for _, pages := range group.Pages {
		touch, measured := a.Comparison(group.Arm(pages), TimeOf(results.Touch), group.Reference())
		quicker := touch.Ratio.Value < best.Ratio.Value
		if pages.Mechanism() == results.Hugetlb && best.Pages.Mechanism() != results.Hugetlb {
			quicker = touch.Ratio.High < best.Ratio.Low // A pool is worth its trouble only if it is clearly so.
		}
		if measured && touch.Verdict == Faster && (!found || quicker) {
			best, found = touch, true
		}
	}
	return best, found
}

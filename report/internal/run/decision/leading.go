package decision

import (
	"cmp"
	"math"
	"slices"

	"github.com/pagebench/pagebench/results"
)

// Leading returns the decision that stands for a whole run. It needs at least one.
//
// A recommendation comes first, then proof that today's pages are the best, then an open question,
// then "change nothing". Among equals the largest working set leads, as that is what users ask about.
func Leading(decisions []Decision) Decision {
	return slices.MinFunc(decisions, func(a, b Decision) int {
		return cmp.Or(
			trueFirst(a.Featured != nil, b.Featured != nil),
			trueFirst(a.Outcome == Use, b.Outcome == Use),
			trueFirst(!overlooksEasierSize(a, decisions), !overlooksEasierSize(b, decisions)),
			trueFirst(baselineWins(a, decisions), baselineWins(b, decisions)),
			trueFirst(a.Outcome == Unsettled, b.Outcome == Unsettled),
			largerFirst(a, b),
		)
	})
}

// largerFirst leaves decisions that compared nothing in their order: the first has the most to show.
func largerFirst(a, b Decision) int {
	if a.Featured == nil {
		return 0
	}
	return cmp.Compare(b.Bytes, a.Bytes)
}

// overlooksEasierSize reports whether the decision recommends a size without having compared an
// easier one that wins elsewhere. A page of a gibibyte may be the only large page on its region.
func overlooksEasierSize(d Decision, all []Decision) bool {
	return d.Outcome == Use && slices.ContainsFunc(all, func(other Decision) bool {
		if other.Outcome != Use || other.Bytes == d.Bytes {
			return false
		}
		_, wasCompared := d.Candidate(other.Featured.Pages)
		return !wasCompared && other.Featured.Effort < d.Featured.Effort
	})
}

// baselineWins reports whether the decision is for the largest working set, and every other size is
// shown to be slower there. That is so on a host that gives large pages unasked.
func baselineWins(d Decision, all []Decision) bool {
	if d.Outcome != Keep || d.Featured == nil {
		return false
	}
	for _, other := range all {
		mayDoAsWell := slices.ContainsFunc(other.Candidates, func(c Candidate) bool { return !c.showsLoss() })
		if other.Featured != nil && other.Bytes > d.Bytes || other.Bytes == d.Bytes && mayDoAsWell {
			return false
		}
	}
	return true
}

// restSmallerWorkingSets spends the next rounds only where they decide. The working sets below one that
// has a winner could not change the advice, and their small gains would take the longest to settle.
// Those below one that looks like having a winner wait, and go on if it turns out to have none.
func restSmallerWorkingSets(decisions []Decision) {
	var decisive results.Size
	for _, d := range decisions {
		looksLikeWinning := len(d.Open) > 0 && d.Featured.mean < math.Log(1-SmallGain)
		if looksLikeWinning || baselineWins(d, decisions) {
			decisive = max(decisive, d.Bytes)
		}
	}
	if len(decisions) > 0 && Leading(decisions).Outcome == Use {
		decisive = max(decisive, Leading(decisions).Bytes)
	}
	for i := range decisions {
		if decisions[i].Bytes < decisive {
			decisions[i].Open = nil
		}
	}
}

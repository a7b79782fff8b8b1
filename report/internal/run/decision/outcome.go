package decision

import (
	"slices"

	"github.com/pagebench/pagebench/report/internal/lists"
	"github.com/pagebench/pagebench/report/internal/stats"
	"github.com/pagebench/pagebench/results"
)

// decide gives one answer for the regions together.
func (j judge) decide(regions []results.Region) Decision {
	d := Decision{Bytes: j.Bytes, Regions: regions, Baseline: j.Baseline.Pages, Candidates: j.candidates(regions)}
	if len(d.Candidates) == 0 {
		d.Outcome = Keep
		if j.WithoutCandidate != "" {
			d.Outcome = Unsettled
			d.Reason = j.WithoutCandidate
		}
		return d
	}

	j.markShadowed(d.Candidates, regions)
	j.markBeaten(d.Candidates, regions)
	unbeaten := lists.Filter(d.Candidates, func(c Candidate) bool { return !c.Beaten })
	offered := lists.Filter(unbeaten, func(c Candidate) bool { return !c.Shadowed })
	winners := lists.Filter(offered, func(c Candidate) bool { return c.Wins })
	if len(winners) == 0 {
		d.Featured = new(bestLarge(d.Candidates))
		d.Outcome, d.Reason = j.withoutWinner(offered)
		if d.Reason == OverLimit { // The answer is about the size that the limit stopped, large or not.
			d.Featured = new(best(lists.Filter(offered, func(c Candidate) bool { return !gainsLittle(c.Estimate) })))
		}
		if slices.ContainsFunc(offered, j.needsRounds) {
			d.Open = pagesOf(unbeaten)
		}
		return d
	}

	d.Outcome = Use
	d.Featured = new(slices.MinFunc(winners, easierFirst))
	// A size that is easier to get would be named instead, if further rounds showed its gain.
	isInDoubt := func(c Candidate) bool { return easierFirst(c, *d.Featured) < 0 && j.needsRounds(c) }
	if d.Featured.LimitIsOpen || slices.ContainsFunc(offered, isInDoubt) {
		d.Open = pagesOf(lists.Filter(offered, func(c Candidate) bool { return isInDoubt(c) || c.Pages == d.Featured.Pages }))
	}
	return d
}

func pagesOf(candidates []Candidate) []results.Pages {
	var pages []results.Pages
	for _, candidate := range candidates {
		pages = append(pages, candidate.Pages)
	}
	return pages
}

// needsRounds reports whether further rounds could tell more about a size that has not won.
func (j judge) needsRounds(candidate Candidate) bool {
	if gainsLittle(candidate.Estimate) {
		return false
	}
	if candidate.OverLimit {
		return candidate.LimitIsOpen
	}
	return !j.gains(candidate.Estimate) && !j.narrow(candidate)
}

// withoutWinner judges the sizes that are not beaten. One that is beaten gains even less than they do.
func (j judge) withoutWinner(remaining []Candidate) (Outcome, Reason) {
	notRuledOut := lists.Filter(remaining, func(c Candidate) bool { return !gainsLittle(c.Estimate) })
	switch {
	case j.LacksLargePage:
		return Unsettled, NoLargePage
	case len(notRuledOut) == 0:
		return Keep, ""
	case best(remaining).Rounds < stats.MinSamples:
		return Unsettled, TooFewRounds
	case best(notRuledOut).OverLimit:
		return Unsettled, OverLimit
	case slices.ContainsFunc(notRuledOut, j.needsRounds):
		return Unsettled, TooWide
	case j.gains(best(notRuledOut).Estimate):
		return Unsettled, Mixed
	}
	return Unsettled, NearLimits
}

// bestLarge returns the large size with the lowest ratio, or the best of all if none is large.
func bestLarge(candidates []Candidate) Candidate {
	large := lists.Filter(candidates, func(c Candidate) bool { return c.large && c.Effort != Control && !c.Shadowed })
	if len(large) == 0 {
		return best(candidates)
	}
	notRuledOut := lists.Filter(large, func(c Candidate) bool { return !c.Beaten && !gainsLittle(c.Estimate) })
	if len(notRuledOut) > 0 {
		return best(notRuledOut)
	}
	return best(large)
}

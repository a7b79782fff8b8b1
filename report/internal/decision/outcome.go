package decision

import (
	"slices"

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

	j.markBeaten(d.Candidates, regions)
	remaining := filter(d.Candidates, func(c Candidate) bool { return !c.Beaten })
	winners := filter(remaining, func(c Candidate) bool { return c.Wins })
	var doubtful []Candidate
	if len(winners) > 0 {
		d.Outcome = Use
		d.Featured = new(slices.MinFunc(winners, easierFirst))
		// A size that is easier to get would be named instead, if further rounds showed its gain.
		doubtful = filter(remaining, func(c Candidate) bool { return easierFirst(c, *d.Featured) < 0 && j.needsRounds(c) })
	} else {
		d.Featured = new(bestLarge(d.Candidates))
		d.Outcome, d.Reason = j.withoutWinner(remaining)
		doubtful = filter(remaining, j.needsRounds)
	}

	if len(doubtful) > 0 {
		for _, candidate := range remaining {
			d.Open = append(d.Open, candidate.Pages)
		}
	}
	return d
}

// needsRounds reports whether further rounds could tell more about a size that has not won.
func (j judge) needsRounds(candidate Candidate) bool {
	return !gainsLittle(candidate.Estimate) && !j.gains(candidate.Estimate) && !j.narrow(candidate)
}

// withoutWinner judges the sizes that are not beaten. One that is beaten gains even less than they do.
func (j judge) withoutWinner(remaining []Candidate) (Outcome, Reason) {
	notRuledOut := filter(remaining, func(c Candidate) bool { return !gainsLittle(c.Estimate) })
	switch {
	case j.LacksLargePage:
		return Unsettled, NoLargePage
	case len(notRuledOut) == 0:
		return Keep, ""
	case best(remaining).Rounds < stats.MinSamples:
		return Unsettled, TooFewRounds
	case slices.ContainsFunc(notRuledOut, j.needsRounds):
		return Unsettled, TooWide
	case j.gains(best(notRuledOut).Estimate):
		return Unsettled, Mixed
	}
	return Unsettled, NearLimits
}

// bestLarge returns the large size with the lowest ratio, or the best of all if none is large.
func bestLarge(candidates []Candidate) Candidate {
	large := filter(candidates, func(c Candidate) bool { return c.large && c.Effort != Control })
	if len(large) == 0 {
		return best(candidates)
	}
	notRuledOut := filter(large, func(c Candidate) bool { return !c.Beaten && !gainsLittle(c.Estimate) })
	if len(notRuledOut) > 0 {
		return best(notRuledOut)
	}
	return best(large)
}

func filter(candidates []Candidate, wanted func(Candidate) bool) []Candidate {
	return slices.DeleteFunc(slices.Clone(candidates), func(c Candidate) bool { return !wanted(c) })
}

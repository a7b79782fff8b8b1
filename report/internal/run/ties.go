package run

import (
	"fmt"
	"slices"

	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/internal/interval"
	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/report/internal/run/analysis"
	"github.com/pagebench/pagebench/report/internal/run/decision"
	"github.com/pagebench/pagebench/results"
)

// ties names the sizes that are as good as the answer's, and says why an easier one is not the answer.
func (r View) ties(d decision.Decision) doc.Note {
	if d.Featured == nil || d.Outcome == decision.Keep || len(d.Tied()) == 0 {
		return doc.Note{}
	}
	text := words.List(words.Strings(d.Tied()), "and") + " could not be told from the best"
	if d.Outcome == decision.Use && hasEasierTie(d) {
		text += ". " + r.whyNotEasier(easierTies(d)[0])
	}
	return doc.Note{Label: "Tied", Text: text}
}

// easierTies lists the tied sizes that are easier to get than the featured one.
func easierTies(d decision.Decision) []decision.Candidate {
	return slices.DeleteFunc(slices.Clone(d.Candidates), func(c decision.Candidate) bool {
		return c.Beaten || c.Shadowed || c.OverLimit || c.Effort >= d.Featured.Effort
	})
}

func hasEasierTie(d decision.Decision) bool { return len(easierTies(d)) > 0 }

func (r View) whyNotEasier(easier decision.Candidate) string {
	switch {
	case easier.SlowerAt != "":
		return fmt.Sprintf("%s is easier to get, but slower at %s", easier.Pages, r.MeasureName(analysis.TimeOf(easier.SlowerAt)))
	case easier.ShowsGain():
		return fmt.Sprintf("%s is easier to get, and seems to gain too: %s. More rounds would settle whether it will do",
			easier.Pages, r.decidingShift(easier))
	}
	return fmt.Sprintf("%s is easier to get, but may gain too little: %s", easier.Pages, r.decidingShift(easier))
}

// worstFaults tells the answer's size from a tied one of another mechanism by its longest page fault.
// A THP fault may have to compact memory first, and a fault from a pool never does.
func (r View) worstFaults(d decision.Decision) doc.Note {
	// The worst of many faults varies much from trial to trial, so only a wide gap is worth naming.
	const leastFactor = 3
	if d.Outcome != decision.Use {
		return doc.Note{}
	}
	for _, tied := range d.Candidates {
		if tied.Beaten || tied.Shadowed || tied.Pages.Mechanism() == d.Featured.Pages.Mechanism() {
			continue
		}
		own, other, found := r.worstFaultsOf(d.Featured.Pages, tied.Pages)
		if found && (own.Low > leastFactor*other.High || other.Low > leastFactor*own.High) {
			return doc.Note{Label: "Worst fault", Text: fmt.Sprintf("%s on %s, against %s on %s",
				words.WithBounds(own, words.Microseconds), d.Featured.Pages,
				words.WithBounds(other, words.Microseconds), tied.Pages)}
		}
	}
	return doc.Note{}
}

// worstFaultsOf returns the worst fault of a typical trial on each size, from the largest region that has both.
func (r View) worstFaultsOf(first, second results.Pages) (ofFirst, ofSecond interval.Estimate, found bool) {
	for _, group := range slices.Backward(r.Groups) {
		a, hasFirst := r.Figure(group.Arm(first), results.Touch, results.FaultMax)
		b, hasSecond := r.Figure(group.Arm(second), results.Touch, results.FaultMax)
		if hasFirst && hasSecond {
			return a.Median, b.Median, true
		}
	}
	return interval.Unknown, interval.Unknown, false
}

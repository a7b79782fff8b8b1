package compare

import (
	"fmt"
	"slices"

	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/report/internal/compare/gate"
	"github.com/pagebench/pagebench/report/internal/hosts/facts"
	"github.com/pagebench/pagebench/report/internal/verdict"
)

// allWarnings returns everything that casts doubt on a comparison's inputs.
func allWarnings(result *gate.Result) []string {
	if result.Copies == 0 {
		return result.Warnings
	}
	kind := "run"
	if result.OldRuns == 0 {
		kind = "file"
	}
	return append([]string{words.Copies(result.Copies, kind)}, result.Warnings...)
}

// qualifyingNotes is what qualifies a comparison's answer. It lists at most that many facts, and as many warnings.
func qualifyingNotes(result *gate.Result, most int) doc.Notes {
	notes := doc.Notes{
		{Label: "Suspect", Text: suspects(result)},
		{Label: "Host", Text: changedFacts(result, most)},
		{Label: "Noise", Text: noiseSource(result)},
		{Label: "Detects", Text: detects(result)},
	}
	for _, warning := range words.FirstSentences(allWarnings(result), most) {
		notes = append(notes, doc.Note{Label: "Warning", Text: warning})
	}
	return notes.NonEmpty()
}

// suspects names the widest question whose estimate is beyond the threshold, where the gate passes all the same.
func suspects(result *gate.Result) string {
	if len(result.Regressions) > 0 {
		return ""
	}
	for _, change := range slices.Concat(result.Wide, result.Changes) {
		// One estimate among many is often high by luck, so only the widest is named unless its interval is above 1.
		likely := change.Scope == gate.Everything || change.Ratio.Low > 1
		if likely && !change.IsPeakMemory() && change.Ratio.Bounded() && change.Ratio.Value > 1+result.Threshold {
			return fmt.Sprintf("%s changed by %s. That may be a regression, or noise.", change.Name, valueChange(change))
		}
	}
	return ""
}

func changedFacts(result *gate.Result, most int) string {
	switch {
	case len(result.Facts) > most:
		return fmt.Sprintf("%s; and %d more.", facts.List(result.Facts[:most]), len(result.Facts)-most)
	case len(result.Facts) > 0:
		return facts.List(result.Facts) + "."
	case result.OldRuns > 0:
		return "No recorded fact or setting changed."
	}
	return ""
}

func noiseSource(result *gate.Result) string {
	noise := words.Share(result.Noise.Deviation)
	switch result.Noise.Source {
	case gate.Measured:
		return fmt.Sprintf("%s from run to run, measured from these %d runs.", noise, result.OldRuns+result.NewRuns)
	case gate.Stated:
		return noise + " from run to run, as stated with --noise."
	case gate.Assumed:
		return noise + " from run to run is assumed, as on a busy shared host. These runs are too few to measure it."
	}
	return ""
}

// detects says how small a slowdown would have been caught, and how to catch a smaller one.
func detects(result *gate.Result) string {
	places := map[gate.Scope]string{
		gate.Everything:  "in everything",
		gate.Workload:    "in a typical workload",
		gate.Measurement: "in a typical single measurement",
	}
	var sizes []string
	for _, scope := range []gate.Scope{gate.Everything, gate.Workload, gate.Measurement} {
		if result.Detectable[scope] > 0 {
			sizes = append(sizes, slowdown(result.Detectable[scope])+" "+places[scope])
		}
	}
	open := result.Count(verdict.Inconclusive) > 0
	switch {
	case result.Emulated:
		return ""
	case len(sizes) == 0 && open && result.OldRuns == 0:
		return "Nothing: a verdict needs three lines on each side (go test -count=10)."
	case len(sizes) == 0:
		return ""
	}
	text := fmt.Sprintf("A slowdown of %s would be caught four times in five", words.List(sizes, "or"))
	if !open {
		return text + "."
	}
	return text + "; to do better, " + howToDetectMore(result) + "."
}

func howToDetectMore(result *gate.Result) string {
	const goodBaseline = 5
	switch {
	case result.OldRuns == 0:
		return "give each side more lines (go test -count=20)"
	case result.Noise.Source == gate.Assumed:
		return "keep five runs in a baseline folder, or state --noise"
	case result.OldRuns < goodBaseline:
		return "keep five or more runs in the baseline folder"
	case result.NewRuns < result.OldRuns:
		return "put more runs in NEW"
	}
	return "add runs on both sides"
}

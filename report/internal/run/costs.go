package run

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/report/internal/run/analysis"
	"github.com/pagebench/pagebench/report/internal/run/decision"
	"github.com/pagebench/pagebench/results"
)

// costs says what else changes much on a program's featured arm. Each sentence follows a space.
func (r program) costs(d decision.Decision) string {
	if d.Featured == nil {
		return ""
	}
	var text string
	for _, row := range r.Overview.Rows {
		isFurtherMetric := row.Workload == results.Reported && row.Metric != results.Time
		if isFurtherMetric && !r.isNamedAsLimit(d, row.Measure) && d.Outcome != decision.Keep {
			text += r.largeShift(row)
		}
	}
	if !r.isNamedAsLimit(d, analysis.PeakMemory) {
		text += r.memoryGrowth(d)
	}
	return text
}

// isNamedAsLimit reports whether the headline has the measure already.
func (r View) isNamedAsLimit(d decision.Decision, measure analysis.Measure) bool {
	forbids := func(check analysis.LimitCheck) bool { return check.Forbids() && check.Row.Measure == measure }
	return d.Reason == decision.OverLimit && slices.ContainsFunc(r.LimitChecks[d.Featured.Pages], forbids)
}

// largeShift names a further metric that changed much. It may be a cost or a throughput, so a fall is named too.
func (r View) largeShift(row analysis.OverviewRow) string {
	// A worst case is so noisy that its range seldom leaves zero out. So a doubling is named even if it is not sure.
	const leastIfClear, leastIfUnclear = 1.1, 2
	change := shiftIn(row)
	isClear := (change.Ratio.Bounded() || change.Difference.Bounded()) && !change.IsUnclear()
	least := leastIfClear
	if !isClear {
		least = leastIfUnclear
	}
	switch {
	case row.Value > least*row.Baseline:
		return fmt.Sprintf(" But %s is %s.", r.MeasureName(row.Measure), change)
	case row.Baseline > least*row.Value && isClear:
		return fmt.Sprintf(" With that, %s is %s.", r.MeasureName(row.Measure), change)
	}
	return ""
}

// memoryGrowth says how a program's peak memory grows on the featured size, after a space. It is empty if it hardly does.
func (r View) memoryGrowth(d decision.Decision) string {
	usual, peak := r.PeakMemories(d)
	switch {
	case peak < usual+max(usual/20, 4*results.MiB):
		return ""
	case usual == 0:
		return fmt.Sprintf(" Its peak memory is %s there; on %s it ended before that could be seen.", peak.Rounded(), d.Baseline)
	}
	return fmt.Sprintf(" Its peak memory grows from %s to %s.", usual.Rounded(), peak.Rounded())
}

// limitsPassed says why the limits forbid an arm, as a clause.
func (r View) limitsPassed(pages results.Pages) string {
	var clauses []string
	for _, check := range r.LimitChecks[pages] {
		name := r.MeasureName(check.Row.Measure)
		if check.IsUnknown() {
			clauses = append(clauses, name+" could not be compared, so its limit could not be checked")
		} else if check.Forbids() {
			clauses = append(clauses, fmt.Sprintf("%s is %s, past your limit of %s",
				name, shiftIn(check.Row), words.ExactPercent(check.Share)))
		}
	}
	return strings.Join(clauses, ", and ")
}

// limitNotes name the arms that a limit forbade, and say how the answer's arm stands to the limits.
func (r View) limitNotes(d decision.Decision) (notes doc.Notes) {
	for _, candidate := range d.Candidates {
		isInHeadline := d.Reason == decision.OverLimit && candidate.Pages == d.Featured.Pages
		if candidate.OverLimit && !isInHeadline {
			text := fmt.Sprintf("on %s, %s", candidate.Pages, r.limitsPassed(candidate.Pages))
			notes = append(notes, doc.Note{Label: "Ruled out", Text: text})
		}
	}
	if d.Outcome != decision.Use {
		return notes
	}
	var kept, doubtful []string
	for _, check := range r.LimitChecks[d.Featured.Pages] {
		limit := fmt.Sprintf("%s on %s", words.ExactPercent(check.Share), r.MeasureName(check.Row.Measure))
		kept = append(kept, limit)
		if check.IsInDoubt() {
			doubtful = append(doubtful, r.MeasureName(check.Row.Measure))
		}
	}
	if len(kept) == 0 {
		return notes
	}
	text := "within " + words.List(kept, "and")
	if len(doubtful) > 0 {
		text += fmt.Sprintf(", but not surely: the range of %s reaches past it", words.List(doubtful, "and"))
	}
	return append(notes, doc.Note{Label: "Your limits", Text: text})
}

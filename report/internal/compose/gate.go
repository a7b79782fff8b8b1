package compose

import (
	"fmt"
	"math"
	"slices"

	"github.com/pagebench/pagebench/report/internal/doc"
	"github.com/pagebench/pagebench/report/internal/figures"
	"github.com/pagebench/pagebench/report/internal/gate"
	"github.com/pagebench/pagebench/report/internal/verdict"
	"github.com/pagebench/pagebench/report/internal/words"
)

func percentChange(ratio float64) string {
	percent := 100 * (ratio - 1)
	switch {
	case math.IsNaN(percent):
		return "-"
	case math.IsInf(percent, 0):
		return "from zero"
	case math.Abs(percent) < 10:
		return fmt.Sprintf("%+.1f%%", percent)
	default:
		return fmt.Sprintf("%+.0f%%", percent)
	}
}

// valueChange gives the change of the figure itself, which for a rate runs against its cost.
func valueChange(change gate.Change) string {
	if change.HigherBetter {
		change.Ratio = change.Ratio.Inverse()
	}
	value := change.Ratio.Value
	low := change.Ratio.Low
	high := change.Ratio.High
	if !change.Ratio.Bounded() || low == high {
		return percentChange(value)
	}
	return fmt.Sprintf("%s (%s to %s)", percentChange(value), percentChange(low), percentChange(high))
}

func detects(change gate.Change) string {
	percent := func(ratio float64) string { return fmt.Sprintf("%.0f%%", math.Ceil(100*(ratio-1)-1e-9)) }
	alone := percent(change.Detectable)
	together := percent(change.DetectableTogether)
	switch {
	case change.Detectable == 0:
		return "-"
	case change.DetectableTogether == 0 || alone == together:
		return alone
	default:
		return alone + " / " + together
	}
}

// Change says in a sentence what became of a measurement.
func Change(change gate.Change) string {
	if change.Verdict == verdict.Lost {
		return fmt.Sprintf("%s is lost: %s.", change.Name, change.Reason)
	}
	text := fmt.Sprintf("%s is %s: %s, from %s to %s %s",
		change.Name, change.Verdict, valueChange(change), words.Number(change.Old), words.Number(change.New), change.Unit)
	if change.Reason != "" {
		text += "; " + change.Reason
	}
	return text + "."
}

// GateHeadline is a comparison's answer.
func GateHeadline(result *gate.Result) string {
	regressed := result.Count(verdict.Slower, verdict.Lost)
	open := result.Count(verdict.Inconclusive)
	threshold := fmt.Sprintf("%.4g%%", 100*result.Threshold)
	switch {
	case regressed > 0:
		return fmt.Sprintf("%s in %s, at a threshold of %s.",
			words.Count(regressed, "regression"), words.Count(len(result.Changes), "measurement"), threshold)
	case open > 0:
		return fmt.Sprintf("No regression was shown, but %d of %s could hide one of more than %s.",
			open, words.Count(len(result.Changes), "measurement"), threshold)
	}
	return fmt.Sprintf("No regression of more than %s in %s.", threshold, words.Count(len(result.Changes), "measurement"))
}

// howToSettle says what would settle the inconclusive measurements, if there are any.
func howToSettle(result *gate.Result) []string {
	way := "To settle what is inconclusive, make five runs on each side, alternating if you can, and compare the folders."
	switch {
	case result.Count(verdict.Inconclusive) == 0:
		return nil
	case result.OldRuns == 0:
		way = "To settle what is inconclusive, give each side more lines (go test -count=20)."
	case min(result.OldRuns, result.NewRuns) >= 5:
		way = "To settle what is inconclusive, add runs on each side: four times as many halve the intervals."
	}
	if result.Overall > 1+result.Threshold {
		return []string{fmt.Sprintf("NEW is slower across the board, by %s at the median. "+
			"That may be a real regression or a busier host; it is not dismissed.",
			percentChange(result.Overall)), way}
	}
	return []string{way}
}

// Gate is the report on a comparison.
func Gate(result *gate.Result) *doc.Document {
	document := &doc.Document{Title: "Comparison of OLD and NEW", Subtitle: "From Go benchmark files."}
	if result.OldRuns > 0 {
		document.Subtitle = fmt.Sprintf("%s against %s.",
			words.Count(result.NewRuns, "new run"), words.Count(result.OldRuns, "old run"))
	}
	var regressions []string
	table := doc.Table{
		Caption: "Brackets hold 95% intervals. \"Detects\" is the smallest slowdown that would be caught four times in five; " +
			"of two, the first is for this measurement alone, and the second for its workload on every arm.",
		Columns: []string{"measurement", "old", "new", "change", "detects", "verdict"},
	}
	for _, change := range result.Changes {
		if change.Regressed() && len(regressions) < mostListed {
			regressions = append(regressions, Change(change))
		}
		row := []string{change.Name, "", "", "", "", string(change.Verdict)}
		if change.Verdict != verdict.Lost {
			copy(row[1:], []string{words.Number(change.Old), words.Number(change.New), valueChange(change), detects(change)})
		}
		table.Rows = append(table.Rows, row)
		table.Tint(len(row)-1, tones[change.Verdict])
	}
	var context []string
	if len(result.Facts) > 0 {
		context = []string{"On the host, " + factList(result.Facts) + "."}
	}
	document.Add("Answer", doc.Lead(GateHeadline(result)),
		andMore(regressions, result.Count(verdict.Slower, verdict.Lost), "regressions"),
		doc.Items(slices.Concat(context, howToSettle(result))...))
	document.Add("Warnings", doc.Items(result.Warnings...))
	document.Add("Measurements", changeFigure(result), table)
	meaning := fmt.Sprintf(" Slower means beyond the threshold, "+
		"with a %s chance at most of any false alarm in the whole comparison.",
		words.Percent(gate.FalseAlarms))
	document.Add("Method", doc.Paragraph(result.Method+meaning))
	return document
}

func changeFigure(result *gate.Result) doc.Figure {
	const mostRows = 60
	styles := map[verdict.Verdict]figures.Style{
		verdict.Slower: figures.Bad, verdict.Faster: figures.Good,
		verdict.Same: figures.Neutral, verdict.Inconclusive: figures.Neutral.Hollow(),
	}
	ranges := figures.Ranges{Band: verdict.Within(result.Threshold)}
	for _, judged := range []verdict.Verdict{verdict.Slower, verdict.Faster, verdict.Same, verdict.Inconclusive} {
		ranges.Legend = append(ranges.Legend, figures.Key{Label: string(judged), Style: styles[judged]})
	}
	panel := figures.Panel{Title: "new cost over old"}
	for _, change := range result.Changes {
		if style, hasRatio := styles[change.Verdict]; hasRatio && len(ranges.Rows) < mostRows {
			panel.Marks = append(panel.Marks, figures.Mark{Row: len(ranges.Rows), Style: style, Estimate: change.Ratio})
			ranges.Rows = append(ranges.Rows, change.Name)
		}
	}
	if len(panel.Marks) > 0 {
		ranges.Panels = []figures.Panel{panel}
	}
	reading := "Right of the line is worse. A bar is a 95% interval, and the grey band is the threshold. The table has every row."
	return rangesFigure("changes", "What changed", reading, ranges)
}

// Package compare answers the question of a regression run: did this change make anything slower?
//
// This folder has the wording, the figures, the JSON and the JUnit XML. Start at [Summary] or [Report].
// Beneath it, gate judges the measurements, and gobench reads and writes Go's benchmark format.
package compare

import (
	"fmt"
	"math"
	"slices"

	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/internal/interval"
	"github.com/pagebench/pagebench/internal/plot"
	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/report/internal/compare/gate"
	"github.com/pagebench/pagebench/report/internal/verdict"
	"github.com/pagebench/pagebench/results"
)

// mostListed bounds the regressions in the answer. The tables have them all.
const mostListed = 15

// valueChange gives the change of the figure itself, which for a rate runs against its cost.
func valueChange(change gate.Judgement) string {
	shift := words.ShiftOf(results.Figure, change.Change)
	if shift.IsByDifference() {
		return shift.Cell()
	}
	if change.HigherBetter {
		shift.Ratio = shift.Ratio.Inverse()
	}
	return words.WithBounds(shift.Ratio, words.PercentChange)
}

// slowdown writes a detectable ratio as a percentage, rounded up.
func slowdown(ratio float64) string {
	const largest = 100
	switch {
	case ratio == 0:
		return "-"
	case ratio > largest: // Student's bounds grow without limit as the runs get few.
		return fmt.Sprintf("over %d times", largest)
	}
	return fmt.Sprintf("%.0f%%", math.Ceil(100*(ratio-1)-1e-9))
}

// sentenceOn says in a sentence what became of a measurement, a workload or everything.
func sentenceOn(change gate.Judgement) string {
	if change.Verdict == verdict.Lost {
		return fmt.Sprintf("%s is lost: %s.", change.Name, change.Reason)
	}
	if change.IsPeakMemory() {
		return memoryChange(change)
	}
	text := fmt.Sprintf("%s is %s: %s", change.Name, change.Verdict, valueChange(change))
	if change.Scope == gate.Measurement {
		text += fmt.Sprintf(", from %s to %s %s", words.Number(change.Old), words.Number(change.New), change.Unit)
	}
	if change.Reason != "" {
		text += "; " + change.Reason
	}
	return text + "."
}

// headline is a comparison's answer.
func headline(result *gate.Result) string {
	threshold := words.ExactPercent(result.Threshold)
	if result.MemoryLimit != nil {
		threshold += fmt.Sprintf(" and a limit of %s on memory", words.ExactPercent(*result.MemoryLimit))
	}
	switch {
	case len(result.Regressions) > 0:
		return fmt.Sprintf("%s, at a threshold of %s.", words.Count(len(result.Regressions), "regression"), threshold)
	case result.Unread > 0:
		return fmt.Sprintf("No regression was shown, but %s could not be read.", words.Count(result.Unread, "result"))
	case result.Emulated:
		return "Nothing was lost. The timings are an emulator's, and are not judged."
	case result.IsOpen() || result.MemoryLimit != nil:
		return fmt.Sprintf("No regression was shown, at a threshold of %s.", threshold)
	}
	return fmt.Sprintf("No regression of more than %s in %s.", threshold, words.Count(len(result.Changes), "measurement"))
}

// Summary is the first screen of a comparison. It lists as many regressions and warnings as fit.
func Summary(result *gate.Result) *doc.Document {
	for listed := mostListed; ; listed-- {
		screen := new(doc.Document)
		closing := doc.Paragraph(sides(result) + " --details shows every measurement.")
		screen.Add("Answer", doc.Lead(headline(result)), regressionList(result, listed), memoryTable(result, listed),
			qualifyingNotes(result, listed), closing)
		if listed == 1 || screen.Fits(doc.ScreenLines) {
			return screen
		}
	}
}

// Report is the whole report on a comparison.
func Report(result *gate.Result) *doc.Document {
	document := &doc.Document{Title: "Comparison of OLD and NEW", Subtitle: sides(result)}
	document.Add("Answer", doc.Lead(headline(result)), regressionList(result, mostListed), qualifyingNotes(result, math.MaxInt))
	document.Add("Memory", memoryTable(result, math.MaxInt))
	document.Add("Workloads", changeFigure("workloads", result, result.Wide), workloadTable(result))
	document.Add("Measurements", changeFigure("changes", result, measurements(result)), measurementTable(result))
	document.Add("Method", doc.Paragraph(method(result)))
	return document
}

func sides(result *gate.Result) string {
	if result.OldRuns == 0 {
		return "From Go benchmark files."
	}
	return fmt.Sprintf("%s against %s.", words.Count(result.NewRuns, "new run"), words.Count(result.OldRuns, "old run"))
}

func regressionList(result *gate.Result, most int) doc.List {
	var sentences []string
	for _, change := range result.Regressions {
		sentences = append(sentences, sentenceOn(change))
	}
	return doc.Items(words.FirstSentences(sentences, most)...)
}

// intervalCaption says how to read a table of changes.
const intervalCaption = "Brackets hold 95% intervals. " +
	"\"Detects\" is the smallest slowdown that would be caught four times in five."

func workloadTable(result *gate.Result) doc.Table {
	table := doc.Table{Caption: intervalCaption, Columns: []string{"question", "change", "detects", "verdict"}}
	for _, change := range result.Wide {
		row := []string{change.Name, valueChange(change), slowdown(change.Detectable), string(change.Verdict)}
		table.Rows = append(table.Rows, row)
		table.Tint(len(row)-1, change.Verdict.Tone())
	}
	return table
}

func measurements(result *gate.Result) []gate.Judgement {
	hasOwnTable := func(change gate.Judgement) bool { return change.Scope != gate.Measurement || change.IsPeakMemory() }
	return slices.DeleteFunc(slices.Clone(result.Changes), hasOwnTable)
}

func measurementTable(result *gate.Result) doc.Table {
	table := doc.Table{Caption: intervalCaption, Columns: []string{"measurement", "old", "new", "change", "detects", "verdict"}}
	for _, change := range measurements(result) {
		row := []string{change.Name, "", "", "", "", string(change.Verdict)}
		if change.Verdict != verdict.Lost {
			copy(row[1:], []string{
				words.Number(change.Old), words.Number(change.New), valueChange(change), slowdown(change.Detectable),
			})
		}
		table.Rows = append(table.Rows, row)
		table.Tint(len(row)-1, change.Verdict.Tone())
	}
	return table
}

func method(result *gate.Result) string {
	text := "The run is the unit. The questions are whether everything, a workload over its arms, or one arm became slower."
	switch {
	case result.OldRuns == 0:
		text = "Each line is taken as an independent sample. A change is the ratio of the medians."
	case result.Noise.Source != gate.Stated:
		text += " A workload is also read against similar workloads, and an arm against the other arms, " +
			"which removes a change in the host's speed."
	}
	return fmt.Sprintf("%s Slower means that the whole interval is beyond the threshold. A bound that would claim a change "+
		"is made more cautious, so that the chance of any false alarm is about %s at most.",
		text, words.Percent(gate.FalseAlarms))
}

func changeFigure(name string, result *gate.Result, changes []gate.Judgement) doc.Figure {
	const mostRows = 60
	styles := map[verdict.Verdict]plot.Style{
		verdict.Slower: plot.Bad, verdict.Faster: plot.Good,
		verdict.Same: plot.Neutral, verdict.Inconclusive: plot.Neutral.Hollow(),
	}
	ranges := plot.Ranges{Band: interval.Within(result.Threshold)}
	for _, judged := range []verdict.Verdict{verdict.Slower, verdict.Faster, verdict.Same, verdict.Inconclusive} {
		ranges.Legend = append(ranges.Legend, plot.Key{Label: string(judged), Style: styles[judged]})
	}
	panel := plot.Panel{Title: "new cost over old"}
	for _, change := range changes {
		style, hasRatio := styles[change.Verdict]
		if hasRatio && change.Ratio.Known() && len(ranges.Rows) < mostRows {
			panel.Marks = append(panel.Marks, plot.Mark{Row: len(ranges.Rows), Style: style, Estimate: change.Ratio})
			ranges.Rows = append(ranges.Rows, change.Name)
		}
	}
	ranges.Panels = []plot.Panel{panel}
	reading := "Right of the line is worse. A bar is a 95% interval, and the grey band is the threshold. The table has every row."
	return ranges.Figure(name, "What changed", reading)
}

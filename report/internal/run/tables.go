package run

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/report/internal/lists"
	"github.com/pagebench/pagebench/report/internal/run/analysis"
	"github.com/pagebench/pagebench/report/internal/stats"
	"github.com/pagebench/pagebench/report/internal/verdict"
	"github.com/pagebench/pagebench/results"
)

// heading is a measure at one working set: the rows that can be compared.
type heading struct {
	analysis.Measure
	workingSet results.Size
	unit       results.Unit
}

func headingOf(key analysis.Key) heading { return heading{key.Measure, key.WorkingSet, key.Unit} }

// headings lists what the group measured, in the order of the plan's workloads.
func (r View) headings(group analysis.Group) []heading {
	var all []heading
	for _, figure := range r.Figures {
		next := headingOf(figure.Key)
		if group.Has(figure.Arm) && !figure.IsFault() && !figure.Workload.IsJitter() && !slices.Contains(all, next) {
			all = append(all, next)
		}
	}
	slices.SortStableFunc(all, func(a, b heading) int {
		return slices.Index(r.Plan.Workloads, a.Workload) - slices.Index(r.Plan.Workloads, b.Workload)
	})
	return all
}

func (h heading) title(group analysis.Group) string {
	title := h.Name()
	if h.workingSet != group.Bytes {
		title += " of " + h.workingSet.String()
	}
	if h.unit != results.Bytes {
		title += ", " + words.UnitName(h.unit)
	}
	return title
}

func againstColumns(group analysis.Group) []string {
	var columns []string
	for _, baseline := range group.Baselines {
		if len(group.Pages) > 1 {
			columns = append(columns, "against "+string(baseline))
		}
	}
	return columns
}

// againstCell compares a figure with a baseline. It is empty where the two are not compared.
func (r View) againstCell(figure analysis.Figure, baseline results.Pages) (string, doc.Tone) {
	comparison, found := r.Comparison(figure.Arm, figure.Measure, baseline)
	switch {
	case !found || comparison.WorkingSet != figure.WorkingSet:
		return "", ""
	case r.sharesTrials(comparison):
		return "the same trials", ""
	}
	cell := words.Interval(comparison.Ratio, words.Factor) + " " + verdictWord(comparison)
	return strings.TrimSpace(cell), comparison.Verdict.Tone()
}

// addFigureRow adds a figure, with its comparison with each of the group's baselines.
func (r View) addFigureRow(table *doc.Table, group analysis.Group, figure analysis.Figure) {
	format := words.For(figure.Unit)
	median := words.Interval(figure.Median, format)
	if figure.Unit == results.Bytes {
		median = words.BytesInterval(figure.Median)
	}
	own := []string{pagesCell(figure), median, format(figure.Worst)}
	row := append(own, make([]string, len(againstColumns(group)))...)
	table.Rows = append(table.Rows, row)
	for column := len(own); column < len(row); column++ {
		cell, tone := r.againstCell(figure, group.Baselines[column-len(own)])
		row[column] = cell
		table.Tint(column, tone)
	}
	if !figure.Counted && len(row) > len(own) {
		row[len(own)] = "not counted: " + words.Percent(figure.Obtained) + " obtained"
	}
}

// sharesTrials reports whether one side of the comparison mostly repeats the other's trials.
func (r View) sharesTrials(comparison analysis.Comparison) bool {
	baseline := comparison.Arm
	baseline.Pages = comparison.Baseline
	own, _ := r.Figure(comparison.Arm, comparison.Workload, comparison.Metric)
	other, _ := r.Figure(baseline, comparison.Workload, comparison.Metric)
	return own.MeasuredAs == baseline.Pages || other.MeasuredAs == comparison.Pages
}

func pagesCell(figure analysis.Figure) string {
	if !figure.Counted {
		return string(figure.Pages) + " (missed)"
	}
	return string(figure.Pages)
}

// verdictWord explains an inconclusive verdict whose interval excludes 1, which would otherwise
// read as a contradiction. A verdict is stricter than one interval, because a run has many.
func verdictWord(comparison analysis.Comparison) string {
	enoughRounds := comparison.Rounds >= stats.MinSamples
	switch {
	case comparison.Verdict != verdict.Inconclusive || !enoughRounds:
	case comparison.Ratio.High < 1:
		return "leans faster"
	case comparison.Ratio.Low > 1:
		return "leans slower"
	}
	return string(comparison.Verdict)
}

// regionTables have the times of each region side by side, in one table for each working set.
func (r View) regionTables() []doc.Block {
	var tables []doc.Block
	for _, groups := range r.GroupsByWorkingSet() {
		tables = append(tables, r.regionTable(groups))
	}
	return tables
}

func (r View) regionTable(groups []analysis.Group) doc.Table {
	table := doc.Table{
		Caption: fmt.Sprintf("Medians at %s, with 95%% intervals. "+
			"Regions that agree are shown above as their geometric mean.", groups[0].Bytes.Rounded()),
		Columns: []string{"pages"},
	}
	var headings []heading
	var sizes []results.Pages
	for _, group := range groups {
		table.Columns = append(table.Columns, string(group.Region))
		for _, next := range r.headings(group) {
			if next.Metric == results.Time && !slices.Contains(headings, next) {
				headings = append(headings, next)
			}
		}
		for _, pages := range r.Verified(group) {
			sizes = lists.AppendNew(sizes, pages)
		}
	}
	for _, heading := range headings {
		table.Rows = append(table.Rows, []string{heading.title(groups[0])})
		for _, pages := range sizes {
			row := []string{string(pages)}
			for _, group := range groups {
				cell := ""
				if figure, found := r.Figure(group.Arm(pages), heading.Workload, heading.Metric); found {
					cell = words.Interval(figure.Median, words.Number)
				}
				row = append(row, cell)
			}
			table.Rows = append(table.Rows, row)
		}
	}
	return table
}

func (r View) tablesOf(group analysis.Group) []doc.Block {
	table := doc.Table{Columns: append([]string{"pages", "median", "worst"}, againstColumns(group)...)}
	if len(group.Pages) > 1 {
		table.Caption = ratioReading
	}
	for _, heading := range r.headings(group) {
		table.Rows = append(table.Rows, []string{heading.title(group)})
		for _, figure := range r.Figures {
			if group.Has(figure.Arm) && headingOf(figure.Key) == heading {
				r.addFigureRow(&table, group, figure)
			}
		}
	}
	return []doc.Block{table, r.faultTable(group), r.lockFitTable(group), r.evidenceTable(group)}
}

func (r View) faultTable(group analysis.Group) doc.Table {
	table := doc.Table{
		Caption: "A single page fault at first touch, in µs. A larger page takes longer and faults less often.",
		Columns: []string{"pages", "median", "99th percentile", "worst of a trial", "worst of all"},
	}
	for _, pages := range group.Pages {
		row := []string{string(pages)}
		for _, metric := range []results.Metric{results.FaultMedian, results.FaultP99, results.FaultMax} {
			if figure, found := r.Figure(group.Arm(pages), results.Touch, metric); found {
				row = append(row, words.Interval(figure.Median, words.Number))
				if metric == results.FaultMax {
					row = append(row, words.Number(figure.Worst))
				}
			}
		}
		if len(row) == len(table.Columns) {
			table.Rows = append(table.Rows, row)
		}
	}
	return table
}

func (r View) lockFitTable(group analysis.Group) doc.Table {
	table := doc.Table{
		Caption: "The time of one lock call, fitted over parts of the region.",
		Columns: []string{"pages", "fixed, µs", "and for each GiB, ms"},
	}
	for _, fit := range r.LockFits {
		if group.Has(fit.Arm) {
			table.Rows = append(table.Rows, []string{
				string(fit.Pages),
				words.Interval(fit.FixedMicroseconds, words.Number),
				words.Interval(fit.MsPerGiB, words.Number),
			})
		}
	}
	return table
}

func (r View) evidenceTable(group analysis.Group) doc.Table {
	table := doc.Table{Caption: "What the system really gave.", Columns: []string{"asked for", "obtained", "evidence"}}
	for _, pages := range group.Pages {
		var evidence []results.Evidence
		for _, figure := range r.Figures {
			if figure.Arm == group.Arm(pages) {
				evidence = lists.AppendNew(evidence, figure.Evidence)
			}
		}
		for _, curve := range r.Curves {
			if curve.Arm == group.Arm(pages) {
				evidence = lists.AppendNew(evidence, curve.Evidence)
			}
		}
		if mix, seen := r.Mixes[group.Arm(pages)]; seen {
			table.Rows = append(table.Rows, []string{string(pages), mix.String(), words.List(words.Strings(evidence), "and")})
		}
	}
	return table
}

package compose

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pagebench/pagebench/report/internal/analysis"
	"github.com/pagebench/pagebench/report/internal/doc"
	"github.com/pagebench/pagebench/report/internal/words"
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
func (r run) headings(group analysis.Group) []heading {
	var all []heading
	for _, figure := range r.Figures {
		if next := headingOf(figure.Key); group.Has(figure.Arm) && !figure.IsFault() && !slices.Contains(all, next) {
			all = append(all, next)
		}
	}
	slices.SortStableFunc(all, func(a, b heading) int {
		return slices.Index(r.Plan.Workloads, a.Workload) - slices.Index(r.Plan.Workloads, b.Workload)
	})
	return all
}

func unitName(unit results.Unit) string {
	if unit == results.Microseconds {
		return "µs"
	}
	return string(unit)
}

func (h heading) title(group analysis.Group) string {
	title := h.Name()
	if h.workingSet != group.Bytes {
		title += " of " + h.workingSet.String()
	}
	if h.unit != results.Bytes {
		title += ", " + unitName(h.unit)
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

func (r run) againstCells(group analysis.Group, figure analysis.Figure) []string {
	cells := make([]string, len(againstColumns(group)))
	for i := range cells {
		comparison, found := r.Comparison(figure.Arm, figure.Measure, group.Baselines[i])
		switch {
		case !figure.Counted && i == 0:
			if cells[i] = "not counted"; !r.Refuted[figure.Arm] {
				cells[i] += ": " + words.Percent(figure.Obtained) + " obtained"
			}
		case found && comparison.WorkingSet == figure.WorkingSet:
			cells[i] = strings.TrimSpace(words.Interval(comparison.Ratio, words.Factor) + " " + string(comparison.Verdict))
		}
	}
	return cells
}

func pagesCell(figure analysis.Figure) string {
	if !figure.Counted {
		return string(figure.Pages) + " (missed)"
	}
	return string(figure.Pages)
}

// summaryTables shows the times of the sizes that the answer names, or of all if it names none.
func (r run) summaryTables() []doc.Block {
	var table doc.Table
	var blocks []doc.Block
	for i, group := range r.Groups {
		shown := group.Pages
		if r.advice != nil && r.featured(r.advice[i]) != "" && !r.isProgram() {
			shown = appendNew([]results.Pages{r.featured(r.advice[i])}, r.advice[i].Best)
		}
		if columns := append([]string{"workload", "median"}, againstColumns(group)...); !slices.Equal(columns, table.Columns) {
			blocks, table = append(blocks, table), doc.Table{Columns: columns}
		}
		for _, pages := range shown {
			title := [][]string{{fmt.Sprintf("%s on %s", r.groupName(group), pages)}}
			for _, figure := range r.Figures {
				if figure.Arm == group.Arm(pages) && figure.Metric == results.Time && (figure.Counted || len(group.Pages) > 1) {
					row := []string{figure.Name(), words.Interval(figure.Median, words.Number) + " " + unitName(figure.Unit)}
					table.Rows, title = append(append(table.Rows, title...), append(row, r.againstCells(group, figure)...)), nil
				}
			}
		}
	}
	if blocks = append(blocks, table); len(r.Comparisons) > 0 && len(table.Rows) > 0 {
		blocks = append(blocks, doc.Paragraph(ratioReading))
	}
	return blocks
}

func (r run) tablesOf(group analysis.Group) []doc.Block {
	table := doc.Table{Columns: append([]string{"pages", "median", "worst"}, againstColumns(group)...)}
	if len(group.Pages) > 1 {
		table.Caption = ratioReading
	}
	for _, heading := range r.headings(group) {
		table.Rows = append(table.Rows, []string{heading.title(group)})
		for _, figure := range r.Figures {
			if group.Has(figure.Arm) && headingOf(figure.Key) == heading {
				format := words.For(figure.Unit)
				row := []string{pagesCell(figure), words.Interval(figure.Median, format), format(figure.Worst)}
				table.Rows = append(table.Rows, append(row, r.againstCells(group, figure)...))
			}
		}
	}
	return []doc.Block{table, r.settlingNote(group), r.faultTable(group), r.lockFitTable(group), r.evidenceTable(group)}
}

// settlingNote gives, for each measure, the most rounds that any of its inconclusive comparisons needs.
func (r run) settlingNote(group analysis.Group) doc.Paragraph {
	var parts []string
	for _, heading := range r.headings(group) {
		most := 0
		for _, comparison := range r.Comparisons {
			if group.Has(comparison.Arm) && headingOf(comparison.Key) == heading {
				most = max(most, comparison.RoundsToSettle)
			}
		}
		if most > 0 {
			parts = append(parts, fmt.Sprintf("%s %d", heading.Name(), most))
		}
	}
	if len(parts) == 0 {
		return ""
	}
	return doc.Paragraph("About as many --rounds would settle what is inconclusive: " + strings.Join(parts, ", ") + ".")
}

func (r run) faultTable(group analysis.Group) doc.Table {
	table := doc.Table{
		Caption: "A single page fault at first touch, in µs. A larger page takes longer and faults less often.",
		Columns: []string{"pages", "median", "99th percentile", "worst of a round", "worst of all"},
	}
	for _, pages := range group.Pages {
		row := []string{string(pages)}
		for _, metric := range []results.Metric{results.FaultMedian, results.FaultP99, results.FaultMax} {
			if figure, found := r.Figure(group.Arm(pages), results.Touch, metric); found {
				if row = append(row, words.Interval(figure.Median, words.Number)); metric == results.FaultMax {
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

func (r run) lockFitTable(group analysis.Group) doc.Table {
	table := doc.Table{
		Caption: "The time of one lock call, fitted over parts of the region.",
		Columns: []string{"pages", "fixed, µs", "and for each GiB, ms"},
	}
	for _, fit := range r.LockFits {
		if group.Has(fit.Arm) {
			table.Rows = append(table.Rows, []string{
				string(fit.Pages), words.Interval(fit.FixedMicroseconds, words.Number), words.Interval(fit.MsPerGiB, words.Number),
			})
		}
	}
	return table
}

func (r run) evidenceTable(group analysis.Group) doc.Table {
	table := doc.Table{Caption: "What the system really gave.", Columns: []string{"asked for", "obtained", "evidence"}}
	for _, pages := range group.Pages {
		var evidence []results.Evidence
		for _, figure := range r.Figures {
			if figure.Arm == group.Arm(pages) {
				evidence = appendNew(evidence, figure.Evidence)
			}
		}
		if mix, seen := r.Mixes[group.Arm(pages)]; seen {
			table.Rows = append(table.Rows, []string{string(pages), mix.String(), words.List(evidence, "and")})
		}
	}
	return table
}

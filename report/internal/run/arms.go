package run

import (
	"fmt"
	"slices"

	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/internal/interval"
	"github.com/pagebench/pagebench/internal/plot"
	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/report/internal/run/analysis"
	"github.com/pagebench/pagebench/results"
)

// baselineOverview has the baseline's figures as the first screen shows them.
func (r View) baselineOverview() analysis.Overview {
	if len(r.Overview.Rows) == 0 && len(r.Arms) > 0 {
		return r.Arms[0]
	}
	return r.Overview
}

// armsTable has a row for each arm. With only two, the answer's own table has it all.
func (r View) armsTable() doc.Table {
	if len(r.Arms) < 2 {
		return doc.Table{}
	}
	deciding := r.DecidingMeasure()
	baseline := r.baselineOverview()
	table := doc.Table{
		Caption: fmt.Sprintf("Every arm. A change is against %s, over the rounds that both have.", baseline.Baseline),
		Columns: []string{"arm", "pages that it got", r.MeasureName(deciding), "change (95% range)"},
	}
	var others []analysis.Measure
	for _, row := range overviewRows(baseline) {
		if row.Measure == analysis.PeakMemory || row.Workload == results.Reported && row.Measure != deciding {
			others = append(others, row.Measure)
			table.Columns = append(table.Columns, r.MeasureName(row.Measure))
		}
	}
	add := func(pages results.Pages, overview analysis.Overview) {
		value, change := cellsOf(pages, overview, deciding)
		cells := []string{string(pages), r.Mixes[analysis.ProgramArm(pages)].String(), value, change}
		for _, measure := range others {
			value, _ = cellsOf(pages, overview, measure)
			cells = append(cells, value)
		}
		table.Rows = append(table.Rows, cells)
	}
	add(baseline.Baseline, baseline)
	for _, arm := range r.Arms {
		add(arm.Pages, arm)
	}
	return table
}

// cellsOf writes one side of an overview at a measure. The baseline's side has no change.
func cellsOf(pages results.Pages, overview analysis.Overview, measure analysis.Measure) (value, change string) {
	row, isMeasured := overview.Row(measure)
	switch {
	case !isMeasured:
		return "-", ""
	case pages == overview.Baseline:
		return valueWithUnit(row.Baseline, row.Unit), ""
	}
	return valueWithUnit(row.Value, row.Unit), shiftIn(row).Cell()
}

// pairsTable sets each variant on large pages against itself without, and the variants against each other.
func (r View) pairsTable() doc.Table {
	if len(r.Pairs) == 0 {
		return doc.Table{}
	}
	table := doc.Table{Columns: []string{"arm", "against", r.MeasureName(r.DecidingMeasure()) + " (95% range)", "peak memory"}}
	for _, pair := range r.Pairs {
		_, change := cellsOf(pair.Pages, pair, r.DecidingMeasure())
		_, memory := cellsOf(pair.Pages, pair, analysis.PeakMemory)
		table.Rows = append(table.Rows, []string{r.armLabel(pair.Pages), r.armLabel(pair.Baseline), change, memory})
	}
	return table
}

// pairNotes are the pairs for the first screen. Those with the answer's arm come first.
func (r View) pairNotes() (notes doc.Notes) {
	featured := r.Decision().Featured
	if featured == nil {
		return nil
	}
	for _, pair := range r.Pairs {
		_, change := cellsOf(pair.Pages, pair, r.DecidingMeasure())
		note := doc.Note{Label: "Compared", Text: fmt.Sprintf("%s against %s: %s", pair.Pages, pair.Baseline, change)}
		if change != "" && (pair.Pages == featured.Pages || pair.Baseline == featured.Pages) {
			notes = slices.Insert(notes, 0, note)
		} else if change != "" {
			notes = append(notes, note)
		}
	}
	return notes
}

// armLabel adds the pages that an arm got, where its name does not tell.
func (r View) armLabel(pages results.Pages) string {
	mix := r.Mixes[analysis.ProgramArm(pages)]
	kinds := mix.Ranked()
	if pages.Size() != 0 || len(kinds) == 0 || mix[kinds[0]] < results.MinObtained {
		return string(pages)
	}
	return fmt.Sprintf("%s (%s)", pages, kinds[0])
}

// measuresTable has every measure of every arm.
func (r View) measuresTable() doc.Table {
	baseline := r.baselineOverview()
	table := doc.Table{
		Caption: "A typical figure is the geometric mean of the rounds, or the plain mean if one of them is 0.",
		Columns: []string{"arm", "typical", "worst round", fmt.Sprintf("against %s (95%% range)", baseline.Baseline)},
	}
	for _, row := range overviewRows(baseline) {
		table.Rows = append(table.Rows, []string{r.MeasureName(row.Measure)})
		add := func(pages results.Pages, overview analysis.Overview) {
			if figure, isMeasured := r.Figure(analysis.ProgramArm(pages), row.Workload, row.Metric); isMeasured {
				value, change := cellsOf(pages, overview, row.Measure)
				table.Rows = append(table.Rows, []string{string(pages), value, valueWithUnit(figure.Worst, row.Unit), change})
			}
		}
		add(baseline.Baseline, baseline)
		for _, arm := range r.Arms {
			add(arm.Pages, arm)
		}
	}
	return table
}

// armsFigure has a panel for each measure that has a ratio.
func (r View) armsFigure() doc.Figure {
	baseline := r.baselineOverview()
	ranges := plot.Ranges{Band: interval.Within(analysis.SameWithin)}
	for _, arm := range r.Arms {
		ranges.Rows = append(ranges.Rows, string(arm.Pages))
	}
	for _, measured := range overviewRows(baseline) {
		panel := plot.Panel{Title: r.MeasureName(measured.Measure)}
		for place, arm := range r.Arms {
			if row, found := arm.Row(measured.Measure); found && row.Ratio.Known() {
				panel.Marks = append(panel.Marks,
					plot.Mark{Row: place, Style: r.style(arm.Pages), Estimate: shiftIn(row).Ratio})
			}
		}
		ranges.Panels = append(ranges.Panels, panel)
	}
	reading := fmt.Sprintf("Each figure over that of %s, so left of the line is less. A bar is a 95%% range, and the grey band "+
		"is %s either way. Each panel has its own scale.", baseline.Baseline, words.Percent(analysis.SameWithin))
	return ranges.Figure("ratios", "Every figure against the baseline's", reading)
}

// droppedNote names the arms that were started and then given up, for a screen that has no room for the causes.
func (r View) droppedNote() doc.Note {
	var dropped []results.Pages
	for _, arm := range r.Plan.Arms {
		if r.Refuted[arm] && !r.tuningWouldEnable(arm.Pages) {
			dropped = append(dropped, arm.Pages)
		}
	}
	if len(dropped) == 0 {
		return doc.Note{}
	}
	return doc.Note{Label: "Dropped", Text: words.List(words.Strings(dropped), "and") + "; `pagebench report` has the causes"}
}

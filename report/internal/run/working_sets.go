package run

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/internal/interval"
	"github.com/pagebench/pagebench/internal/plot"
	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/report/internal/run/analysis"
	"github.com/pagebench/pagebench/report/internal/run/decision"
	"github.com/pagebench/pagebench/results"
)

// accessMeasures lists the times of the access workloads that were planned.
func (r View) accessMeasures() []analysis.Measure {
	var measures []analysis.Measure
	for _, workload := range r.Plan.Workloads {
		if workload.IsAccess() {
			measures = append(measures, analysis.TimeOf(workload))
		}
	}
	return measures
}

// thinned picks as many working sets as the first screen has room for, evenly, with the first and the last.
func thinned(workingSets []analysis.Overview) []analysis.Overview {
	const most = 8
	if len(workingSets) <= most {
		return workingSets
	}
	var picked []analysis.Overview
	for i := range most {
		picked = append(picked, workingSets[i*(len(workingSets)-1)/(most-1)])
	}
	return picked
}

// workingSetTable has a row for each working set, and the times themselves at the largest.
func (r View) workingSetTable(workingSets []analysis.Overview) doc.Table {
	largest := workingSets[len(workingSets)-1]
	pooled := len(r.DecidingWorkloads()) > 1
	table := doc.Table{
		Caption: fmt.Sprintf("The change in time on %s against %s, with its 95%% range.", largest.Pages,
			r.baselineLabel(largest)),
		Columns: []string{"working set"},
	}
	times := []string{"at " + largest.Bytes.Rounded()}
	if pooled {
		table.Columns = append(table.Columns, "random access")
		times = append(times, "")
	}
	shortNames := map[results.Workload]string{
		results.Chase: "dependent (chase)", results.Random: "updates (random)", results.Stream: "in order (stream)",
	}
	for _, measure := range r.accessMeasures() {
		table.Columns = append(table.Columns, shortNames[measure.Workload])
		row, _ := largest.Row(measure)
		times = append(times, fromTo(row))
	}

	for _, overview := range workingSets {
		cells := []string{overview.Bytes.Rounded()}
		if pooled {
			cells = append(cells, words.SignedChange(overview.Deciding.Ratio()))
		}
		for _, measure := range r.accessMeasures() {
			cell := ""
			if row, found := overview.Row(measure); found {
				cell = words.SignedChange(row.Ratio)
			}
			cells = append(cells, cell)
		}
		table.Rows = append(table.Rows, cells)
	}
	table.Rows = append(table.Rows, times)
	return table
}

// fromTo writes the baseline's time and the size's: "402 to 276 ns". It is empty if either is missing.
func fromTo(row analysis.OverviewRow) string {
	if row.Unit == "" || math.IsNaN(row.Value) {
		return ""
	}
	unit := strings.TrimSuffix(string(row.Unit), "/access")
	return fmt.Sprintf("%s to %s %s", words.Number(row.Baseline), words.Number(row.Value), unit)
}

// workingSetFigure draws the gain against the working set. With a single size there is room for its workloads too.
func (r View) workingSetFigure() doc.Figure {
	subject, _ := r.subject()
	featured := r.WorkingSets[0].Pages
	baseline := r.baselineLabel(r.WorkingSets[0])
	chart := plot.Lines{
		XLabel: "working set", XBytes: true, YLabel: "change in time", YPercent: true,
		Levels: []plot.Rule{{At: 1}},
	}
	answer := plot.Line{Key: plot.Key{Label: subject + " on " + string(featured), Style: r.style(featured)}}
	for _, overview := range r.WorkingSets {
		answer.Points = append(answer.Points, plot.Point{X: float64(overview.Bytes), Estimate: overview.Deciding.Ratio()})
	}
	others := r.otherSizeLines(featured)
	if len(others) == 0 && len(r.accessMeasures()) > 1 {
		others = r.workloadLines()
	}
	chart.Series = append([]plot.Line{answer}, others...)
	return doc.Figure{
		Name: "answer", Title: "The gain against the working set", Drawing: chart,
		Reading: fmt.Sprintf("Below the dashed line is quicker than on %s. The band is the 95%% range of %s on %s.",
			baseline, subject, featured),
	}
}

// otherSizeLines has a line for each further size, on the regions of the answer's.
// They have no bands, which would hide each other.
func (r View) otherSizeLines(featured results.Pages) []plot.Line {
	var lines []plot.Line
	for _, overview := range r.WorkingSets {
		for _, candidate := range r.decisionOf(overview).Candidates {
			if candidate.Pages == featured {
				continue
			}
			label := string(candidate.Pages)
			i := slices.IndexFunc(lines, func(line plot.Line) bool { return line.Label == label })
			if i < 0 {
				i = len(lines)
				lines = append(lines, plot.Line{Key: plot.Key{Label: label, Style: r.style(candidate.Pages).Hollow()}})
			}
			lines[i].Points = append(lines[i].Points, barePoint(overview.Bytes, candidate.Ratio()))
		}
	}
	return lines
}

func (r View) workloadLines() []plot.Line {
	var lines []plot.Line
	for i, measure := range r.accessMeasures() {
		line := plot.Line{Key: plot.Key{Label: r.MeasureName(measure), Style: plot.Detail(i)}}
		for _, overview := range r.WorkingSets {
			if row, found := overview.Row(measure); found {
				line.Points = append(line.Points, barePoint(overview.Bytes, row.Ratio))
			}
		}
		lines = append(lines, line)
	}
	return lines
}

// barePoint is a point without its range.
func barePoint(workingSet results.Size, ratio interval.Estimate) plot.Point {
	return plot.Point{X: float64(workingSet), Estimate: interval.Point(ratio.Value)}
}

// decisionOf returns the decision that one of the working sets' overviews was made from.
func (r View) decisionOf(overview analysis.Overview) decision.Decision {
	return r.Decisions[slices.IndexFunc(r.Decisions, func(d decision.Decision) bool { return isOverviewOf(d, overview) })]
}

func isOverviewOf(d decision.Decision, overview analysis.Overview) bool {
	return d.Bytes == overview.Bytes && slices.Contains(d.Regions, overview.Regions[0])
}

// gainsAndCosts gives what the table of working sets leaves out. It takes the figures from the
// largest working set that has them all, and names those that changed clearly.
func (r View) gainsAndCosts() doc.Notes {
	if len(r.WorkingSets) < 2 {
		return nil
	}
	fullest := r.WorkingSets[0]
	for _, overview := range r.WorkingSets {
		if len(overview.Rows) >= len(fullest.Rows) {
			fullest = overview
		}
	}
	var gains, costs []string
	for _, row := range overviewRows(fullest) {
		change := r.MeasureName(row.Measure) + ": " + shiftIn(row).Cell()
		switch {
		case row.Workload.IsAccess():
			continue
		case row.Ratio.High < 1-decision.LeastGain:
			gains = append(gains, change)
		case row.Ratio.Low > 1+decision.LeastGain:
			costs = append(costs, change)
		}
	}
	return doc.Notes{{Label: "Also", Text: strings.Join(gains, "; ")}, {Label: "Costs", Text: strings.Join(costs, "; ")}}
}

package run

import (
	"fmt"
	"math"
	"slices"

	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/internal/interval"
	"github.com/pagebench/pagebench/internal/plot"
	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/report/internal/run/analysis"
	"github.com/pagebench/pagebench/report/internal/run/decision"
	"github.com/pagebench/pagebench/results"
)

// namedMeasure is a measure with its name on the first screen.
type namedMeasure struct {
	analysis.Measure
	name string
}

// leadingMeasures are the gains and then the costs that the first screen shows, in its order.
var leadingMeasures = []namedMeasure{
	{analysis.TimeOf(results.Chase), "dependent loads (chase)"},
	{analysis.TimeOf(results.Random), "random updates"},
	{analysis.TimeOf(results.Stream), "reading in order (stream)"},
	{analysis.TimeOf(results.Touch), "first touch"},
	{analysis.TimeOf(results.Lock), "locking"},
	{analysis.Measure{Workload: results.Touch, Metric: results.FaultMedian}, "one page fault"},
	{analysis.Measure{Workload: results.Sparse, Metric: results.Resident}, "memory, if sparsely written"},
	{analysis.Measure{Workload: results.Fork, Metric: results.FirstWrite}, "first writes after a fork"},

	{analysis.TimeOf(results.Reported), "the metric"},
	{analysis.TimeOf(results.Wall), "elapsed time"},
	{analysis.TimeOf(results.CPU), "processor time"},
	{analysis.TimeOf(results.Startup), "start-up time"},
	{analysis.Measure{Workload: results.Faults, Metric: results.Total}, "page faults"},
	{analysis.PeakMemory, "peak memory"},
	{analysis.LastingMemory, "its memory with THP everywhere"},
	{analysis.PeakPageTables, "page tables"},
	{analysis.LargeShare, "share on large pages"},
}

// MeasureName is what the first screen calls a measure.
func (r View) MeasureName(measure analysis.Measure) string {
	if name := r.UsersName(measure); name != "" {
		return name
	}
	if name := r.kind().terms().timeNames[measure.Workload]; name != "" {
		return name
	}
	for _, leading := range leadingMeasures {
		if leading.Measure == measure {
			return leading.name
		}
	}
	return measure.Name()
}

// overviewRows picks the leading measures, and then the times of any workloads that were asked for by name.
func overviewRows(overview analysis.Overview) []analysis.OverviewRow {
	const mostRows = 9
	var rows []analysis.OverviewRow
	for _, leading := range leadingMeasures {
		for _, row := range overview.Rows {
			isFurtherMetric := row.Workload == results.Reported && leading.Workload == results.Reported
			if row.Measure == leading.Measure || isFurtherMetric {
				rows = append(rows, row)
			}
		}
	}
	for _, row := range overview.Rows {
		shown := slices.ContainsFunc(rows, func(other analysis.OverviewRow) bool { return other.Measure == row.Measure })
		_, hasLock := overview.Row(analysis.TimeOf(results.Lock))
		besideLock := row.Workload == results.Unlock && hasLock
		if row.Metric == results.Time && !shown && !besideLock {
			rows = append(rows, row)
		}
	}
	if slices.Contains(overview.Regions, results.Program) { // The user asked for each of its metrics.
		return rows
	}
	return rows[:min(len(rows), mostRows)]
}

// overviewTable has the gains and the costs of the size that the answer is about.
func (r View) overviewTable() doc.Table {
	overview := r.Overview
	title, label := r.kind().overviewLabels()
	table := doc.Table{Columns: []string{title, r.baselineLabel(overview)}}
	if overview.Pages != "" {
		table.Columns = append(table.Columns, label, "change (95% range)")
	}
	for _, row := range overviewRows(overview) {
		cells := []string{r.MeasureName(row.Measure), valueWithUnit(row.Baseline, row.Unit)}
		if overview.Pages != "" {
			cells = append(cells, valueWithUnit(row.Value, row.Unit), shiftIn(row).Cell())
		}
		table.Rows = append(table.Rows, cells)
	}
	return table
}

// baselineLabel names the baseline, and the pages that it got if it is default.
func (r View) baselineLabel(overview analysis.Overview) string {
	if pages := r.defaultPages(overview.Bytes, overview.Regions); pages != "" && overview.Baseline == results.Default {
		return fmt.Sprintf("default (%s)", pages)
	}
	return string(overview.Baseline)
}

func valueWithUnit(value float64, unit results.Unit) string {
	if math.IsNaN(value) {
		return "-"
	}
	switch unit {
	case results.NsPerAccess:
		return words.Number(value) + " ns"
	case results.MsPerGiB:
		return words.Microseconds(1e3*value) + "/GiB"
	case results.Microseconds:
		return words.Microseconds(value)
	case results.Seconds:
		return words.Microseconds(1e6 * value)
	case results.Bytes:
		return words.Bytes(value + 0.5) // A mean of logarithms may fall just short of a whole number.
	case results.Count:
		return whole(value)
	}
	return words.Number(value)
}

// overviewFigure sets each size against what the user gets today.
// With a single size there is room for its workloads too.
func (r View) overviewFigure() doc.Figure {
	compared := r.comparedDecisions()
	if len(compared) == 0 || r.decidingShift(*compared[0].Featured).IsByDifference() {
		return doc.Figure{}
	}
	subject, _ := r.subject()
	ranges := plot.Ranges{Band: interval.Band{Low: 1 - decision.SmallGain, High: 1 + decision.SmallGain}, Percent: true}
	panel := plot.Panel{Title: fmt.Sprintf("%s: time against %s", subject, compared[0].Baseline)}
	if r.Plan.MetricPattern != "" {
		panel.Title = fmt.Sprintf("%s against %s", subject, compared[0].Baseline)
	}
	betterSide := "Left"
	if r.decidingUnit().HigherIsBetter() {
		betterSide = "Right"
	}
	add := func(label string, style plot.Style, ratio interval.Estimate) {
		panel.Marks = append(panel.Marks, plot.Mark{Row: len(ranges.Rows), Style: style, Estimate: ratio})
		ranges.Rows = append(ranges.Rows, label)
	}
	for _, d := range compared {
		for _, candidate := range d.Candidates {
			style := r.style(candidate.Pages).Filled()
			if candidate.Pages != d.Featured.Pages {
				style = style.Hollow()
			}
			add(string(candidate.Pages)+r.scope(d), style, r.decidingShift(candidate).Ratio)
		}
	}
	if len(ranges.Rows) == 1 && len(r.accessMeasures()) > 1 {
		ranges.Rows[0] += ", " + subject
		for _, row := range overviewRows(r.Overview) {
			if slices.Contains(r.accessMeasures(), row.Measure) {
				add(r.MeasureName(row.Measure), plot.Neutral.Hollow(), row.Ratio)
			}
		}
	}
	ranges.Panels = []plot.Panel{panel}
	reading := fmt.Sprintf("%s of the line is better. A bar is a 95%% range, and the grey band is %s either way. "+
		"A filled marker is the size that the answer is about.", betterSide, words.Percent(decision.SmallGain))
	return ranges.Figure("answer", "The answer", reading)
}

func shiftIn(row analysis.OverviewRow) words.Shift { return words.ShiftOf(row.Unit, row.Change) }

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

func (r View) style(pages results.Pages) plot.Style {
	return plot.StyleOf(pages, r.Host.BasePageBytes)
}

func (r View) figuresOf(group analysis.Group) []doc.Block {
	var blocks []doc.Block
	for _, figure := range []doc.Figure{r.ratioFigure(group), r.sweepFigure(group), r.latencyFigure(group), r.lockFigure(group)} {
		blocks = append(blocks, r.named(figure, group))
	}
	return blocks
}

func (r View) named(figure doc.Figure, group analysis.Group) doc.Figure {
	figure.Name = fmt.Sprintf("%s-%s-%s", group.Region, group.Bytes, figure.Name)
	if r.Host.Emulated {
		figure.Title += " (emulated: the timings mean nothing)"
	}
	return figure
}

func (r View) ratioFigure(group analysis.Group) doc.Figure {
	rows := r.Verified(group)
	ranges := plot.Ranges{Rows: words.Strings(rows), Lanes: len(group.Baselines), Band: interval.Within(analysis.SameWithin)}
	laneStyle := func(style plot.Style, lane int) plot.Style {
		if lane < len(group.Baselines)-1 {
			return style.Hollow()
		}
		return style
	}
	for lane, baseline := range group.Baselines {
		key := plot.Key{Label: "against " + string(baseline), Style: laneStyle(plot.Neutral, lane)}
		ranges.Legend = append(ranges.Legend, key)
	}
	for _, heading := range r.headings(group) {
		panel := plot.Panel{Title: heading.Name()}
		for _, comparison := range r.Comparisons {
			if group.Has(comparison.Arm) && headingOf(comparison.Key) == heading && !r.sharesTrials(comparison) {
				lane := slices.Index(group.Baselines, comparison.Baseline)
				panel.Marks = append(panel.Marks, plot.Mark{
					Row:      slices.Index(rows, comparison.Pages),
					Lane:     lane,
					Style:    laneStyle(r.style(comparison.Pages), lane),
					Estimate: comparison.Ratio,
				})
			}
		}
		ranges.Panels = append(ranges.Panels, panel)
	}
	reading := fmt.Sprintf("Left of the line is better. A bar is a 95%% interval, and the grey band is %s either way. "+
		"Each panel has its own scale.", words.Percent(analysis.SameWithin))
	return ranges.Figure("ratios", "Cost against the baselines", reading)
}

func (r View) lines(group analysis.Group, measure analysis.Measure) []plot.Line {
	var lines []plot.Line
	for _, curve := range r.Curves {
		if !group.Has(curve.Arm) || curve.Measure != measure {
			continue
		}
		line := plot.Line{Key: plot.Key{Label: string(curve.Pages), Style: r.style(curve.Pages)}}
		for _, point := range curve.Points {
			line.Points = append(line.Points, plot.Point{X: float64(point.WorkingSet), Estimate: point.Estimate})
		}
		lines = append(lines, line)
	}
	return lines
}

func (r View) sweepFigure(group analysis.Group) doc.Figure {
	workload := results.TLB
	tlbs := r.TLBs
	title := "Access time against working set"
	chart := plot.Lines{
		XLabel: "working set, one cache line read in each base page", XBytes: true, YLabel: "ns for each access",
	}
	if group.Region == results.Text {
		workload = results.ITLB
		tlbs = r.ITLBs
		title = "Jump time against the size of the code"
		chart.XLabel = "code, with one jump in each base page"
		chart.YLabel = "ns for each jump"
	}
	chart.Series = r.lines(group, analysis.TimeOf(workload))
	if len(chart.Series) == 0 {
		return doc.Figure{}
	}
	chart.Rules = levelRules(group, tlbs)
	for i, control := range r.lines(group, analysis.Measure{Workload: workload, Metric: results.Control}) {
		control.Style = plot.Neutral.Dashed().Unmarked()
		control.Label = ""
		if i == 0 {
			control.Label = "the same lines, packed"
		}
		chart.Series = append(chart.Series, control)
	}
	return doc.Figure{Name: "access", Title: title, Drawing: chart,
		Reading: "The gap above the dashed control is the cost of translation, and each step in it is a TLB running out. " +
			"Pages that help move the steps to the right. Bands are 95% intervals."}
}

func (r View) latencyFigure(group analysis.Group) doc.Figure {
	rows := r.Verified(group)
	ranges := plot.Ranges{Rows: words.Strings(rows)}
	for _, measure := range []analysis.Measure{
		analysis.TimeOf(results.Touch),
		{Workload: results.Touch, Metric: results.FaultMedian},
		{Workload: results.Touch, Metric: results.FaultMax},
		analysis.TimeOf(results.Lock),
		analysis.TimeOf(results.Unlock),
		analysis.TimeOf(results.LockCold),
		analysis.TimeOf(results.LockAll),
	} {
		var panel plot.Panel
		for row, pages := range rows {
			if figure, found := r.Figure(group.Arm(pages), measure.Workload, measure.Metric); found {
				panel.Title = measure.Name() + ", " + words.UnitName(figure.Unit)
				panel.Marks = append(panel.Marks, plot.Mark{
					Row:      row,
					Style:    r.style(pages),
					Estimate: figure.Median,
					Worst:    figure.Worst,
				})
			}
		}
		ranges.Panels = append(ranges.Panels, panel)
	}
	return ranges.Figure("latency", "Touch and lock latency",
		"Left is quicker. The marker is the median of the rounds, the bar its 95% interval, "+
			"and the cross the worst round.")
}

func (r View) lockFigure(group analysis.Group) doc.Figure {
	lines := r.lines(group, analysis.Measure{Workload: results.Lock, Metric: results.Sweep})
	if len(lines) == 0 {
		return doc.Figure{}
	}
	return doc.Figure{Name: "lock", Title: "Lock time against size",
		Drawing: plot.Lines{
			XLabel: "resident memory locked by one call",
			XBytes: true,
			YLabel: "µs",
			Series: lines,
			Short:  true,
		},
		Reading: "Each line starts at a single page, where the fixed cost of the call shows. Lower is quicker."}
}

package plan

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/internal/interval"
	"github.com/pagebench/pagebench/internal/plot"
	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/report/internal/plan/capacity"
	"github.com/pagebench/pagebench/results"
)

func monthName(outlook capacity.Outlook, month capacity.Month) string {
	return outlook.Date(month).Format("January 2006")
}

// whenFull is a table's cell for the month in which memory runs out.
func whenFull(outlook capacity.Outlook, month capacity.Month) string {
	switch {
	case month == 0:
		return "now"
	case month == capacity.Never && outlook.Years == 0:
		return "not now"
	case month == capacity.Never:
		return "after " + monthName(outlook, outlook.End())
	}
	return "by " + monthName(outlook, month)
}

// timeBought says how much later memory runs out than on the base size. It is empty if it is no later.
func timeBought(outlook capacity.Outlook, full, baseFull capacity.Month) string {
	switch {
	case full <= baseFull || outlook.Years == 0:
		return ""
	case full == capacity.Never:
		return "at least " + words.Count(int(outlook.End()+1-baseFull), "month")
	}
	return words.Count(int(full-baseFull), "month")
}

// outlookSentence follows the headline of one host's plan, after a space.
func outlookSentence(member *capacity.Member) string {
	plan := member.Plan
	outlook := plan.Outlook
	if outlook.Years == 0 || !plan.Fits(*plan.Chosen) {
		return ""
	}
	base := plan.Options[0].Pages
	full := member.Full
	baseFull := member.BaseFull
	sentence := fmt.Sprintf(" It still fits after %s", words.Count(outlook.Years, "year"))
	if full != capacity.Never {
		sentence = fmt.Sprintf(" It stops fitting %s (month %d)", whenFull(outlook, full), full)
	}
	bought := timeBought(outlook, full, baseFull)
	switch {
	case plan.Chosen.Pages == base:
		return sentence + "."
	case full == baseFull:
		return fmt.Sprintf("%s, as on %s.", sentence, base)
	case baseFull == 0:
		return fmt.Sprintf("%s; on %s it does not fit now, so large pages buy %s.", sentence, base, bought)
	case bought == "":
		return fmt.Sprintf("%s; on %s memory runs out later, %s.", sentence, base, whenFull(outlook, baseFull))
	}
	return fmt.Sprintf("%s; on %s it stops %s (month %d), so large pages buy %s.",
		sentence, base, whenFull(outlook, baseFull), baseFull, bought)
}

func yearName(outlook capacity.Outlook, year int) string {
	if year == 0 {
		return "now"
	}
	return fmt.Sprintf("%d, %s", year, outlook.Date(capacity.Month(capacity.MonthsInYear*year)).Format("Jan 2006"))
}

func fitsCell(stage capacity.Stage) string {
	switch {
	case stage.IsTight():
		return "barely"
	case stage.Fits:
		return "yes"
	}
	return "no"
}

// yearTable is for one host.
func yearTable(member *capacity.Member) doc.Table {
	if member.Outlook.Years == 0 {
		return doc.Table{}
	}
	table := doc.Table{
		Caption: fmt.Sprintf("Each year on %s, without headroom:", member.Chosen.Pages),
		Columns: []string{"year", "pool", "page tables", "total", "fits"},
	}
	base := member.Options[0].Pages
	if member.Chosen.Pages != base {
		table.Columns = append(table.Columns, "total on "+string(base), "fits there")
	}
	for year, stage := range member.Stages {
		row := []string{yearName(member.Outlook, year), poolsCell(stage.Option), amountOrUnknown(stage.PageTables),
			stage.Memory.Total().Rounded(), fitsCell(stage)}
		if member.Chosen.Pages != base {
			onBase := member.BaseStages[year]
			row = append(row, onBase.Memory.Total().Rounded(), fitsCell(onBase))
		}
		table.Rows = append(table.Rows, row)
	}
	return table
}

// curve is the memory that some page sizes need, all alike.
type curve struct {
	names  []string
	style  plot.Style
	points []plot.Point
}

// addCurve gives the names to an earlier curve instead, if the eye could not tell the two apart.
func addCurve(curves []curve, next curve) []curve {
	const leastVisible = 0.005
	for i, earlier := range curves {
		coincides := slices.EqualFunc(earlier.points, next.points, func(a, b plot.Point) bool {
			return math.Abs(a.Value-b.Value) <= leastVisible*a.Value
		})
		if !coincides {
			continue
		}
		for _, name := range next.names {
			if !slices.Contains(earlier.names, name) {
				curves[i].names = append(curves[i].names, name)
			}
		}
		curves[i].style = next.style // The later size is the larger, and the likelier to be the chosen one.
		return curves
	}
	return append(curves, next)
}

func pointAt(x float64, bytes capacity.Amount) plot.Point {
	return plot.Point{X: x, Estimate: interval.Point(bytes.Float())}
}

// monthX keeps month 0 above zero, as a plot needs.
func monthX(month capacity.Month) float64 { return float64(month + 1) }

func growthCurve(plan *capacity.Plan, pages results.Pages, name string) curve {
	growth := curve{names: []string{name}, style: plot.StyleOf(pages, plan.Host.BasePageBytes).Unmarked()}
	for month := range plan.Outlook.End() + 1 {
		need := plan.WithHeadroom(plan.StageIn(month, pages).Memory.Total())
		growth.points = append(growth.points, pointAt(monthX(month), need))
	}
	return growth
}

// growthFigure is in a manager's words.
func growthFigure(fleet *capacity.Fleet) doc.Figure {
	if fleet.Years == 0 {
		return doc.Figure{}
	}
	chart := plot.Lines{YLabel: "memory on one server", YBytes: true, YFromZero: true}
	var small, large []curve
	for _, group := range fleet.Groups {
		first := group[0]
		platform := first.Host.OS + "/" + first.Host.Arch
		small = addCurve(small, growthCurve(first.Plan, first.Options[0].Pages, platform))
		if first.UsesLargePages() {
			large = addCurve(large, growthCurve(first.Plan, first.Chosen.Pages, string(first.Chosen.Pages)))
		}
		room := first.Stages[0].Room
		level := plot.Rule{At: room.Float(), Label: fmt.Sprintf("%s: %s", words.Count(len(group), "server"), room.Rounded())}
		if len(fleet.Members) == 1 {
			level.Label = "its memory: " + room.Rounded()
		}
		chart.Levels = append(chart.Levels, level)
	}
	var curves []curve
	for _, one := range slices.Concat(namedAs("with small pages", small), namedAs("with large pages", large)) {
		curves = addCurve(curves, one)
	}
	chart.Series = linesOf(curves)
	const mostTicks = 7
	for year := 0; year <= fleet.Years; year += fleet.Years/mostTicks + 1 {
		month := capacity.Month(capacity.MonthsInYear * year)
		chart.XTicks = append(chart.XTicks, plot.Rule{At: monthX(month), Label: fleet.Date(month).Format("Jan 2006")})
	}
	return doc.Figure{Name: "growth", Title: "The memory that the work needs", Drawing: chart,
		Reading: "A server is full where a curve crosses its level line."}
}

// namedAs keeps the curves' own names only if there are several to tell apart.
func namedAs(name string, curves []curve) []curve {
	for i := range curves {
		own := fmt.Sprintf("%s (%s)", name, words.List(curves[i].names, "and"))
		if len(curves) == 1 {
			own = name
		}
		curves[i].names = []string{own}
	}
	return curves
}

func linesOf(curves []curve) (lines []plot.Line) {
	for _, one := range curves {
		key := plot.Key{Label: words.List(one.names, "and"), Style: one.style}
		lines = append(lines, plot.Line{Key: key, Points: one.points})
	}
	return lines
}

func orNone(text string) string { return cmp.Or(text, "none") }

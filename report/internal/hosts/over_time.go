package hosts

import (
	"cmp"
	"fmt"
	"math"
	"path"
	"slices"
	"strings"

	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/internal/plot"
	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/report/internal/hosts/facts"
	"github.com/pagebench/pagebench/report/internal/hosts/fleet"
	"github.com/pagebench/pagebench/report/internal/hosts/history"
	"github.com/pagebench/pagebench/report/internal/lists"
	"github.com/pagebench/pagebench/report/internal/run"
	"github.com/pagebench/pagebench/report/internal/run/analysis"
	"github.com/pagebench/pagebench/report/internal/stats"
	"github.com/pagebench/pagebench/results"
)

// historyReport is the report on one host over time.
func historyReport(h *history.History, f *fleet.Fleet) *doc.Document {
	latest := h.Latest()
	document := &doc.Document{
		Title: "Page sizes on " + words.HostName(latest.Host) + " over time",
		Subtitle: fmt.Sprintf("%d runs, from %s to %s.",
			len(h.Runs), words.Moment(h.Runs[0].Started), words.Moment(latest.Started)),
	}
	var events, quiet []string
	for run := range h.Runs {
		if event := eventAt(h, run); event != "" {
			events = append(events, event)
		} else if changed := h.FactsChangedAt(run); len(changed) > 0 {
			quiet = append(quiet, fmt.Sprintf("Run %d, %s: %s.", run+1, words.Moment(h.Runs[run].Started), facts.List(changed)))
		}
	}
	headline := fmt.Sprintf("No lasting change of more than %s was found in %d runs.",
		words.Percent(history.LeastChange-1), len(h.Runs))
	if len(events) > 0 {
		headline = fmt.Sprintf("%s changed at %s in %d runs.", whatChanged(h), words.Count(len(events), "point"), len(h.Runs))
	}
	if name := run.ViewOf(latest.Analysis).ProgramName(); name != "" {
		document.Title = fmt.Sprintf("%s on %s over time", name, words.HostName(latest.Host))
	}
	document.Add("Answer", doc.Lead(headline), firstOf(events, mostListed),
		doc.Paragraph("The latest run: "+run.ViewOf(latest.Analysis).Headline()))
	document.Add("Other changes to the host", firstOf(quiet, mostListed))
	document.Add("Over time", slices.Concat(trackFigures(h), []doc.Block{trackTable(h)})...)
	document.Add("Findings", fleetFindings(f))
	document.Add("Host, at the latest run", run.ViewOf(latest.Analysis).HostTable())
	return document
}

func isOfMemory(key analysis.Key) bool { return key.Workload == results.Memory }

func whatChanged(h *history.History) string {
	ofMemory := lists.Filter(h.Changes, func(step history.Step) bool { return isOfMemory(step.Key) })
	switch len(ofMemory) {
	case 0:
		return "The times"
	case len(h.Changes):
		return "The program's memory"
	}
	return "The program's memory and times"
}

func eventAt(h *history.History, run int) string {
	changes := lists.Filter(h.Changes, func(step history.Step) bool { return step.Run == run })
	if len(changes) == 0 {
		return ""
	}
	var clauses []string
	leading := leadingChanges(changes)
	for _, change := range leading {
		clauses = append(clauses, stepClause(h, change))
	}
	if len(changes) > len(leading) {
		clauses = append(clauses, fmt.Sprintf("and %d more changed", len(changes)-len(leading)))
	}
	text := fmt.Sprintf("Run %d, %s: %s", run+1, words.Moment(h.Runs[run].Started), strings.Join(clauses, ", "))
	// Noise can move a mark by a run, so the neighbours' facts are candidates too.
	for _, near := range []struct {
		offset int
		where  string
	}{{0, "There"}, {-1, "One run earlier"}, {1, "One run later"}} {
		if changed := h.FactsChangedAt(run + near.offset); len(changed) > 0 {
			return fmt.Sprintf("%s. %s, %s.", text, near.where, facts.List(changed))
		}
	}
	return text + ". No recorded fact of the host changed there."
}

// leadingChanges returns the first change of memory, and the largest change of a time.
func leadingChanges(changes []history.Step) (leading []history.Step) {
	var times []history.Step
	for _, change := range changes {
		if !isOfMemory(change.Key) {
			times = append(times, change)
		} else if len(leading) == 0 {
			leading = append(leading, change)
		}
	}
	if len(times) == 0 {
		return leading
	}
	return append(leading, slices.MaxFunc(times, func(a, b history.Step) int {
		return cmp.Compare(math.Abs(math.Log(a.Ratio.Value)), math.Abs(math.Log(b.Ratio.Value)))
	}))
}

func stepClause(h *history.History, change history.Step) string {
	title := trackTitle(h, change.Key)
	if !isOfMemory(change.Key) {
		return fmt.Sprintf("%s is %s what it was", title, words.Times(change.Ratio))
	}
	clause := fmt.Sprintf("%s went from %s to %s",
		title, analysis.MemoryText(change.Measure, change.Old), analysis.MemoryText(change.Measure, change.New))
	if change.Measure != analysis.LargeShare {
		clause += ", which is " + words.Times(change.Ratio)
	}
	return clause
}

func trackFigures(h *history.History) []doc.Block {
	type subject struct {
		region results.Region
		bytes  results.Size
		analysis.Measure
	}
	var order []subject
	charts := map[subject]*plot.Lines{}
	for _, track := range h.Tracks {
		about := subject{track.Region, track.RegionBytes, track.Measure}
		if charts[about] == nil {
			order = append(order, about)
			charts[about] = emptyTrend(h, track.Key)
		}
		chart := charts[about]
		chart.Series = append(chart.Series, trackLine(h, track))
		for _, change := range h.Changes {
			rule := plot.Rule{At: float64(change.Run) + 0.5, Label: fmt.Sprint("run ", change.Run+1)}
			if change.Key == track.Key && !slices.Contains(chart.Rules, rule) {
				chart.Rules = append(chart.Rules, rule)
			}
		}
		slices.SortFunc(chart.Rules, func(a, b plot.Rule) int { return cmp.Compare(a.At, b.At) })
	}
	// Charts with a change come first.
	slices.SortStableFunc(order, func(a, b subject) int { return min(len(charts[b].Rules), 1) - min(len(charts[a].Rules), 1) })
	latest := run.ViewOf(h.Latest().Analysis)
	var blocks []doc.Block
	for _, about := range order {
		title := fmt.Sprintf("%s on %s of %s", latest.NameOf(about.Measure), about.region, about.bytes)
		if about.region == results.Program {
			executable, _, _ := strings.Cut(latest.ProgramName(), " ")
			title = fmt.Sprintf("%s: %s", path.Base(executable), latest.MeasureName(about.Measure))
		}
		blocks = append(blocks, doc.Figure{
			Name:    fmt.Sprintf("history-%s-%s-%s", about.region, about.bytes, about.Name()),
			Title:   title,
			Reading: "Each run's median, with its 95% range where it has one. A dotted line marks a lasting change.",
			Drawing: *charts[about],
		})
	}
	return blocks
}

func emptyTrend(h *history.History, key analysis.Key) *plot.Lines {
	chart := &plot.Lines{YLabel: words.UnitName(key.Unit), XTicks: runTicks(h), Short: true}
	if key.Region == results.Program { // A picture may be shown without its caption.
		chart.XLabel = "runs of " + run.ViewOf(h.Latest().Analysis).ProgramName()
		chart.YLabel = cmp.Or(h.Latest().UsersName(key.Measure), chart.YLabel)
	}
	if isOfMemory(key) {
		chart.YLabel = run.ViewOf(h.Latest().Analysis).MeasureName(key.Measure)
		chart.YFromZero = true
		chart.YBytes = key.Unit == results.Bytes
		chart.YPercent = key.Measure == analysis.LargeShare
	}
	return chart
}

func trackLine(h *history.History, track *history.Track) plot.Line {
	style := plot.StyleOf(track.Pages, h.Runs[0].Host.BasePageBytes)
	line := plot.Line{Key: plot.Key{Label: string(track.Pages), Style: style}}
	for i, median := range track.Medians {
		line.Points = append(line.Points, plot.Point{X: float64(track.Runs[i] + 1), Estimate: median})
	}
	return line
}

func runTicks(h *history.History) []plot.Rule {
	const most = 6
	var ticks []plot.Rule
	for run := 0; run < len(h.Runs); run += (len(h.Runs) + most - 1) / most {
		day := h.Runs[run].Started.UTC().Format("2006-01-02")
		ticks = append(ticks, plot.Rule{At: float64(run + 1), Label: fmt.Sprintf("%d: %s", run+1, day)})
	}
	return ticks
}

// trackTitle names the working set too, if the runs have several.
func trackTitle(h *history.History, key analysis.Key) string {
	if isOfMemory(key) {
		return fmt.Sprintf("%s on %s", run.ViewOf(h.Latest().Analysis).MeasureName(key.Measure), key.Pages)
	}
	for _, track := range h.Tracks {
		if track.RegionBytes != key.RegionBytes {
			return h.Latest().TitleOf(key) + " of " + key.RegionBytes.String()
		}
	}
	return h.Latest().TitleOf(key)
}

func trackTable(h *history.History) doc.Table {
	table := doc.Table{Columns: []string{"measurement", "unit", "median of the runs", "latest run", "changed at run"}}
	for _, track := range h.Tracks {
		var medians []float64
		var marks []string
		for _, median := range track.Medians {
			medians = append(medians, median.Value)
		}
		for _, change := range h.Changes {
			if change.Key == track.Key {
				marks = append(marks, markOf(change))
			}
		}
		format, unit := words.Number, words.UnitName(track.Unit)
		if isOfMemory(track.Key) {
			format = func(value float64) string { return analysis.MemoryText(track.Measure, value) }
			unit = ""
		}
		table.Rows = append(table.Rows, []string{trackTitle(h, track.Key), unit,
			words.Interval(stats.MedianCI(medians), format),
			words.Interval(track.Medians[len(medians)-1], format), strings.Join(marks, ", ")})
	}
	return table
}

func markOf(change history.Step) string {
	if change.Measure == analysis.LargeShare {
		return fmt.Sprintf("%d (to %s)", change.Run+1, words.Percent(change.New))
	}
	return fmt.Sprintf("%d (%s×)", change.Run+1, words.Factor(change.Ratio.Value))
}

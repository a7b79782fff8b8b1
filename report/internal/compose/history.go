package compose

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/pagebench/pagebench/report/internal/analysis"
	"github.com/pagebench/pagebench/report/internal/doc"
	"github.com/pagebench/pagebench/report/internal/facts"
	"github.com/pagebench/pagebench/report/internal/figures"
	"github.com/pagebench/pagebench/report/internal/fleet"
	"github.com/pagebench/pagebench/report/internal/history"
	"github.com/pagebench/pagebench/report/internal/stats"
	"github.com/pagebench/pagebench/report/internal/words"
	"github.com/pagebench/pagebench/results"
)

// History is the report on one host over time.
func History(h *history.History, f *fleet.Fleet) *doc.Document {
	latest := h.Latest()
	document := &doc.Document{
		Title:    "Page sizes on " + hostName(latest.Host) + " over time",
		Subtitle: fmt.Sprintf("%d runs, from %s to %s.", len(h.Runs), moment(h.Runs[0].Started), moment(latest.Started)),
	}
	var events, quiet []string
	for run := range h.Runs {
		if event := eventAt(h, run); event != "" {
			events = append(events, event)
		} else if changed := h.FactsChangedAt(run); len(changed) > 0 {
			quiet = append(quiet, fmt.Sprintf("Run %d, %s: %s.", run+1, moment(h.Runs[run].Started), factList(changed)))
		}
	}
	headline := fmt.Sprintf("No lasting change of more than %s was found in %d runs.",
		words.Percent(history.LeastChange-1), len(h.Runs))
	if len(events) > 0 {
		headline = fmt.Sprintf("The times changed at %s in %d runs.", words.Count(len(events), "point"), len(h.Runs))
	}
	document.Add("Answer", doc.Lead(headline), andMore(events[:min(len(events), mostListed)], len(events), "changes"),
		doc.Paragraph("The latest run: "+Headline(latest.Analysis)))
	document.Add("Other changes to the host", andMore(quiet[:min(len(quiet), mostListed)], len(quiet), "changes"))
	document.Add("Over time", slices.Concat(trackFigures(h), []doc.Block{trackTable(h)})...)
	document.Add("Findings", fleetFindings(f))
	document.Add("Host, at the latest run", run{latest.Analysis}.hostTable())
	return document
}

func factList(changes []facts.Change) string {
	var parts []string
	for _, change := range changes {
		parts = append(parts, change.String())
	}
	return strings.Join(parts, "; ")
}

func eventAt(h *history.History, run int) string {
	var changes []history.Change
	for _, change := range h.Changes {
		if change.Run == run {
			changes = append(changes, change)
		}
	}
	if len(changes) == 0 {
		return ""
	}
	largest := slices.MaxFunc(changes, func(a, b history.Change) int {
		return cmp.Compare(math.Abs(math.Log(a.Ratio.Value)), math.Abs(math.Log(b.Ratio.Value)))
	})
	text := fmt.Sprintf("Run %d, %s: %s is %s what it was",
		run+1, moment(h.Runs[run].Started), trackTitle(h, largest.Key), words.Times(largest.Ratio))
	if len(changes) > 1 {
		text += fmt.Sprintf(", and %d more changed", len(changes)-1)
	}
	// Noise can move a mark by a run, so the neighbours' facts are candidates too.
	for _, near := range []struct {
		offset int
		where  string
	}{{0, "There"}, {-1, "One run earlier"}, {1, "One run later"}} {
		if changed := h.FactsChangedAt(run + near.offset); len(changed) > 0 {
			return fmt.Sprintf("%s. %s, %s.", text, near.where, factList(changed))
		}
	}
	return text + ". No recorded fact of the host changed there."
}

func trackFigures(h *history.History) []doc.Block {
	type subject struct {
		region results.Region
		bytes  results.Size
		analysis.Measure
	}
	var order []subject
	charts := map[subject]*figures.Lines{}
	for _, track := range h.Tracks {
		about := subject{track.Region, track.RegionBytes, track.Measure}
		if charts[about] == nil {
			order = append(order, about)
			charts[about] = &figures.Lines{YLabel: "relative time", XTicks: runTicks(h), Short: true}
		}
		chart := charts[about]
		chart.Series = append(chart.Series, trackLine(h, track))
		for _, change := range h.Changes {
			rule := figures.Rule{At: float64(change.Run) + 0.5, Label: fmt.Sprint("run ", change.Run+1)}
			if change.Key == track.Key && !slices.Contains(chart.Rules, rule) {
				chart.Rules = append(chart.Rules, rule)
			}
		}
		slices.SortFunc(chart.Rules, func(a, b figures.Rule) int { return cmp.Compare(a.At, b.At) })
	}
	// Charts with a change come first.
	slices.SortStableFunc(order, func(a, b subject) int { return min(len(charts[b].Rules), 1) - min(len(charts[a].Rules), 1) })
	var blocks []doc.Block
	for _, about := range order {
		blocks = append(blocks, doc.Figure{
			Name: fmt.Sprintf("history-%s-%s-%s", about.region, about.bytes, about.Name()), Drawing: *charts[about],
			Title: fmt.Sprintf("%s on %s of %s", h.Latest().NameOf(about.Measure), about.region, about.bytes),
			Reading: "Each run's median over that of the first runs, so for a time, higher is slower. " +
				"A dotted line marks a change.",
		})
	}
	return blocks
}

func trackLine(h *history.History, track *history.Track) figures.Line {
	const startRuns = 5
	var start []float64
	for _, median := range track.Medians[:min(len(track.Medians), startRuns)] {
		start = append(start, median.Value)
	}
	level := stats.Middle(start)
	style := figures.StyleOf(track.Pages, h.Runs[0].Host.BasePageBytes)
	line := figures.Line{Key: figures.Key{Label: string(track.Pages), Style: style}}
	for i, median := range track.Medians {
		// The points have no bars: the scatter between runs is the noise that matters here.
		point := stats.Estimate{Value: median.Value / level, Low: math.NaN(), High: math.NaN()}
		line.Points = append(line.Points, figures.Point{X: float64(track.Runs[i] + 1), Estimate: point})
	}
	return line
}

func runTicks(h *history.History) []figures.Rule {
	const most = 6
	var ticks []figures.Rule
	for run := 0; run < len(h.Runs); run += (len(h.Runs) + most - 1) / most {
		day := h.Runs[run].Started.UTC().Format("2006-01-02")
		ticks = append(ticks, figures.Rule{At: float64(run + 1), Label: fmt.Sprintf("%d: %s", run+1, day)})
	}
	return ticks
}

// trackTitle names the working set too, if the runs have several.
func trackTitle(h *history.History, key analysis.Key) string {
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
				marks = append(marks, fmt.Sprintf("%d (%s×)", change.Run+1, words.Factor(change.Ratio.Value)))
			}
		}
		table.Rows = append(table.Rows, []string{trackTitle(h, track.Key), unitName(track.Unit),
			words.Interval(stats.Median(medians), words.Number),
			words.Interval(track.Medians[len(medians)-1], words.Number), strings.Join(marks, ", ")})
	}
	return table
}

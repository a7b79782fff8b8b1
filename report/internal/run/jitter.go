package run

import (
	"fmt"
	"math"
	"slices"

	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/internal/interval"
	"github.com/pagebench/pagebench/internal/plot"
	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/report/internal/lists"
	"github.com/pagebench/pagebench/report/internal/run/analysis"
	"github.com/pagebench/pagebench/results"
)

// jitterTable has a row for each workload and page size. Under emulation it has only the faults.
func (r View) jitterTable(jitters []analysis.Jitter) doc.Table {
	table := doc.Table{
		Caption: fmt.Sprintf("Faults are those of one trial. A stall is a step of over %.4g µs. The control touches no memory.",
			1e6*r.Plan.StallSeconds),
		Columns: []string{"workload", "pages", "faults", "stalls/s", "beyond control (95% range)", "worst", "control's"},
	}
	if r.Host.Emulated {
		table = doc.Table{Columns: table.Columns[:3]}
	}
	for _, j := range jitters {
		row := []string{
			string(j.Workload), r.jitterPlace(j), faultsCell(j.Faults),
			rate(j.Memory.StallsPerSecond()), words.WithBounds(j.ExtraStalls, signedRate),
			words.Microseconds(j.Memory.WorstMicroseconds), words.Microseconds(j.Control.WorstMicroseconds),
		}
		table.Rows = append(table.Rows, row[:len(table.Columns)])
	}
	return table
}

func faultsCell(faults []float64) string {
	switch {
	case len(faults) == 0:
		return "not counted"
	case slices.Min(faults) == slices.Max(faults):
		return whole(faults[0])
	}
	return whole(slices.Min(faults)) + " to " + whole(slices.Max(faults))
}

func rate(perSecond float64) string {
	if math.Abs(perSecond) >= 10 {
		return fmt.Sprintf("%.0f", perSecond)
	}
	return words.Number(perSecond)
}

func signedRate(perSecond float64) string {
	if perSecond > 0 {
		return "+" + rate(perSecond)
	}
	return rate(perSecond)
}

// jitterNotes say what so short a watch proves, and what the host did in it.
func (r View) jitterNotes() (notes doc.Notes) {
	if locked := r.jittersOf(results.JitterLocked); len(locked) > 0 && !r.Host.Emulated {
		// If events come at random, at a rate of 3/T, then T passes without one in one run of twenty.
		watched := shortest(locked)
		notes = append(notes, doc.Note{Label: "This proves",
			Text: fmt.Sprintf("what did not happen in %s may still happen once in %s "+
				"(95%% bound); --period 1h --rounds 1 "+
				"watches longer", seconds(watched), words.Microseconds(1e6*watched.Seconds/3))})
	}
	if moves := r.HostPageMoves; moves != nil {
		notes = append(notes, doc.Note{Label: "Meanwhile",
			Text: fmt.Sprintf("on the whole host, %d pages were compacted, %d migrated, "+
				"%d sampled by NUMA balancing and %d THP collapsed; that is coincidence, not cause",
				moves.Compacted, moves.Migrated, moves.Sampled, moves.Collapsed)})
	}
	return notes
}

// jitterBlocks have every row and every plot that the answer has not shown.
func (r View) jitterBlocks() (blocks []doc.Block) {
	for i, jitters := range lists.GroupBy(r.Jitters, func(j analysis.Jitter) results.Workload { return j.Workload }) {
		if i > 0 || !r.IsAboutLocking() {
			blocks = append(blocks, r.ifTimed(r.tailFigure(jitters[0].Workload)))
		}
	}
	if !r.IsAboutLocking() || len(r.leadingJitters()) < len(r.Jitters) {
		blocks = append(blocks, r.jitterTable(r.Jitters))
	}
	if !r.IsAboutLocking() {
		blocks = append(blocks, r.jitterNotes())
	}
	return blocks
}

// tailFigure shows how often a step of each length came.
func (r View) tailFigure(workload results.Workload) doc.Figure {
	chart := plot.Lines{XLabel: "the time of a step, µs", YLabel: "such steps or longer, a second"}
	chart.Rules = []plot.Rule{{At: 1e6 * r.Plan.StallSeconds, Label: "a stall"}}
	for i, j := range r.jittersOf(workload) {
		control := plot.Key{Style: plot.Neutral.Dashed().Unmarked()}
		if i == 0 {
			control.Label = "the controls"
		}
		own := plot.Key{Label: r.jitterPlace(j), Style: r.style(j.Pages)}
		if !analysis.IsPrivate(j.Regions[0]) {
			own.Style = own.Style.Hollow()
		}
		chart.Series = append(chart.Series, tailLine(control, j.Control), tailLine(own, j.Memory))
	}
	return doc.Figure{Name: "tail-" + string(workload), Title: "The tail of " + string(workload), Drawing: chart,
		Reading: "Lower and further left is quieter. Where a line lies on the dashed controls, the host caused those steps. " +
			"Only a line above them shows the memory's own."}
}

func tailLine(key plot.Key, loop analysis.Loop) plot.Line {
	line := plot.Line{Key: key}
	for _, point := range loop.Tail() {
		perSecond := interval.Point(float64(point.Steps) / loop.Seconds)
		line.Points = append(line.Points, plot.Point{X: float64(point.Nanoseconds) / 1e3, Estimate: perSecond})
	}
	return line
}

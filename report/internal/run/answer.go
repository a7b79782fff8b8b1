package run

import (
	"fmt"
	"slices"
	"time"

	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/report/internal/finding"
	"github.com/pagebench/pagebench/report/internal/run/analysis"
	"github.com/pagebench/pagebench/report/internal/run/decision"
)

// Summary is the first screen: the answer, its gains and costs, and what to do next.
// A note that does not fit is left to the full report.
func (r View) Summary() *doc.Document {
	all := r.screenNotes()
	screen := r.screen(all, 0)
	if screen.Fits(doc.ScreenLines) {
		return screen
	}
	var shown, last doc.Notes
	if dropped := r.droppedNote(); dropped.Text != "" {
		last = doc.Notes{dropped}
	}
	for _, note := range all {
		more := append(slices.Clone(shown), note)
		if r.screen(slices.Concat(more, last), len(all)).Fits(doc.ScreenLines) {
			shown = more
		}
	}
	hasEveryCause := !slices.ContainsFunc(r.gapNotes(), func(note doc.Note) bool { return !slices.Contains(shown, note) })
	if hasEveryCause {
		last = nil
	}
	return r.screen(slices.Concat(shown, last), len(all)-len(shown))
}

// screenNotes ranks the notes for the first screen.
func (r View) screenNotes() doc.Notes {
	d := r.Decision()
	leading := r.mainNotes(r.shortened(r.howToGet(d)))
	rest := r.furtherNotes()
	if d.Featured == nil { // Then the causes are the answer.
		leading = slices.Concat(r.gapNotes(), leading)
	} else {
		rest = slices.Concat(rest, r.pairNotes(), r.gapNotes())
	}
	rest = append(rest, warningNotes(finding.Warnings(r.Findings, finding.Failure, finding.OtherPages, finding.Noise))...)
	if len(leading) > 1 { // Scarcity explains the rest, so it must not be the note that does not fit.
		return slices.Concat(r.scarcityNotes(), leading, rest)
	}
	return slices.Concat(leading, r.scarcityNotes(), rest)
}

// screen lays the first screen out with those notes, and says how many it omits.
func (r View) screen(notes doc.Notes, omitted int) *doc.Document {
	closing := r.howItEnded()
	if omitted > 0 {
		closing += fmt.Sprintf(" `pagebench report` has %s.", words.Count(omitted, "more note"))
	}
	shown := thinned(r.WorkingSets)
	if len(shown) < len(r.WorkingSets) {
		closing += " `pagebench report` has every working set."
	}
	document := new(doc.Document)
	document.Add("Answer", doc.Lead(r.Headline()), r.answerTable(shown), notes, doc.Paragraph(closing))
	return document
}

// answer opens the full report. What is missing and what was found have sections of their own there.
func (r View) answer() []doc.Block {
	return []doc.Block{
		doc.Lead(r.Headline()), r.answerFigure(), r.answerTable(r.WorkingSets), r.adviceNotes(),
		r.ifTimed(r.armsTable()), r.ifTimed(r.pairsTable()),
	}
}

// ifTimed withholds a block that has only timings, if they are an emulator's.
func (r View) ifTimed(block doc.Block) doc.Block {
	if r.Host.Emulated {
		return nil
	}
	return block
}

// answerTable follows the answer's size over the working sets, or else shows all about the one that there is.
func (r View) answerTable(workingSets []analysis.Overview) doc.Block {
	if r.IsAboutLocking() && len(r.Jitters) > 0 {
		return r.jitterTable(r.leadingJitters())
	}
	if len(workingSets) > 1 {
		return r.workingSetTable(workingSets)
	}
	return r.ifTimed(r.overviewTable())
}

func (r View) answerFigure() doc.Block {
	if r.IsAboutLocking() && len(r.Jitters) > 0 {
		return r.ifTimed(r.tailFigure(r.Jitters[0].Workload))
	}
	if len(r.WorkingSets) > 1 {
		return r.workingSetFigure()
	}
	return r.overviewFigure()
}

// howItEnded says how long the run was, and what ended it.
func (r View) howItEnded() string {
	rounds := words.Count(r.Rounds, "round")
	if !r.Complete {
		return fmt.Sprintf("Stopped early, after %s.", rounds)
	}
	if took := r.End.Finished.Sub(r.Started); took >= time.Second {
		rounds += " in " + took.String()
	}
	// The working sets below the answer's are not meant to be settled.
	open := slices.ContainsFunc(r.comparedDecisions(), func(d decision.Decision) bool {
		return d.Outcome == decision.Unsettled && d.Bytes >= r.Decision().Bytes
	})
	switch {
	case r.End.OutOfTime:
		return fmt.Sprintf("Stopped at the time limit, after %s.", rounds)
	case r.Plan.Stopping != nil && !open && r.Decision().Outcome != decision.Unsettled:
		return fmt.Sprintf("Settled after %s.", rounds)
	}
	return fmt.Sprintf("Measured %s.", rounds)
}

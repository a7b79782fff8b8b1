package run

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/report/internal/finding"
	"github.com/pagebench/pagebench/report/internal/lists"
	"github.com/pagebench/pagebench/report/internal/run/analysis"
	"github.com/pagebench/pagebench/report/internal/run/decision"
	"github.com/pagebench/pagebench/results"
)

// adviceNotes say what to do about the answer, the most important first.
func (r View) adviceNotes() doc.Notes {
	return slices.Concat(r.mainNotes(r.howToGet(r.Decision())), r.scarcityNotes(), r.furtherNotes())
}

// mainNotes are the doubts, the gains and costs, and how to get the answer's size.
func (r View) mainNotes(howToGet doc.Note) doc.Notes {
	d := r.Decision()
	doubts := warningNotes(finding.Warnings(r.Findings, finding.Harm, finding.OtherQuestion, finding.Confounded))
	notes := slices.Concat(doubts, r.lockingNotes(), r.gainsAndCosts(), r.limitNotes(d), doc.Notes{howToGet})
	return append(notes, r.kind().ownNotes(d).afterSteps...).NonEmpty()
}

// furtherNotes say what the answer covers, and what else the run showed.
func (r View) furtherNotes() doc.Notes {
	d := r.Decision()
	own := r.kind().ownNotes(d)
	notes := doc.Notes{own.otherSizes, r.howToSettle(d), r.collapseNote(), r.coreKindNote()}
	notes = append(notes, r.otherAnswers()...)
	notes = append(notes, r.ties(d), r.worstFaults(d), own.coverage, r.verifiedSizes(d), own.nextStep, r.tlbNote())
	notes = append(notes, r.itlbNotes()...)
	return append(notes, r.switchedOff()).NonEmpty()
}

func (r View) scarcityNotes() doc.Notes {
	found, scarce := r.Scarcity()
	if !scarce {
		return nil
	}
	return doc.Notes{{Label: "Scarce", Text: found.Explanation(), Command: found.Command()}}
}

// coreKindNote says which kind of core the answer is about, on a processor that has several.
func (r View) coreKindNote() doc.Note {
	if len(r.Host.CoreKinds) == 0 {
		return doc.Note{}
	}
	if len(r.Plan.CPUs) == 0 {
		return doc.Note{Label: "Cores", Text: "this host has cores of several kinds, and the program may have run on any; " +
			"taskset keeps it to one kind"}
	}
	used := r.Host.CoreKindOf(r.Plan.CPUs[0])
	var others []string
	for _, kind := range r.Host.CoreKinds {
		if kind != used {
			others = append(others, fmt.Sprintf("the %s (%s)", kind.Name, kind.CPUs))
		}
	}
	return doc.Note{Label: "Cores", Text: fmt.Sprintf("measured on the %s; the answer may differ on %s, which --cpu chooses",
		used.Name, words.List(others, "or"))}
}

// otherAnswers lists the decisions that the table does not show: those of regions that differ, and
// those for another size.
func (r View) otherAnswers() doc.Notes {
	compared := r.comparedDecisions()
	if len(compared) < 2 {
		return nil
	}
	var notes doc.Notes
	for _, d := range compared {
		if r.isInWorkingSetTable(d) {
			continue
		}
		answer := map[decision.Outcome]string{
			decision.Use:       "use %s: %s",
			decision.Keep:      "change nothing (on %s, %s)",
			decision.Unsettled: "unsettled: on %s, %s",
		}[d.Outcome]
		text := fmt.Sprintf(answer, d.Featured.Pages, r.decidingShift(*d.Featured))
		if r.splitsRegions(d.Bytes) {
			text = "for " + words.List(words.Strings(d.Regions), "and") + ", " + text
		}
		notes = append(notes, doc.Note{Label: "At " + d.Bytes.Rounded(), Text: text})
	}
	return notes
}

func (r View) isInWorkingSetTable(d decision.Decision) bool {
	if len(r.WorkingSets) < 2 || r.splitsRegions(d.Bytes) {
		return false
	}
	return slices.ContainsFunc(r.WorkingSets, func(overview analysis.Overview) bool {
		return isOverviewOf(d, overview) && (d.Outcome != decision.Use || d.Featured.Pages == overview.Pages)
	})
}

func (r View) howToSettle(d decision.Decision) doc.Note {
	note := doc.Note{Label: "To settle it"}
	easierIsOpen := d.Outcome == decision.Use && len(d.Open) > 0
	if d.Reason != decision.TooWide && d.Reason != decision.TooFewRounds && !easierIsOpen {
		return note
	}
	switch {
	case !r.Complete:
		note.Text = "run it again, to its end"
	case r.Plan.Stopping == nil:
		note.Text = "run it again without --rounds or --budget, and it goes on until the answer is known"
	case r.End.OutOfTime:
		note.Text = fmt.Sprintf("give it longer, as with --time-limit %dm", r.longerLimitMinutes())
	default:
		note.Text = "measure on a quieter host; the rounds here differ too much"
	}
	return note
}

// longerLimitMinutes allows about four times the rounds, which halves what they add to the range.
func (r View) longerLimitMinutes() int {
	seconds := max(r.End.Finished.Sub(r.Started).Seconds(), r.Plan.Stopping.LimitSeconds)
	return int(4*seconds/60) + 1
}

// verifiedSizes is all that can be said where timings mean nothing: which pages were obtained.
func (r View) verifiedSizes(d decision.Decision) doc.Note {
	if d.Reason != decision.Emulated {
		return doc.Note{}
	}
	var parts []string
	for _, group := range r.Groups {
		if verified := r.Verified(group); len(verified) > 0 {
			parts = append(parts, fmt.Sprintf("%s on %s", group.Region, words.List(words.Strings(verified), "and")))
		}
	}
	return doc.Note{Label: "Verified", Text: strings.Join(parts, "; ")}
}

// absentSizes lists the sizes that were asked for and have no figure on any region.
func (r View) absentSizes() []results.Pages {
	var absent []results.Pages
	for _, skip := range r.Skipped {
		measured := slices.ContainsFunc(r.Groups, func(group analysis.Group) bool {
			return slices.Contains(r.Verified(group), skip.Pages)
		})
		if !measured {
			absent = lists.AppendNew(absent, skip.Pages)
		}
	}
	return absent
}

// tuningWouldEnable reports whether the size was off or had no pool, which --tune-host mends.
func (r View) tuningWouldEnable(pages results.Pages) bool {
	size := r.PageSize(pages)
	return r.Host.IsLinux() && !r.Plan.TuneHost && !size.Usable && size.Enable != ""
}

// switchedOff names in one line the sizes that --tune-host would measure. Most hosts have many.
func (r View) switchedOff() doc.Note {
	off := slices.DeleteFunc(r.absentSizes(), func(pages results.Pages) bool { return !r.tuningWouldEnable(pages) })
	const mostNamed = 2
	subject := words.List(words.Strings(off), "and")
	switch {
	case len(off) == 0:
		return doc.Note{}
	case len(off) > mostNamed:
		subject = words.Count(len(off), "size")
	}
	return doc.Note{Label: "Not measured", Text: subject + " (switched off, or no pool); " + r.kind().terms().tuning}
}

// gapNotes give the causes of what is missing: first whole sizes, then single workloads.
func (r View) gapNotes() doc.Notes {
	absent := r.absentSizes()
	skips := slices.DeleteFunc(slices.Clone(r.Skipped), func(skip results.Skip) bool {
		if slices.Contains(absent, skip.Pages) {
			return r.tuningWouldEnable(skip.Pages)
		}
		return skip.Workload == "" // The size was measured on another region.
	})
	// Skips of a whole arm, which name no workload, come first.
	slices.SortStableFunc(skips, func(a, b results.Skip) int {
		return cmp.Compare(min(len(a.Workload), 1), min(len(b.Workload), 1))
	})
	var notes doc.Notes
	for _, item := range notMeasured(skips) {
		notes = append(notes, doc.Note{Label: "Not measured", Text: item.Text, Command: item.Command})
	}
	return notes
}

func warningNotes(findings []finding.Finding) (notes doc.Notes) {
	for _, found := range findings {
		notes = append(notes, doc.Note{Label: "Warning", Text: found.String()})
	}
	return notes
}

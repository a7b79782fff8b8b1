package run

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/report/internal/run/analysis"
	"github.com/pagebench/pagebench/report/internal/run/decision"
	"github.com/pagebench/pagebench/results"
)

// regions is the kind of a run of the workloads on regions of memory.
type regions struct{ View }

func (r regions) terms() terms {
	own := terms{timed: "random access", tuning: "sudo pagebench run --tune-host tries them", hasVerdicts: true}
	if slices.Equal(r.DecidingWorkloads(), []results.Workload{results.Stream}) {
		own.timed = "reading in order"
	}
	processors := strings.Trim(fmt.Sprint(r.Plan.CPUs), "[]")
	own.placement = fmt.Sprintf("%s on processor %s", words.Count(len(r.Plan.CPUs), "thread"), processors)
	if r.Plan.Node != nil {
		own.placement += fmt.Sprintf(", memory on node %d", *r.Plan.Node)
	}
	return own
}

func (r regions) useHeadline(d decision.Decision) string {
	name := r.longName(d.Featured.Pages) + r.regionScope(d)
	if len(r.WorkingSets) < 2 {
		return fmt.Sprintf("Use %s: at %s, %s.", name, d.Bytes.Rounded(), r.effect(d))
	}
	smallest := r.WorkingSets[0]
	largest := r.WorkingSets[len(r.WorkingSets)-1]
	if largest.Bytes > d.Bytes {
		return r.useHeadlineBelowLargest(d, name, largest)
	}
	if r.GainFrom() > smallest.Bytes {
		name += " for large data"
	}
	return fmt.Sprintf("Use %s: at %s, %s. %s", name, d.Bytes.Rounded(), r.effect(d), r.whereItPays())
}

func (r regions) keepHeadline(d decision.Decision) string {
	return r.changeNothing(d, r.keptWorkingSets(d))
}

// useHeadlineBelowLargest is for a size that is not the one to use, or not yet, at the largest working set.
func (r regions) useHeadlineBelowLargest(d decision.Decision, name string, largest analysis.Overview) string {
	ratio := largest.Deciding.Ratio()
	headline := fmt.Sprintf("Use %s at a working set of %s: %s. At %s it %s %s.",
		name, d.Bytes.Rounded(), r.effect(d), largest.Bytes.Rounded(), verbFor(ratio, "takes"), words.Time.Change(ratio))
	if from := r.GainFrom(); from > 0 && from < d.Bytes {
		headline += " " + r.whereItPays()
	}
	return headline
}

// whereItPays says from which working set the ranges show a gain. It needs two working sets.
func (r regions) whereItPays() string {
	from := r.GainFrom()
	last := len(r.WorkingSets) - 1
	if from < r.WorkingSets[last].Bytes {
		return fmt.Sprintf("The gain shows from %s up.", from.Rounded())
	}
	return fmt.Sprintf("At %s no clear gain shows yet.", r.WorkingSets[last-1].Bytes.Rounded())
}

// keptWorkingSets names the working sets that "change nothing" is about, after a space.
func (r regions) keptWorkingSets(d decision.Decision) string {
	compared := r.comparedDecisions()
	allKept := !slices.ContainsFunc(compared, func(other decision.Decision) bool { return other.Outcome != decision.Keep })
	if allKept && r.hasSeveralWorkingSets() {
		return fmt.Sprintf(" from %s to %s", compared[0].Bytes.Rounded(), d.Bytes.Rounded())
	}
	return " at " + d.Bytes.Rounded()
}

func (r regions) uncomparedHeadline() string {
	switch {
	case len(r.DecidingWorkloads()) == 0 && len(r.TLBs) > 0 && len(r.TLBs[0].Levels) > 0:
		return levelHeadline("TLB", r.TLBs[0])
	case len(r.DecidingWorkloads()) == 0 && len(r.TLBs) == 0 && len(r.ITLBs) > 0:
		return r.itlbHeadline()
	}
	return "No recommendation: that needs chase, random or stream on two verified page sizes."
}

// costs is empty, since the answer's table has them.
func (regions) costs(decision.Decision) string { return "" }

func (r regions) onDefault(d decision.Decision) string {
	if pages := r.defaultPages(d.Bytes, d.Featured.Regions); pages != "" {
		return fmt.Sprintf("on %s, the default here", pages)
	}
	return "on the default pages"
}

func (r regions) ownNotes(d decision.Decision) ownNotes {
	notes := ownNotes{otherSizes: r.workingSetsNote(d)}
	if d.Featured != nil && d.Outcome != decision.Keep {
		notes.nextStep = doc.Note{
			Label: "Your program",
			Text:  "pagebench exec -- COMMAND, or pagebench try PID -- LOAD (this is a microbenchmark)",
		}
	}
	return notes
}

// workingSetsNote says what the answer does not cover: other working sets, or the largest that was wanted.
func (r regions) workingSetsNote(d decision.Decision) doc.Note {
	note := doc.Note{Label: "Other sizes"}
	switch {
	case r.Plan.Auto.Shortfall() != "" && d.Reason != decision.Emulated:
		note.Label = "Cut short"
		note.Text = r.Plan.Auto.Shortfall() + "; larger data may gain more"
	case r.Plan.Auto == nil && d.Featured != nil && !r.hasSeveralWorkingSets():
		note.Text = fmt.Sprintf("this covers %s alone; --size auto measures from 4 MiB to 1 GiB or more", d.Bytes.Rounded())
	}
	return note
}

func (r regions) overviewLabels() (title, pages string) {
	all := words.List(words.Strings(r.Overview.Regions), "and")
	return fmt.Sprintf("%s on %s", r.Overview.Bytes.Rounded(), all), string(r.Overview.Pages)
}

func (r regions) addDetails(document *doc.Document, merged *analysis.Analysis) {
	sections := ViewOf(merged)
	for _, group := range sections.Groups {
		heading := fmt.Sprintf("%s, %s", group.Region, group.Bytes.Rounded())
		document.Add(heading, slices.Concat(sections.figuresOf(group), sections.tablesOf(group))...)
	}
	if merged != r.Analysis {
		document.Add("Region by region", r.regionTables()...)
	}
}

func (regions) method() []string {
	return []string{
		"Each sample comes from a fresh, pinned process. A round runs each region and page size once, in a shuffled order.",
		fmt.Sprintf("The system was asked for the page size before and after each workload. "+
			"A sample counts only if %s of its memory was on that size.", words.Percent(results.MinObtained)),
		"Random access is chase and random together. It decides the answer, and stream can only forbid a winner. " +
			"These are microbenchmarks: " +
			"they show the most that a page size can do for memory access, not what a program will gain.",
	}
}

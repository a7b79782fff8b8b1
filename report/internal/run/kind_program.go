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

// program is the kind of a run of a command that gets the pages itself.
type program struct{ View }

func (r program) terms() terms {
	return terms{
		program:   strings.Join(r.Plan.Command, " "),
		timed:     "the program",
		placement: "the program was not pinned",
		tuning:    "as root, --tune-host tries them",
	}
}

func (r program) useHeadline(d decision.Decision) string {
	return fmt.Sprintf("Use %s: %s.", r.longName(d.Featured.Pages), r.effect(d))
}

func (r program) keepHeadline(d decision.Decision) string {
	onlyPagesDiffer := d.Featured != nil && d.Featured.Pages.Size() > r.Host.BasePageBytes && d.Featured.Pages.Variant() == ""
	if onlyPagesDiffer && d.Featured.Ratio().Low > 1+decision.SmallGain {
		return fmt.Sprintf("Change nothing: large pages do harm. On %s, %s.", d.Featured.Pages, r.effect(d))
	}
	return r.changeNothing(d, "")
}

func (program) uncomparedHeadline() string {
	return "No recommendation: that needs two policies that took effect."
}

func (r program) onDefault(d decision.Decision) string {
	if pages := r.defaultPages(d.Bytes, d.Featured.Regions); pages != "" {
		return fmt.Sprintf("on %s, the default here", pages)
	}
	return fmt.Sprintf("on the default pages (%s)", r.baselineMix(d))
}

func (r program) steps(d decision.Decision) (text, command string) {
	pages := d.Featured.Pages
	if r.HasLargeText(pages) && pages.Size() == 0 {
		return r.textAdvice(pages)
	}
	return r.lineAdvice(pages)
}

func (r program) ownNotes(d decision.Decision) ownNotes {
	notes := ownNotes{afterSteps: r.textNotes(), coverage: r.coverage(d, "program")}
	if r.howToGet(d).Text == "" {
		return notes
	}
	pages := d.Featured.Pages
	forCode := doc.Note{Label: "For its code"}
	if pages.Size() != 0 { // Otherwise the steps themselves are for its code.
		forCode.Text, forCode.Command = r.textAdvice(pages)
	}
	notes.afterSteps = slices.Concat(doc.Notes{forCode}, notes.afterSteps, r.lineNotes(pages))
	return notes
}

// coverage says how much of a program's memory was on the size, since that is seldom all of it, and why not more.
func (r program) coverage(d decision.Decision, owner string) doc.Note {
	if d.Featured == nil {
		return doc.Note{}
	}
	pages := d.Featured.Pages
	if r.HasLargeText(pages) && pages.Size() == 0 {
		return doc.Note{} // The note on its code has it all.
	}
	policy := r.Policies[pages]
	mix := r.Mixes[analysis.ProgramArm(pages)]
	text := fmt.Sprintf("%s of the %s's memory was on %s", words.Percent(mix[pages.Requested()]), owner, pages.Requested())
	switch {
	case pages.Size() == 0:
		text = fmt.Sprintf("under %s, the %s's memory was on %s", pages, owner, mix)
	case policy.Effect == results.MoreMemory:
		text += ". It grew all the same, as it does when large pages are split and stay resident"
	case policy.Rest != nil:
		text += ". As for the rest, " + policy.Rest.Observed
		if policy.Rest.Remedy != "" && mix[pages.Requested()] < 0.5 {
			text += ". " + strings.TrimSuffix(policy.Rest.Remedy, ".")
		}
	}
	return doc.Note{Label: "Verified", Text: text}
}

func (r View) collapseNote() doc.Note {
	for _, group := range r.Groups {
		for _, pages := range r.Verified(group) {
			if pages.Variant() == results.CollapseVariant {
				return doc.Note{Label: "Steady state", Text: fmt.Sprintf("%s was filled with base pages, and collapsed from "+
					"outside. It shows no gain at start-up, and a process that still grows pays for the copying", pages)}
			}
		}
	}
	return doc.Note{}
}

func (r program) overviewLabels() (title, pages string) {
	return "each run", r.armLabel(r.Overview.Pages)
}

// addDetails shows every arm. It uses the figures of the first screen, in the same direction.
func (r program) addDetails(document *doc.Document, _ *analysis.Analysis) {
	for _, group := range r.Groups {
		document.Add("The program", r.named(r.armsFigure(), group), r.measuresTable(), r.evidenceTable(group), r.textTable(group))
	}
}

func (r program) method() []string {
	return []string{
		r.proofRule() + ". Each process is taken at its peak, in an untimed run before the rounds " +
			"and in another after them. Memory and page tables are from those two runs.",
		"A round runs every such policy once, in a shuffled order, unwatched. " +
			"A run whose page faults show that the policy lapsed is not counted.",
	}
}

func (r program) proofRule() string {
	rule := "A policy took effect if at least half of the process tree's private and shared memory was on its pages"
	if r.Version > 1 {
		rule += ", or a tenth more than under the baseline"
	}
	return rule
}

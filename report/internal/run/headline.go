package run

import (
	"fmt"
	"slices"

	"github.com/pagebench/pagebench/internal/interval"
	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/report/internal/lists"
	"github.com/pagebench/pagebench/report/internal/run/analysis"
	"github.com/pagebench/pagebench/report/internal/run/decision"
	"github.com/pagebench/pagebench/report/internal/stats"
	"github.com/pagebench/pagebench/results"
)

// Headline is the answer in a sentence or two.
func (r View) Headline() string {
	headline := r.headline() + r.kind().costs(r.Decision())
	if _, scarce := r.Scarcity(); scarce {
		headline += " Large pages were scarce."
	}
	if !r.Complete {
		return "Incomplete run. " + headline
	}
	return headline
}

func (r View) headline() string {
	d := r.Decision()
	switch {
	case !r.MeasuredAnything():
		return "Nothing could be measured; the causes are below."
	case r.IsAboutLocking() && (len(r.Jitters) > 0 || !r.Host.Emulated):
		return r.lockingHeadline()
	case d.Outcome == decision.Use && analysis.IsControl(d.Featured.Pages):
		return fmt.Sprintf("A false alarm: on the control %s, %s, yet the pages are the same. Distrust small gains on this host.",
			d.Featured.Pages, r.effect(d))
	case d.Outcome == decision.Use:
		return r.kind().useHeadline(d)
	case d.Outcome == decision.Keep:
		return r.kind().keepHeadline(d)
	}
	return r.unsettledHeadline(d)
}

// changeNothing is the usual headline of that outcome. It covers those working sets, which follow a space.
func (r View) changeNothing(d decision.Decision, workingSets string) string {
	measured := "page size"
	if len(r.Plan.Variants) > 0 || r.Plan.Text {
		measured = "page size or variant"
	}
	reason := fmt.Sprintf("no %s that was measured gains more than %s", measured, words.Percent(decision.SmallGain))
	if mix := r.baselineMix(d); d.Baseline == results.Default && mix.ShareFrom(2*r.Host.BasePageBytes) >= 0.5 {
		reason = fmt.Sprintf("the default already gives %s", mix)
	} else if d.Featured == nil {
		reason = "the sizes that were measured are what the default gives"
	} else if analysis.IsControl(d.Featured.Pages) {
		reason = fmt.Sprintf("the A/A control shows no gain of more than %s, as it should", words.Percent(decision.SmallGain))
	}
	if d.Featured == nil {
		return fmt.Sprintf("Change nothing%s: %s.", workingSets, reason)
	}
	return fmt.Sprintf("Change nothing%s: %s. On %s%s, %s.", workingSets, reason, d.Featured.Pages, r.scope(d), r.effect(d))
}

// refusedGrowth is why an arm of a program was not run for want of memory, or nil.
func (r View) refusedGrowth() *results.Cause {
	for _, skip := range r.Skipped {
		if skip.Cause != nil && skip.Cause.Code == results.MemoryShort && skip.Cause.Growth > 0 {
			return skip.Cause
		}
	}
	return nil
}

func (r View) unsettledHeadline(d decision.Decision) string {
	switch d.Reason {
	case decision.Emulated:
		return "No advice: this run was made under emulation, so its timings mean nothing."
	case decision.NotCompared:
		return r.kind().uncomparedHeadline()
	case decision.NoLargePage:
		if d.Featured != nil && d.Featured.Pages.Variant() == results.CollapseVariant {
			return "Unsettled: collapsing the memory from outside showed no gain, but it cannot show one at start-up."
		}
		if cause := r.refusedGrowth(); cause != nil {
			return fmt.Sprintf("Unsettled: %s would add %s to the program's %s. That may not fit here, so it was not tried.",
				cause.Detail, cause.Growth.Rounded(), results.Size(cause.Need).Rounded())
		}
		return "Unsettled: no large page could be measured, so what one would gain is not known."
	case decision.OverLimit:
		return fmt.Sprintf("Not advised: on %s, %s. But %s.", d.Featured.Pages, r.effect(d), r.limitsPassed(d.Featured.Pages))
	case decision.TooFewRounds:
		return fmt.Sprintf("Unsettled: an answer needs at least %d rounds, and %s was timed in %d.",
			stats.MinSamples, d.Featured.Pages, d.Featured.Rounds)
	}
	subject, verb := r.subject()
	scope := r.regionScope(d)
	if d.Bytes > 0 { // A program has no working set.
		scope += " at " + d.Bytes.Rounded()
	}
	return fmt.Sprintf("Unsettled: on %s%s, %s %s %s than %s. %s",
		d.Featured.Pages, scope, subject, verb, r.decidingShift(*d.Featured).Range(), r.baselineName(d), r.whyUnsettled(d))
}

func (r View) whyUnsettled(d decision.Decision) string {
	ratio := d.Featured.Ratio()
	switch {
	case d.Featured.SlowerAt != "":
		return fmt.Sprintf("But it is slower at %s, so it depends on what your program does.",
			r.MeasureName(analysis.TimeOf(d.Featured.SlowerAt)))
	case d.Reason == decision.NearLimits:
		return "The gain is small, and more rounds would tell little more."
	case ratio.High < 1-decision.LeastGain:
		return "A gain is likely, but not yet sure enough for advice."
	}
	return "That is too wide to advise on."
}

// subject returns the words for what the answer rests on.
func (r View) subject() (subject, verb string) {
	if r.Plan.MetricPattern != "" {
		return r.MeasureName(r.DecidingMeasure()), "is"
	}
	return r.kind().terms().timed, "takes"
}

// decidingUnit is that of the user's metric, or else a unit of time.
func (r View) decidingUnit() results.Unit {
	for _, figure := range r.Figures {
		if figure.Measure == analysis.TimeOf(results.Reported) {
			return figure.Unit
		}
	}
	return results.Seconds
}

// decidingShift is a candidate against its baseline.
func (r View) decidingShift(candidate decision.Candidate) words.Shift {
	return words.ShiftOf(r.decidingUnit(), candidate.Change())
}

// effect is the featured size against the baseline: "random access takes 9% less time (6% to 11%) than on 4K".
func (r View) effect(d decision.Decision) string {
	subject, verb := r.subject()
	change := r.decidingShift(*d.Featured)
	return fmt.Sprintf("%s %s %s than %s", subject, verbFor(change.Ratio, verb), change, r.baselineName(d))
}

// verbFor suits the verb to the wording of the ratio: a thing "takes 9% less time", but "is 3 times quicker".
func verbFor(ratio interval.Estimate, verb string) string {
	if words.IsLarge(ratio) {
		return "is"
	}
	return verb
}

func (r View) baselineMix(d decision.Decision) analysis.Mix {
	return r.Mixes[results.Arm{Region: d.Regions[0], Pages: d.Baseline, RegionBytes: d.Bytes}]
}

// defaultPages names the pages that default got, or is empty if they were mixed or differ by region.
func (r View) defaultPages(bytes results.Size, regions []results.Region) results.Pages {
	var common results.Pages
	for _, region := range regions {
		mix := r.Mixes[results.Arm{Region: region, Pages: results.Default, RegionBytes: bytes}]
		kinds := mix.Ranked()
		if len(kinds) == 0 || mix[kinds[0]] < results.MinObtained || common != "" && common != kinds[0] {
			return ""
		}
		common = kinds[0]
	}
	return common
}

// baselineName follows "than".
func (r View) baselineName(d decision.Decision) string {
	variant := d.Featured.Pages.Variant()
	switch {
	case d.Baseline != results.Default:
		return "on " + string(d.Baseline)
	case r.HasLargeText(d.Featured.Pages) && d.Featured.Pages.Size() == 0:
		return "with its code on " + string(analysis.BasePages(r.Host))
	case r.HasLargeText(d.Featured.Pages):
		return fmt.Sprintf("with its code on %s and its data on %s", analysis.BasePages(r.Host), r.baselineMix(d))
	case variant != "" && variant != results.CollapseVariant:
		return fmt.Sprintf("as you run it today, on %s", r.baselineMix(d))
	}
	return r.kind().onDefault(d)
}

// longName spells a size out for a reader who does not know pagebench's names.
func (r View) longName(pages results.Pages) string {
	switch {
	case r.HasLargeText(pages) && pages.Size() == 0:
		return fmt.Sprintf("large pages for its code (%s)", pages)
	case r.HasLargeText(pages):
		return fmt.Sprintf("large pages for its code, and %s for its data", r.longName(pages.WithoutVariant()))
	case pages.Requested() == results.Default && pages.Variant() != "":
		return fmt.Sprintf("the variant %s, which ran on %s", pages.Variant(), r.Mixes[analysis.ProgramArm(pages)])
	case pages.Variant() != "" && pages.Variant() != results.CollapseVariant:
		return fmt.Sprintf("the variant %s with %s", pages.Variant(), r.longName(pages.WithoutVariant()))
	case pages.Mechanism() == results.THP:
		return fmt.Sprintf("transparent huge pages (%s)", pages)
	case pages.Mechanism() == results.Hugetlb:
		return fmt.Sprintf("a pool of huge pages (%s)", pages)
	case pages == analysis.BasePages(r.Host):
		return fmt.Sprintf("base pages (%s)", pages)
	case pages.Size() > 0:
		return fmt.Sprintf("%s pages", pages)
	}
	return string(pages)
}

// comparedDecisions leaves out those that had nothing to compare.
func (r View) comparedDecisions() []decision.Decision {
	return lists.Filter(r.Decisions, func(d decision.Decision) bool { return d.Featured != nil })
}

func (r View) hasSeveralWorkingSets() bool {
	compared := r.comparedDecisions()
	return slices.ContainsFunc(compared, func(d decision.Decision) bool { return d.Bytes != compared[0].Bytes })
}

// splitsRegions reports whether the regions have separate answers at that working set.
func (r View) splitsRegions(bytes results.Size) bool {
	return len(lists.Filter(r.Decisions, func(d decision.Decision) bool { return d.Bytes == bytes })) > 1
}

// scope says which part of the run a decision is about, after a space. It is empty if it is about all of it.
func (r View) scope(d decision.Decision) string {
	scope := r.regionScope(d)
	if r.hasSeveralWorkingSets() {
		scope += " at " + d.Bytes.Rounded()
	}
	return scope
}

// regionScope names the decision's regions, or is empty if all regions share one answer.
func (r View) regionScope(d decision.Decision) string {
	if !r.splitsRegions(d.Bytes) {
		return ""
	}
	return " for " + words.List(words.Strings(d.Regions), "and")
}

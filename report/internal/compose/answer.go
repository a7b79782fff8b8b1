package compose

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pagebench/pagebench/report/internal/analysis"
	"github.com/pagebench/pagebench/report/internal/doc"
	"github.com/pagebench/pagebench/report/internal/stats"
	"github.com/pagebench/pagebench/report/internal/words"
	"github.com/pagebench/pagebench/results"
)

// groupName is the region, with its size only where the run has it at several.
func (r run) groupName(group analysis.Group) string {
	if slices.ContainsFunc(r.Groups, func(other analysis.Group) bool { return other.Region == group.Region && other.Bytes != group.Bytes }) {
		return fmt.Sprintf("%s of %s", group.Region, group.Bytes)
	}
	return string(group.Region)
}

// Headline is the answer in a sentence or two.
func Headline(a *analysis.Analysis) string {
	r := newRun(a)
	headline := r.headline()
	var quicker, promising []results.Pages
	rounds := 0
	for _, advice := range r.advice {
		if start, found := r.QuickestStart(advice.Group); found && advice.Use == "" {
			quicker = appendNew(quicker, start.Pages)
		}
		for _, access := range advice.Access {
			if advice.Use == "" && access.RoundsToSettle > 0 && access.Pages == access.Pages.Requested() && access.Ratio.High < sameBand[0] {
				promising, rounds = appendNew(promising, access.Pages), max(rounds, access.RoundsToSettle)
				break
			}
		}
	}
	if len(promising) > 0 {
		headline += fmt.Sprintf(" But %s may be faster: run again with --rounds %d.", words.List(promising, "or"), rounds)
	}
	if len(quicker) > 0 {
		headline += fmt.Sprintf(" For a quicker start-up, use %s.", words.List(quicker, "or"))
	}
	if !a.Complete {
		return "Incomplete run. " + headline
	}
	return headline
}

func (r run) headline() string {
	switch {
	case !r.MeasuredAnything():
		return "Nothing could be measured; the causes are below."
	case r.Host.Emulated:
		return "No advice: this run was made under emulation, so its timings mean nothing."
	case r.Rounds < stats.MinSamples:
		return fmt.Sprintf("Inconclusive: a verdict needs at least %d rounds, and this run has %d.", stats.MinSamples, r.Rounds)
	case r.isProgram():
		return r.programHeadline()
	}
	var chosen []results.Pages
	where := map[results.Pages][]string{}
	settled, compared := true, false
	for _, advice := range r.advice {
		if advice.Best == "" {
			continue
		}
		if advice.Use != "" && !slices.Contains(chosen, advice.Use) {
			chosen = append(chosen, advice.Use)
		}
		where[advice.Use] = append(where[advice.Use], r.groupName(advice.Group))
		settled, compared = settled && advice.Settled, true
	}
	var parts []string
	for _, pages := range chosen {
		parts = append(parts, fmt.Sprintf("%s for %s", pages, words.List(where[pages], "and")))
	}
	switch rest := words.List(where[""], "or"); {
	case !compared && len(r.TLBs) > 0 && len(r.TLBs[0].Levels) > 0:
		return r.levelHeadline(r.TLBs[0])
	case !compared:
		return "No recommendation: that needs chase, random or stream on two verified page sizes."
	case len(chosen) > 0 && rest == "":
		return "Use " + strings.Join(parts, "; ") + "."
	case len(chosen) > 0:
		return "Use " + strings.Join(parts, "; ") + ". No size was shown to speed up " + rest + "."
	case settled:
		return "Change nothing: no page size that was measured makes access faster on " + rest + "."
	default:
		return "Change nothing for now: no page size was shown to make access faster on " + rest + "."
	}
}

// reasons gives the gain for each region, then the start-up costs, the costs in memory, and the gaps.
func (r run) reasons() doc.List {
	if r.isProgram() {
		return r.programReasons()
	}
	var texts, starts []string
	var featured []results.Arm
	for _, advice := range r.advice {
		if advice.Best != "" {
			texts = append(texts, r.accessReason(advice))
		}
		if pages := r.featured(advice); pages != "" {
			if start := r.startReason(advice.Group, pages); start != "" {
				starts = append(starts, start)
			}
			if !slices.ContainsFunc(featured, func(arm results.Arm) bool { return arm.Pages == pages }) {
				featured = append(featured, advice.Arm(pages))
			}
		}
	}
	if slices.ContainsFunc(r.Findings, func(finding analysis.Finding) bool { return finding.Code == analysis.NoTLBGain }) {
		texts = append(texts, "Large pages were verified, yet the TLB reached no further on them; the findings say why.")
	}
	if len(starts) > 0 {
		texts = append(texts, "Start-up, paid once: "+strings.Join(starts, "; ")+".")
	}
	for _, arm := range featured {
		if cost := r.costReason(arm); cost != "" {
			texts = append(texts, cost)
		}
	}
	if len(texts) == 0 {
		texts = r.obtainedReasons()
	}
	if absent := r.absentSizes(); len(absent) > 0 {
		texts = append(texts, fmt.Sprintf("Not measured: %s. The causes, and how to enable them, are below.", words.List(absent, "and")))
	}
	return doc.Items(texts...)
}

// featured is the size whose start-up and costs the answer states.
func (r run) featured(advice analysis.Advice) results.Pages {
	if quickest, found := r.QuickestStart(advice.Group); found && advice.Use == "" {
		return quickest.Pages
	}
	if advice.Best == "" && len(advice.Pages) > 1 {
		for _, pages := range slices.Backward(advice.Pages) {
			if pages != advice.Reference() && slices.ContainsFunc(r.Comparisons, func(c analysis.Comparison) bool { return c.Arm == advice.Arm(pages) }) {
				return pages
			}
		}
	}
	return advice.Best
}

func (r run) referenceName(group analysis.Group) string {
	if reference := group.Reference(); reference.Size() == 0 {
		return fmt.Sprintf("%s (%s)", reference, r.Mixes[group.Arm(reference)])
	}
	return string(group.Reference())
}

func judged(comparison analysis.Comparison) string {
	return strings.TrimSpace(words.Times(comparison.Ratio) + " " + string(comparison.Verdict))
}

func (r run) accessReason(advice analysis.Advice) string {
	var parts []string
	var settling string
	for _, comparison := range advice.Access {
		parts = append(parts, fmt.Sprintf("%s %s", comparison.Workload, judged(comparison)))
		if comparison.RoundsToSettle > 0 && settling == "" {
			settling = fmt.Sprintf(" About %d rounds would settle %s.", comparison.RoundsToSettle, comparison.Workload)
		}
	}
	if advice.Best != advice.Best.Requested() {
		settling = " This is an A/A control, which should show no difference."
	}
	return fmt.Sprintf("%s, access time on %s against %s: %s.%s", r.groupName(advice.Group), advice.Best, r.referenceName(advice.Group),
		strings.Join(parts, ", "), settling)
}

func (r run) startReason(group analysis.Group, pages results.Pages) string {
	var parts []string
	for _, workload := range []results.Workload{results.Touch, results.Lock} {
		if comparison, found := r.Comparison(group.Arm(pages), analysis.TimeOf(workload), group.Reference()); found && comparison.Verdict != "" {
			parts = append(parts, fmt.Sprintf("%s %s", workload, judged(comparison)))
		}
	}
	if len(parts) == 0 {
		return ""
	}
	return fmt.Sprintf("%s on %s, %s", r.groupName(group), pages, strings.Join(parts, ", "))
}

func (r run) costReason(arm results.Arm) string {
	group := r.Groups[slices.IndexFunc(r.Groups, func(group analysis.Group) bool { return group.Has(arm) })]
	var parts []string
	for _, cost := range []struct {
		analysis.Measure
		sentence string
		format   func(float64) string
	}{
		{analysis.Measure{Workload: results.Sparse, Metric: results.Resident}, "sparsely written memory takes %s against %s", words.Bytes},
		{analysis.Measure{Workload: results.Touch, Metric: results.FaultMedian}, "one page fault takes %s against %s", words.Microseconds},
		{analysis.Measure{Workload: results.Touch, Metric: results.PageTables}, "page tables take %s against %s", words.Bytes},
	} {
		own, measured := r.Figure(arm, cost.Workload, cost.Metric)
		if reference, found := r.Figure(group.Arm(group.Reference()), cost.Workload, cost.Metric); found && measured {
			parts = append(parts, fmt.Sprintf(cost.sentence, words.Interval(own.Median, cost.format), words.Interval(reference.Median, cost.format)))
		}
	}
	if writes, found := r.Comparison(arm, analysis.Measure{Workload: results.Fork, Metric: results.FirstWrite}, group.Reference()); found {
		parts = append(parts, fmt.Sprintf("the first writes after a fork take %s as long (%s)", words.Times(writes.Ratio), writes.Verdict))
	}
	if arm.Pages.Mechanism() == results.Hugetlb {
		parts = append(parts, "the pool must be set aside and serves nothing else")
	}
	if len(parts) == 0 {
		return ""
	}
	return fmt.Sprintf("Cost of %s on %s of %s: %s.", arm.Pages, arm.Region, arm.RegionBytes, strings.Join(parts, "; "))
}

// obtainedReasons is the answer where nothing can be compared: which pages were verified.
func (r run) obtainedReasons() []string {
	var texts []string
	for _, group := range r.Groups {
		if verified := r.Verified(group); len(verified) > 0 {
			texts = append(texts, fmt.Sprintf("%s was verified on %s.", r.groupName(group), words.List(verified, "and")))
		}
	}
	return texts
}

// absentSizes lists the sizes that were asked for and have no figure on any region.
func (r run) absentSizes() []results.Pages {
	var absent []results.Pages
	for _, skip := range r.Skipped {
		measured := slices.ContainsFunc(r.Groups, func(group analysis.Group) bool { return slices.Contains(r.Verified(group), skip.Pages) })
		if !measured && !slices.Contains(absent, skip.Pages) {
			absent = append(absent, skip.Pages)
		}
	}
	return absent
}

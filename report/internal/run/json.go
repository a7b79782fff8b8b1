package run

import (
	"time"

	"github.com/pagebench/pagebench/report/internal/finding"
	"github.com/pagebench/pagebench/report/internal/jsonval"
	"github.com/pagebench/pagebench/report/internal/run/analysis"
	"github.com/pagebench/pagebench/report/internal/run/decision"
	"github.com/pagebench/pagebench/report/internal/verdict"
	"github.com/pagebench/pagebench/results"
)

// Source says which run a row is from. Run is its place in runs, since names may repeat.
type Source struct {
	Host string `json:"host"`
	Run  int    `json:"run"`
}

// Subject says what a row is about.
type Subject struct {
	results.Arm
	Variant         string           `json:"variant,omitempty"`
	Workload        results.Workload `json:"workload"`
	Metric          results.Metric   `json:"metric"`
	MetricName      string           `json:"metric_name,omitempty"` // the user's
	Unit            results.Unit     `json:"unit"`
	WorkingSetBytes results.Size     `json:"working_set_bytes"`
}

// SubjectOf takes the names of metrics from an analysis, which may be nil.
func SubjectOf(key analysis.Key, names *analysis.Analysis) Subject {
	variant := key.Pages.Variant()
	key.Pages = key.Pages.WithoutVariant()
	name := ""
	if names != nil {
		name = names.UsersName(key.Measure)
	}
	return Subject{key.Arm, variant, key.Workload, key.Metric, name, key.Unit, key.WorkingSet}
}

type (
	runRow struct {
		Source
		Answer    string                    `json:"answer"`
		Decision  decisionRow               `json:"decision"`
		Decisions jsonval.List[decisionRow] `json:"decisions"`
		Pairs     jsonval.List[pairRow]     `json:"pairs"`
		GainFrom  *results.Size             `json:"gain_from_bytes"`
		Started   time.Time                 `json:"started"`
		Complete  bool                      `json:"complete"`
		Emulated  bool                      `json:"emulated"`
		Rounds    int                       `json:"rounds"`
		Noise     noiseRow                  `json:"noise"`
		Facts     results.Host              `json:"facts"`
	}
	recommendationRow struct {
		Source
		Region      results.Region   `json:"region"`
		RegionBytes results.Size     `json:"region_bytes"`
		Baseline    results.Pages    `json:"baseline"`
		Pages       *results.Pages   `json:"pages"` // null unless the outcome is "use"
		Outcome     decision.Outcome `json:"outcome"`
		Variant     string           `json:"variant,omitempty"`
		Apply       string           `json:"apply,omitempty"`
		Line        *results.Line    `json:"line,omitempty"`
		// TextRemedy and TextCommand put the code on large pages, which Apply does not.
		TextRemedy  string `json:"text_remedy,omitempty"`
		TextCommand string `json:"text_command,omitempty"`
		// These two are for a program.
		PeakBytes         results.Size `json:"peak_bytes,omitempty"`
		BaselinePeakBytes results.Size `json:"baseline_peak_bytes,omitempty"`
	}
	comparisonRow struct {
		Source
		Subject
		Baseline results.Pages `json:"baseline"`
		jsonval.Change
		Verdict            *verdict.Verdict `json:"verdict"`
		Rounds             int              `json:"rounds"`
		RoundsToSettle     int              `json:"rounds_to_settle,omitempty"`
		BaselineMeasuredAs results.Pages    `json:"baseline_measured_as,omitempty"`
	}
	figureRow struct {
		Source
		Subject
		Median jsonval.Number `json:"median"`
		jsonval.Bounds
		Worst      jsonval.Number   `json:"worst"`
		Rounds     int              `json:"rounds"`
		Counted    bool             `json:"counted"`
		Obtained   jsonval.Number   `json:"obtained"`
		Evidence   results.Evidence `json:"evidence"`
		MeasuredAs results.Pages    `json:"measured_as,omitempty"`
	}
	lockFitRow struct {
		Source
		results.Arm
		Fixed         jsonval.Number `json:"fixed_us"`
		FixedInterval jsonval.Bounds `json:"fixed_us_interval"`
		Slope         jsonval.Number `json:"ms_per_gib"`
		SlopeInterval jsonval.Bounds `json:"ms_per_gib_interval"`
	}
	tlbRow struct {
		Source
		Pages           results.Pages  `json:"pages"`
		Level           int            `json:"level"`
		Entries         jsonval.Number `json:"entries"`
		EntriesInterval jsonval.Bounds `json:"entries_interval"`
		EntryBytes      results.Size   `json:"entry_bytes"`
		Reach           jsonval.Number `json:"reach_bytes"`
		ReachInterval   jsonval.Bounds `json:"reach_bytes_interval"`
		Miss            jsonval.Number `json:"miss_ns"`
		MissInterval    jsonval.Bounds `json:"miss_ns_interval"`
		AtLeast         bool           `json:"at_least"` // the entries and the reach are lower bounds
	}
	translationRow struct {
		Source
		Pages      results.Pages `json:"pages"`
		SweptBytes results.Size  `json:"swept_bytes"`
		PaysFrom   *results.Size `json:"pays_from_bytes"`
		Shares     []shareRow    `json:"shares"`
	}
	shareRow struct {
		WorkingSetBytes results.Size   `json:"working_set_bytes"`
		Share           jsonval.Number `json:"share"`
		jsonval.Bounds
	}
	noiseRow struct {
		Stolen           jsonval.Number     `json:"stolen_share"`
		Preemptions      jsonval.Number     `json:"preemptions_per_second"`
		Drift            jsonval.Number     `json:"drift"`
		DriftInterval    jsonval.Bounds     `json:"drift_interval"`
		ClockStep        int64              `json:"clock_step_ns"`
		THPFallbacks     *uint64            `json:"thp_fallbacks"`
		CompactionStalls *uint64            `json:"compaction_stalls"`
		PageMoves        *results.PageMoves `json:"page_moves,omitempty"` // during the jitter workloads
	}
	textRow struct {
		Source
		Pages   results.Pages `json:"pages"`
		Variant string        `json:"variant,omitempty"`
		results.TextFile
	}
	skipRow struct {
		Source
		results.Skip
		Variant string `json:"variant,omitempty"`
	}
	// FindingRow is a finding on one run.
	FindingRow struct {
		Source
		Code finding.Code `json:"code"`
		Text string       `json:"text"`
	}
)

// MeasuredJSON is the part of the JSON that has the answers and the figures.
type MeasuredJSON struct {
	Runs            jsonval.List[runRow]            `json:"runs"`
	Recommendations jsonval.List[recommendationRow] `json:"recommendations"`
	Comparisons     jsonval.List[comparisonRow]     `json:"comparisons"`
	Figures         jsonval.List[figureRow]         `json:"figures"`
	LockFits        jsonval.List[lockFitRow]        `json:"lock_fits"`
	TLB             jsonval.List[tlbRow]            `json:"tlb"`
	ITLB            jsonval.List[tlbRow]            `json:"itlb"`
	Translation     jsonval.List[translationRow]    `json:"translation"`
	Text            jsonval.List[textRow]           `json:"text"`
	Jitter          jsonval.List[jitterRow]         `json:"jitter"`
}

// RemarksJSON is the part that has what is missing, and what was found.
type RemarksJSON struct {
	Skipped  jsonval.List[skipRow]    `json:"skipped"`
	Findings jsonval.List[FindingRow] `json:"findings"`
}

// Add adds the rows of one run.
func (d *MeasuredJSON) Add(from Source, a *analysis.Analysis) {
	noise := noiseRow{
		Stolen:        jsonval.Number(a.Noise.Stolen),
		Preemptions:   jsonval.Number(a.Noise.Preemptions),
		Drift:         jsonval.Number(a.Noise.Drift.Value),
		DriftInterval: jsonval.BoundsOf(a.Noise.Drift),
		ClockStep:     a.Noise.ClockStepNs,
		PageMoves:     a.HostPageMoves,
	}
	if shortage := a.Noise.Shortage; shortage != nil {
		noise.THPFallbacks = &shortage.THPFallbacks
		noise.CompactionStalls = &shortage.CompactionStalls
	}
	run := runRow{
		Source: from, Answer: ViewOf(a).Headline(), Decision: decisionRowOf(a.Decision()),
		GainFrom: jsonval.NullIfZero(a.GainFrom()),
		Started:  a.Started, Complete: a.Complete, Emulated: a.Host.Emulated, Rounds: a.Rounds, Noise: noise, Facts: a.Host,
	}
	for _, decided := range a.Decisions {
		run.Decisions = append(run.Decisions, decisionRowOf(decided))
		d.Recommendations = append(d.Recommendations, recommendationRows(from, a, decided)...)
	}
	run.Pairs = pairRows(a)
	d.Runs = append(d.Runs, run)
	for _, c := range a.Comparisons {
		d.Comparisons = append(d.Comparisons, comparisonRow{
			from, SubjectOf(c.Key, a), c.Baseline, jsonval.ChangeOf(c.Change),
			jsonval.NullIfZero(c.Verdict), c.Rounds, c.RoundsToSettle, c.BaselineMeasuredAs,
		})
	}
	for _, f := range a.Figures {
		d.Figures = append(d.Figures, figureRow{
			from, SubjectOf(f.Key, a), jsonval.Number(f.Median.Value), jsonval.BoundsOf(f.Median), jsonval.Number(f.Worst),
			f.Rounds, f.Counted, jsonval.Number(f.Obtained), f.Evidence, f.MeasuredAs,
		})
	}
	for _, fit := range a.LockFits {
		d.LockFits = append(d.LockFits, lockFitRow{
			from, fit.Arm,
			jsonval.Number(fit.FixedMicroseconds.Value), jsonval.BoundsOf(fit.FixedMicroseconds),
			jsonval.Number(fit.MsPerGiB.Value), jsonval.BoundsOf(fit.MsPerGiB),
		})
	}
	d.Jitter = append(d.Jitter, jitterRows(from, a)...)
	for _, tlb := range a.TLBs {
		d.TLB = append(d.TLB, tlbRows(from, tlb)...)
		d.Translation = append(d.Translation, translationRowOf(from, tlb))
	}
	for _, tlb := range a.ITLBs {
		d.ITLB = append(d.ITLB, tlbRows(from, tlb)...)
	}
	for _, arm := range a.Plan.Arms {
		for _, file := range a.Policies[arm.Pages].Text {
			d.Text = append(d.Text, textRow{from, arm.Pages.WithoutVariant(), arm.Pages.Variant(), file})
		}
	}
}

// Add adds the rows of one run.
func (d *RemarksJSON) Add(from Source, a *analysis.Analysis) {
	for _, skip := range a.Skipped {
		variant := skip.Pages.Variant()
		skip.Pages = skip.Pages.WithoutVariant()
		d.Skipped = append(d.Skipped, skipRow{from, skip, variant})
	}
	for _, found := range a.Findings {
		d.Findings = append(d.Findings, FindingRow{from, found.Code(), found.String()})
	}
}

func tlbRows(from Source, tlb analysis.TLB) (all []tlbRow) {
	for i, level := range tlb.Levels {
		entries := tlb.Entries(level)
		all = append(all, tlbRow{from, tlb.Pages, i + 1, jsonval.Number(entries.Value), jsonval.BoundsOf(entries), tlb.EntryBytes,
			jsonval.Number(level.Reach.Value), jsonval.BoundsOf(level.Reach),
			jsonval.Number(level.Miss.Value), jsonval.BoundsOf(level.Miss), level.AtLeast})
	}
	return all
}

func translationRowOf(from Source, tlb analysis.TLB) translationRow {
	row := translationRow{Source: from, Pages: tlb.Pages, SweptBytes: tlb.Swept(), PaysFrom: jsonval.NullIfZero(tlb.PaysFrom)}
	for _, share := range tlb.Shares {
		row.Shares = append(row.Shares, shareRow{share.WorkingSet, jsonval.Number(share.Value), jsonval.BoundsOf(share.Estimate)})
	}
	return row
}

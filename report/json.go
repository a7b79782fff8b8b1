package report

import (
	"encoding/json"
	"io"
	"math"
	"strconv"
	"time"

	"github.com/pagebench/pagebench/internal/interval"
	"github.com/pagebench/pagebench/report/internal/analysis"
	"github.com/pagebench/pagebench/report/internal/compose"
	"github.com/pagebench/pagebench/report/internal/decision"
	"github.com/pagebench/pagebench/report/internal/finding"
	"github.com/pagebench/pagebench/report/internal/fleet"
	"github.com/pagebench/pagebench/report/internal/history"
	"github.com/pagebench/pagebench/report/internal/verdict"
	"github.com/pagebench/pagebench/results"
)

// The types of this file are a promise to scripts: add fields, and never rename or remove one.

// number is null where there is none, as for the interval of a single round.
type number float64

func (n number) MarshalJSON() ([]byte, error) {
	if math.IsNaN(float64(n)) || math.IsInf(float64(n), 0) {
		return []byte("null"), nil
	}
	// Twelve digits hide the rounding error of exp(log(x)), so that 0.8 is not written 0.7999999999999999.
	tidy, _ := strconv.ParseFloat(strconv.FormatFloat(float64(n), 'g', 12, 64), 64)
	return json.Marshal(tidy)
}

type intervalJSON struct {
	Low  number `json:"low"`
	High number `json:"high"`
}

func intervalOf(estimate interval.Estimate) intervalJSON {
	return intervalJSON{number(estimate.Low), number(estimate.High)}
}

// difference stands in for the ratio of a figure that is sometimes 0. It is in the figure's own unit and direction.
type difference struct {
	Value number `json:"value"`
	intervalJSON
}

func differenceOf(estimate interval.Estimate) *difference {
	if math.IsNaN(estimate.Value) {
		return nil
	}
	return &difference{number(estimate.Value), intervalOf(estimate)}
}

func nullIfZero[Value comparable](value Value) *Value {
	if value == *new(Value) {
		return nil
	}
	return &value
}

// source says which run a row is from. Run is its place in runs, since names may repeat.
type source struct {
	Host string `json:"host"`
	Run  int    `json:"run"`
}

type subject struct {
	results.Arm
	Variant         string           `json:"variant,omitempty"`
	Workload        results.Workload `json:"workload"`
	Metric          results.Metric   `json:"metric"`
	MetricName      string           `json:"metric_name,omitempty"` // the user's
	Unit            results.Unit     `json:"unit"`
	WorkingSetBytes results.Size     `json:"working_set_bytes"`
}

// subjectOf takes the names of metrics from an analysis, which may be nil.
func subjectOf(key analysis.Key, names *analysis.Analysis) subject {
	variant := key.Pages.Variant()
	key.Pages = key.Pages.WithoutVariant()
	name := ""
	if names != nil {
		name = names.UsersName(key.Measure)
	}
	return subject{key.Arm, variant, key.Workload, key.Metric, name, key.Unit, key.WorkingSet}
}

type (
	runRow struct {
		source
		Answer    string            `json:"answer"`
		Decision  decisionRow       `json:"decision"`
		Decisions rows[decisionRow] `json:"decisions"`
		Pairs     rows[pairRow]     `json:"pairs"`
		GainFrom  *results.Size     `json:"gain_from_bytes"`
		Started   time.Time         `json:"started"`
		Complete  bool              `json:"complete"`
		Emulated  bool              `json:"emulated"`
		Rounds    int               `json:"rounds"`
		Noise     noiseRow          `json:"noise"`
		Facts     results.Host      `json:"facts"`
	}
	recommendationRow struct {
		source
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
		source
		subject
		Baseline results.Pages `json:"baseline"`
		Ratio    number        `json:"ratio"`
		intervalJSON
		Difference         *difference      `json:"difference,omitempty"`
		Verdict            *verdict.Verdict `json:"verdict"`
		Rounds             int              `json:"rounds"`
		RoundsToSettle     int              `json:"rounds_to_settle,omitempty"`
		BaselineMeasuredAs results.Pages    `json:"baseline_measured_as,omitempty"`
	}
	figureRow struct {
		source
		subject
		Median number `json:"median"`
		intervalJSON
		Worst      number           `json:"worst"`
		Rounds     int              `json:"rounds"`
		Counted    bool             `json:"counted"`
		Obtained   number           `json:"obtained"`
		Evidence   results.Evidence `json:"evidence"`
		MeasuredAs results.Pages    `json:"measured_as,omitempty"`
	}
	lockFitRow struct {
		source
		results.Arm
		Fixed         number       `json:"fixed_us"`
		FixedInterval intervalJSON `json:"fixed_us_interval"`
		Slope         number       `json:"ms_per_gib"`
		SlopeInterval intervalJSON `json:"ms_per_gib_interval"`
	}
	tlbRow struct {
		source
		Pages           results.Pages `json:"pages"`
		Level           int           `json:"level"`
		Entries         number        `json:"entries"`
		EntriesInterval intervalJSON  `json:"entries_interval"`
		EntryBytes      results.Size  `json:"entry_bytes"`
		Reach           number        `json:"reach_bytes"`
		ReachInterval   intervalJSON  `json:"reach_bytes_interval"`
		Miss            number        `json:"miss_ns"`
		MissInterval    intervalJSON  `json:"miss_ns_interval"`
		AtLeast         bool          `json:"at_least"` // the entries and the reach are lower bounds
	}
	translationRow struct {
		source
		Pages      results.Pages `json:"pages"`
		SweptBytes results.Size  `json:"swept_bytes"`
		PaysFrom   *results.Size `json:"pays_from_bytes"`
		Shares     []shareRow    `json:"shares"`
	}
	shareRow struct {
		WorkingSetBytes results.Size `json:"working_set_bytes"`
		Share           number       `json:"share"`
		intervalJSON
	}
	noiseRow struct {
		Stolen           number             `json:"stolen_share"`
		Preemptions      number             `json:"preemptions_per_second"`
		Drift            number             `json:"drift"`
		DriftInterval    intervalJSON       `json:"drift_interval"`
		ClockStep        int64              `json:"clock_step_ns"`
		THPFallbacks     *uint64            `json:"thp_fallbacks"`
		CompactionStalls *uint64            `json:"compaction_stalls"`
		PageMoves        *results.PageMoves `json:"page_moves,omitempty"` // during the jitter workloads
	}
	stepRow struct {
		source
		subject
		Ratio number `json:"ratio"`
		intervalJSON
		Difference  *difference   `json:"difference,omitempty"`
		Old         number        `json:"old"`
		New         number        `json:"new"`
		HostChanges rows[factRow] `json:"host_changes"`
	}
	textRow struct {
		source
		Pages   results.Pages `json:"pages"`
		Variant string        `json:"variant,omitempty"`
		results.TextFile
	}
	skipRow struct {
		source
		results.Skip
		Variant string `json:"variant,omitempty"`
	}
	findingRow struct {
		source
		Code finding.Code `json:"code"`
		Text string       `json:"text"`
	}
)

// rows is a list that is written as [] when empty, so that a script can always loop over it.
type rows[Row any] []Row

func (r rows[Row]) MarshalJSON() ([]byte, error) { return json.Marshal(append([]Row{}, r...)) }

type reportDocument struct {
	Runs            rows[runRow]            `json:"runs"`
	Recommendations rows[recommendationRow] `json:"recommendations"`
	Comparisons     rows[comparisonRow]     `json:"comparisons"`
	Figures         rows[figureRow]         `json:"figures"`
	LockFits        rows[lockFitRow]        `json:"lock_fits"`
	TLB             rows[tlbRow]            `json:"tlb"`
	ITLB            rows[tlbRow]            `json:"itlb"`
	Translation     rows[translationRow]    `json:"translation"`
	Text            rows[textRow]           `json:"text"`
	Jitter          rows[jitterRow]         `json:"jitter"`
	Changes         rows[stepRow]           `json:"changes"`
	Skipped         rows[skipRow]           `json:"skipped"`
	Findings        rows[findingRow]        `json:"findings"`
	CopiesDropped   int                     `json:"copies_dropped"`
}

func reportJSON(analyses []*analysis.Analysis) *reportDocument {
	document := new(reportDocument)
	for i, a := range analyses {
		document.add(source{a.Host.Name, i}, a)
	}
	if overTime := history.Of(analyses); overTime != nil {
		for _, change := range overTime.Changes {
			run := overTime.Runs[change.Run]
			document.Changes = append(document.Changes, stepRow{
				source:       source{run.Host.Name, run.Place},
				subject:      subjectOf(change.Key, run.Analysis),
				Ratio:        number(change.Ratio.Value),
				intervalJSON: intervalOf(change.Ratio),
				Difference:   differenceOf(change.Difference),
				Old:          number(change.Old),
				New:          number(change.New),
				HostChanges:  factRows(overTime.FactsChangedAt(change.Run)),
			})
		}
		return document
	}
	for _, outlier := range fleet.Of(analyses).Outliers {
		from := source{outlier.Host.Name, outlier.Place}
		document.Findings = append(document.Findings, findingRow{from, finding.OutlierCode, compose.Outlier(outlier)})
	}
	return document
}

func (d *reportDocument) add(from source, a *analysis.Analysis) {
	noise := noiseRow{
		Stolen:        number(a.Noise.Stolen),
		Preemptions:   number(a.Noise.Preemptions),
		Drift:         number(a.Noise.Drift.Value),
		DriftInterval: intervalOf(a.Noise.Drift),
		ClockStep:     a.Noise.ClockStepNs,
		PageMoves:     a.Meanwhile,
	}
	if shortage := a.Noise.Shortage; shortage != nil {
		noise.THPFallbacks = &shortage.THPFallbacks
		noise.CompactionStalls = &shortage.CompactionStalls
	}
	run := runRow{
		source: from, Answer: compose.Headline(a), Decision: decisionRowOf(a.Decision()), GainFrom: nullIfZero(a.GainFrom()),
		Started: a.Started, Complete: a.Complete, Emulated: a.Host.Emulated, Rounds: a.Rounds, Noise: noise, Facts: a.Host,
	}
	for _, decided := range a.Decisions {
		run.Decisions = append(run.Decisions, decisionRowOf(decided))
		d.Recommendations = append(d.Recommendations, recommendationRows(from, a, decided)...)
	}
	run.Pairs = pairRows(a)
	d.Runs = append(d.Runs, run)
	for _, c := range a.Comparisons {
		d.Comparisons = append(d.Comparisons, comparisonRow{
			from, subjectOf(c.Key, a), c.Baseline, number(c.Ratio.Value), intervalOf(c.Ratio), differenceOf(c.Difference),
			nullIfZero(c.Verdict), c.Rounds, c.RoundsToSettle, c.BaselineMeasuredAs,
		})
	}
	for _, f := range a.Figures {
		d.Figures = append(d.Figures, figureRow{
			from, subjectOf(f.Key, a), number(f.Median.Value), intervalOf(f.Median), number(f.Worst),
			f.Rounds, f.Counted, number(f.Obtained), f.Evidence, f.MeasuredAs,
		})
	}
	for _, fit := range a.LockFits {
		fixed := fit.FixedMicroseconds
		slope := fit.MsPerGiB
		row := lockFitRow{from, fit.Arm, number(fixed.Value), intervalOf(fixed), number(slope.Value), intervalOf(slope)}
		d.LockFits = append(d.LockFits, row)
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
	for _, skip := range a.Skipped {
		variant := skip.Pages.Variant()
		skip.Pages = skip.Pages.WithoutVariant()
		d.Skipped = append(d.Skipped, skipRow{from, skip, variant})
	}
	for _, found := range a.Findings {
		d.Findings = append(d.Findings, findingRow{from, found.Code(), found.String()})
	}
}

func tlbRows(from source, tlb analysis.TLB) (all []tlbRow) {
	for i, level := range tlb.Levels {
		entries := tlb.Entries(level)
		all = append(all, tlbRow{from, tlb.Pages, i + 1, number(entries.Value), intervalOf(entries), tlb.EntryBytes,
			number(level.Reach.Value), intervalOf(level.Reach), number(level.Miss.Value), intervalOf(level.Miss), level.AtLeast})
	}
	return all
}

func translationRowOf(from source, tlb analysis.TLB) translationRow {
	row := translationRow{source: from, Pages: tlb.Pages, SweptBytes: tlb.Swept(), PaysFrom: nullIfZero(tlb.PaysFrom)}
	for _, share := range tlb.Shares {
		row.Shares = append(row.Shares, shareRow{share.WorkingSet, number(share.Value), intervalOf(share.Estimate)})
	}
	return row
}

func writeJSON[Document any](w io.Writer, document Document) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(document)
}

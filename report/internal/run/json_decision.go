package run

import (
	"github.com/pagebench/pagebench/internal/interval"
	"github.com/pagebench/pagebench/report/internal/jsonval"
	"github.com/pagebench/pagebench/report/internal/run/analysis"
	"github.com/pagebench/pagebench/report/internal/run/decision"
	"github.com/pagebench/pagebench/results"
)

type (
	decisionRow struct {
		Outcome decision.Outcome `json:"outcome"`
		Pages   *results.Pages   `json:"pages"` // null unless the outcome is "use"
		jsonval.Change
		RatioOf     *results.Pages               `json:"ratio_of"`
		Variant     string                       `json:"variant,omitempty"` // of RatioOf
		Tied        jsonval.List[results.Pages]  `json:"tied"`
		Reason      *decision.Reason             `json:"reason"`
		Baseline    results.Pages                `json:"baseline"`
		Regions     jsonval.List[results.Region] `json:"regions"`
		RegionBytes results.Size                 `json:"region_bytes"`
		Candidates  jsonval.List[candidateRow]   `json:"candidates"`
	}
	candidateRow struct {
		Pages   results.Pages `json:"pages"`
		Variant string        `json:"variant,omitempty"`
		jsonval.Change
		Rounds    int               `json:"rounds"`
		Wins      bool              `json:"wins"`
		Beaten    bool              `json:"beaten"`
		SlowerAt  *results.Workload `json:"slower_at"`
		OverLimit bool              `json:"over_limit"`
	}
	pairRow struct {
		Pages           results.Pages `json:"pages"`
		Variant         string        `json:"variant,omitempty"`
		Baseline        results.Pages `json:"baseline"`
		BaselineVariant string        `json:"baseline_variant,omitempty"`
		jsonval.Change
	}
)

func decisionRowOf(d decision.Decision) decisionRow {
	row := decisionRow{
		Outcome: d.Outcome, Pages: pagesToUse(d), Tied: d.Tied(), Reason: jsonval.NullIfZero(d.Reason),
		Baseline: d.Baseline, Regions: d.Regions, RegionBytes: d.Bytes,
	}
	row.Change = jsonval.ChangeOf(interval.NotCompared)
	if d.Featured != nil {
		row.Change = jsonval.ChangeOf(d.Featured.Change())
		row.RatioOf = new(d.Featured.Pages.WithoutVariant())
		row.Variant = d.Featured.Pages.Variant()
	}
	for _, c := range d.Candidates {
		row.Candidates = append(row.Candidates, candidateRow{
			Pages: c.Pages.WithoutVariant(), Variant: c.Pages.Variant(), Change: jsonval.ChangeOf(c.Change()),
			Rounds: c.Rounds, Wins: c.Wins, Beaten: c.Beaten, SlowerAt: jsonval.NullIfZero(c.SlowerAt), OverLimit: c.OverLimit,
		})
	}
	return row
}

func pairRows(a *analysis.Analysis) (all jsonval.List[pairRow]) {
	for _, pair := range a.Pairs {
		all = append(all, pairRow{
			Pages: pair.Pages.WithoutVariant(), Variant: pair.Pages.Variant(),
			Baseline: pair.Baseline.WithoutVariant(), BaselineVariant: pair.Baseline.Variant(),
			Change: jsonval.ChangeOf(pair.Deciding.Change()),
		})
	}
	return all
}

func pagesToUse(d decision.Decision) *results.Pages {
	if d.Outcome != decision.Use {
		return nil
	}
	return new(d.Featured.Pages.WithoutVariant())
}

// recommendationRows repeats a decision for each of its regions, unless nothing was timed to compare.
func recommendationRows(from Source, a *analysis.Analysis, d decision.Decision) []recommendationRow {
	if d.Reason == decision.NotCompared || d.Reason == decision.Emulated {
		return nil
	}
	var all []recommendationRow
	for _, region := range d.Regions {
		row := recommendationRow{
			Source: from, Region: region, RegionBytes: d.Bytes, Baseline: d.Baseline, Pages: pagesToUse(d), Outcome: d.Outcome,
		}
		if row.Pages != nil {
			row.Variant = d.Featured.Pages.Variant()
			row.Apply = a.Policies[d.Featured.Pages].Apply
			row.Line = a.Policies[d.Featured.Pages].Line
			row.TextRemedy, row.TextCommand = a.TextRemedy(d.Featured.Pages)
			row.BaselinePeakBytes, row.PeakBytes = a.PeakMemories(d)
		}
		all = append(all, row)
	}
	return all
}

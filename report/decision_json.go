package report

import (
	"github.com/pagebench/pagebench/internal/interval"
	"github.com/pagebench/pagebench/report/internal/analysis"
	"github.com/pagebench/pagebench/report/internal/decision"
	"github.com/pagebench/pagebench/results"
)

// The types of this file are a promise to scripts: add fields, and never rename or remove one.
type (
	decisionRow struct {
		Outcome decision.Outcome `json:"outcome"`
		Pages   *results.Pages   `json:"pages"` // null unless the outcome is "use"
		Ratio   number           `json:"ratio"`
		intervalJSON
		Difference  *difference          `json:"difference,omitempty"`
		RatioOf     *results.Pages       `json:"ratio_of"`
		Variant     string               `json:"variant,omitempty"` // of RatioOf
		Tied        rows[results.Pages]  `json:"tied"`
		Reason      *decision.Reason     `json:"reason"`
		Baseline    results.Pages        `json:"baseline"`
		Regions     rows[results.Region] `json:"regions"`
		RegionBytes results.Size         `json:"region_bytes"`
		Candidates  rows[candidateRow]   `json:"candidates"`
	}
	candidateRow struct {
		Pages   results.Pages `json:"pages"`
		Variant string        `json:"variant,omitempty"`
		Ratio   number        `json:"ratio"`
		intervalJSON
		Difference *difference       `json:"difference,omitempty"`
		Rounds     int               `json:"rounds"`
		Wins       bool              `json:"wins"`
		Beaten     bool              `json:"beaten"`
		SlowerAt   *results.Workload `json:"slower_at"`
		OverLimit  bool              `json:"over_limit"`
	}
	pairRow struct {
		Pages           results.Pages `json:"pages"`
		Variant         string        `json:"variant,omitempty"`
		Baseline        results.Pages `json:"baseline"`
		BaselineVariant string        `json:"baseline_variant,omitempty"`
		Ratio           number        `json:"ratio"`
		intervalJSON
		Difference *difference `json:"difference,omitempty"`
	}
)

func decisionRowOf(d decision.Decision) decisionRow {
	row := decisionRow{
		Outcome: d.Outcome, Pages: pagesToUse(d), Tied: d.Tied(), Reason: nullIfZero(d.Reason),
		Baseline: d.Baseline, Regions: d.Regions, RegionBytes: d.Bytes,
	}
	ratio := interval.Unknown
	if d.Featured != nil {
		ratio = d.Featured.Ratio()
		row.Difference = differenceOf(d.Featured.Difference())
		row.RatioOf = new(d.Featured.Pages.WithoutVariant())
		row.Variant = d.Featured.Pages.Variant()
	}
	row.Ratio = number(ratio.Value)
	row.intervalJSON = intervalOf(ratio)
	for _, c := range d.Candidates {
		row.Candidates = append(row.Candidates, candidateRow{
			Pages: c.Pages.WithoutVariant(), Variant: c.Pages.Variant(),
			Ratio: number(c.Ratio().Value), intervalJSON: intervalOf(c.Ratio()), Difference: differenceOf(c.Difference()),
			Rounds: c.Rounds, Wins: c.Wins, Beaten: c.Beaten, SlowerAt: nullIfZero(c.SlowerAt), OverLimit: c.OverLimit,
		})
	}
	return row
}

func pairRows(a *analysis.Analysis) (all rows[pairRow]) {
	for _, pair := range a.Pairs {
		all = append(all, pairRow{
			Pages: pair.Pages.WithoutVariant(), Variant: pair.Pages.Variant(),
			Baseline: pair.Baseline.WithoutVariant(), BaselineVariant: pair.Baseline.Variant(),
			Ratio: number(pair.Deciding.Ratio().Value), intervalJSON: intervalOf(pair.Deciding.Ratio()),
			Difference: differenceOf(pair.Deciding.Difference()),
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
func recommendationRows(from source, a *analysis.Analysis, d decision.Decision) []recommendationRow {
	if d.Reason == decision.NotCompared || d.Reason == decision.Emulated {
		return nil
	}
	var all []recommendationRow
	for _, region := range d.Regions {
		row := recommendationRow{
			source: from, Region: region, RegionBytes: d.Bytes, Baseline: d.Baseline, Pages: pagesToUse(d), Outcome: d.Outcome,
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

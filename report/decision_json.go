package report

import (
	"github.com/pagebench/pagebench/report/internal/analysis"
	"github.com/pagebench/pagebench/report/internal/decision"
	"github.com/pagebench/pagebench/report/internal/stats"
	"github.com/pagebench/pagebench/results"
)

// The types of this file are a promise to scripts: add fields, and never rename or remove one.
type (
	decisionRow struct {
		Outcome decision.Outcome `json:"outcome"`
		Pages   *results.Pages   `json:"pages"` // null unless the outcome is "use"
		Ratio   number           `json:"ratio"`
		interval
		RatioOf     *results.Pages       `json:"ratio_of"`
		Tied        rows[results.Pages]  `json:"tied"`
		Reason      *decision.Reason     `json:"reason"`
		Baseline    results.Pages        `json:"baseline"`
		Regions     rows[results.Region] `json:"regions"`
		RegionBytes results.Size         `json:"region_bytes"`
		Candidates  rows[candidateRow]   `json:"candidates"`
	}
	candidateRow struct {
		Pages results.Pages `json:"pages"`
		Ratio number        `json:"ratio"`
		interval
		Rounds   int               `json:"rounds"`
		Wins     bool              `json:"wins"`
		Beaten   bool              `json:"beaten"`
		SlowerAt *results.Workload `json:"slower_at"`
	}
)

func decisionRowOf(d decision.Decision) decisionRow {
	row := decisionRow{
		Outcome: d.Outcome, Pages: pagesToUse(d), Tied: d.Tied(), Reason: nullIfZero(d.Reason),
		Baseline: d.Baseline, Regions: d.Regions, RegionBytes: d.Bytes,
	}
	ratio := stats.Unknown
	if d.Featured != nil {
		ratio = d.Featured.Ratio()
		row.RatioOf = &d.Featured.Pages
	}
	row.Ratio = number(ratio.Value)
	row.interval = intervalOf(ratio)
	for _, c := range d.Candidates {
		row.Candidates = append(row.Candidates, candidateRow{
			Pages: c.Pages, Ratio: number(c.Ratio().Value), interval: intervalOf(c.Ratio()),
			Rounds: c.Rounds, Wins: c.Wins, Beaten: c.Beaten, SlowerAt: nullIfZero(c.SlowerAt),
		})
	}
	return row
}

func pagesToUse(d decision.Decision) *results.Pages {
	if d.Outcome != decision.Use {
		return nil
	}
	return &d.Featured.Pages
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
			row.Apply = a.Apply[results.Arm{Region: region, Pages: *row.Pages, RegionBytes: d.Bytes}]
		}
		all = append(all, row)
	}
	return all
}

package analysis

import (
	"math"
	"slices"

	"github.com/pagebench/pagebench/internal/interval"
	"github.com/pagebench/pagebench/report/internal/lists"
	"github.com/pagebench/pagebench/report/internal/run/decision"
	"github.com/pagebench/pagebench/results"
)

// Overview sets the size that the answer is about beside the baseline, measure by measure.
// The regions of the leading decision are taken together, as they are in that decision.
type Overview struct {
	Bytes    results.Size
	Regions  []results.Region
	Baseline results.Pages
	Pages    results.Pages // empty if there is no other size to show
	// Deciding is the size against the baseline at the workloads that decide, if those were timed.
	Deciding decision.Estimate
	Rows     []OverviewRow
}

// OverviewRow is one measure. Its two values are geometric means over the same trials, so that
// their quotient is the ratio. A value that was not measured is NaN.
type OverviewRow struct {
	Measure
	Unit            results.Unit
	Baseline, Value float64
	// Change is unknown where the two must not be compared. If it is a difference, the two values are plain means.
	interval.Change
}

// Row finds a measure.
func (o Overview) Row(measure Measure) (OverviewRow, bool) {
	return lists.Find(o.Rows, func(row OverviewRow) bool { return row.Measure == measure })
}

// workingSets follows the answer's size over the working sets, on the regions that the answer is about.
func (a *Analysis) workingSets(all Set) []Overview {
	leading := a.Decision()
	if leading.Featured == nil {
		return nil
	}
	var overviews []Overview
	for _, d := range a.Decisions {
		candidate, wasCompared := d.Candidate(leading.Featured.Pages)
		sharesRegion := slices.ContainsFunc(candidate.Regions, func(region results.Region) bool {
			return slices.Contains(leading.Featured.Regions, region)
		})
		isListed := len(overviews) > 0 && overviews[len(overviews)-1].Bytes == d.Bytes
		if wasCompared && sharesRegion && !isListed {
			overviews = append(overviews, a.overview(all, d, &candidate))
		}
	}
	return overviews
}

// GainFrom returns the smallest working set from which the answer's size shows a gain at every larger one.
// It is 0 if the size is not recommended, or shows no gain at the largest.
func (a *Analysis) GainFrom() results.Size {
	if a.Decision().Outcome != decision.Use {
		return 0
	}
	var from results.Size
	for _, overview := range slices.Backward(a.WorkingSets) {
		if !overview.Deciding.ShowsGain() {
			break
		}
		from = overview.Bytes
	}
	return from
}

// overview describes a candidate of the decision. If that is nil, it picks another size to show.
func (a *Analysis) overview(all Set, d decision.Decision, candidate *decision.Candidate) Overview {
	overview := Overview{Bytes: d.Bytes, Regions: d.Regions, Baseline: d.Baseline}
	if candidate != nil {
		overview.Pages = candidate.Pages
		overview.Regions = candidate.Regions
		overview.Deciding = candidate.Estimate
	} else {
		overview.Pages = a.otherSize(d)
	}
	return a.withRows(all, overview)
}

// withRows adds a row for each measure that the overview's baseline has.
func (a *Analysis) withRows(all Set, overview Overview) Overview {
	seen := map[Measure]bool{}
	for _, series := range all.List {
		inScope := series.RegionBytes == overview.Bytes && slices.Contains(overview.Regions, series.Region)
		if !inScope || series.Pages != overview.Baseline || series.IsSweep() || seen[series.Measure] || len(series.Counted) == 0 {
			continue
		}
		seen[series.Measure] = true
		overview.Rows = append(overview.Rows, a.overviewRow(all, overview, series.Key))
	}
	return overview
}

// otherSize picks a size to show where none was a candidate, as in a run of lock times alone:
// the verified one that is easiest to get, and of several such the last.
func (a *Analysis) otherSize(d decision.Decision) results.Pages {
	var easiest results.Pages
	for _, group := range a.Groups {
		if group.Bytes != d.Bytes || !slices.Contains(d.Regions, group.Region) {
			continue
		}
		for _, pages := range a.Verified(group) {
			differs := pages != d.Baseline && !a.getsDefaultPages(group.Arm(pages))
			if differs && (easiest == "" || a.effort(pages) <= a.effort(easiest)) {
				easiest = pages
			}
		}
	}
	return easiest
}

// overviewRow pools, over the regions, the measure that the baseline's key names.
func (a *Analysis) overviewRow(all Set, overview Overview, key Key) OverviewRow {
	model := a.modelFor(all, key.Measure, overview.Baseline)
	own := decision.Costs{}
	baseline := decision.Costs{}
	judged := true
	for _, region := range overview.Regions {
		key.Region = region
		cell := decision.Cell{Region: region, Workload: key.Workload}
		for pages, costs := range map[results.Pages]decision.Costs{overview.Pages: own, overview.Baseline: baseline} {
			key.Pages = pages
			if series := all.ByKey[key]; series != nil {
				costs[cell] = series.costs(model)
				judged = judged && series.Caveat == ""
			}
		}
	}

	// A side's level is its log ratio to a cost of 1, in just the trials that both sides have.
	workloads := []results.Workload{key.Workload}
	level := func(side, partner decision.Costs) float64 {
		estimate := model.Estimate(decision.LogRatios(side, unitCosts(partner), overview.Regions, workloads))
		switch {
		case model.Scale != 0:
			return estimate.Change().Difference.Value
		case key.Unit.HigherIsBetter():
			return 1 / estimate.Ratio().Value
		}
		return estimate.Ratio().Value
	}
	estimate := model.Estimate(decision.LogRatios(own, baseline, overview.Regions, workloads))
	row := OverviewRow{Measure: key.Measure, Unit: key.Unit, Change: estimate.Change()}
	if estimate.Rounds == 0 {
		row.Baseline = level(baseline, baseline)
		row.Value = math.NaN()
		return row
	}
	row.Baseline = level(baseline, own)
	row.Value = level(own, baseline)
	if !judged {
		row.Ratio = interval.Unknown
	}
	return row
}

// unitCosts returns a cost of 1 wherever the costs have a sample.
func unitCosts(costs decision.Costs) decision.Costs {
	units := decision.Costs{}
	for cell, logs := range costs {
		units[cell] = make([]float64, len(logs))
		for round, value := range logs {
			if math.IsNaN(value) {
				units[cell][round] = math.NaN()
			}
		}
	}
	return units
}

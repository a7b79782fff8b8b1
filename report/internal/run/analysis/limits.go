package analysis

import (
	"math"
	"slices"

	"github.com/pagebench/pagebench/internal/interval"
	"github.com/pagebench/pagebench/report/internal/run/decision"
	"github.com/pagebench/pagebench/results"
)

// LimitCheck is one of the user's limits, applied to one arm.
type LimitCheck struct {
	results.Limit
	Row OverviewRow // the figure, against the baseline's
	// worsening and allowed are both ratios of costs, or both differences.
	worsening interval.Estimate
	allowed   float64
}

// IsUnknown reports whether the figure is missing on either side.
func (c LimitCheck) IsUnknown() bool { return math.IsNaN(c.worsening.Value) }

// Forbids goes by the estimate itself. To wait for proof that a limit is passed would let a noisy cost through.
func (c LimitCheck) Forbids() bool {
	return c.IsUnknown() || c.worsening.Value > c.allowed+roundingError
}

// IsInDoubt reports whether the 95% range lies across the limit.
func (c LimitCheck) IsInDoubt() bool {
	return c.worsening.Low < c.allowed && c.worsening.High > c.allowed+roundingError
}

const roundingError = 1e-9

// mayBeSettled reports whether three times as many rounds like these would end the doubt.
func (c LimitCheck) mayBeSettled() bool {
	nearBound := c.worsening.High
	if c.Forbids() {
		nearBound = c.worsening.Low
	}
	return c.IsInDoubt() && math.Abs(c.allowed-c.worsening.Value) > math.Abs(nearBound-c.worsening.Value)/math.Sqrt(3)
}

func stateOf(checks []LimitCheck) decision.LimitState {
	isSurelyOver := slices.ContainsFunc(checks, func(check LimitCheck) bool { return check.Forbids() && !check.mayBeSettled() })
	return decision.LimitState{
		OverLimit:   slices.ContainsFunc(checks, LimitCheck.Forbids),
		LimitIsOpen: !isSurelyOver && slices.ContainsFunc(checks, LimitCheck.mayBeSettled),
	}
}

// checkLimits applies every limit of the plan to an arm of a program.
func (a *Analysis) checkLimits(all Set, pages, baseline results.Pages) []LimitCheck {
	if len(a.Plan.Limits) == 0 {
		return nil
	}
	overview := a.programOverview(all, pages, baseline)
	var checks []LimitCheck
	for _, limit := range a.Plan.Limits {
		check := LimitCheck{Limit: limit, Row: OverviewRow{Measure: a.limitedMeasure(limit)}, worsening: interval.Unknown}
		row, isMeasured := overview.Row(check.Row.Measure)
		if a.Plan.Live != nil && check.Row.Measure == PeakMemory && !IsControl(pages) {
			row = lastingMemoryRow(*a.Plan.Live)
		}
		if isMeasured {
			check.Row = row
			check.worsening, check.allowed = worseningOf(row, limit.Share)
		}
		checks = append(checks, check)
	}
	return checks
}

func (a *Analysis) limitedMeasure(limit results.Limit) Measure {
	metrics := a.Plan.Metrics()
	place := slices.IndexFunc(metrics, func(metric results.Metric) bool { return a.Plan.MetricName(metric) == limit.Figure })
	if place < 0 {
		return PeakMemory
	}
	return Measure{results.Reported, metrics[place]}
}

// worseningOf returns how much worse a figure got, and how much worse that share allows.
func worseningOf(row OverviewRow, share float64) (worsening interval.Estimate, allowed float64) {
	switch {
	case row.IsByDifference() && row.Unit.HigherIsBetter():
		return row.Difference.Times(-1), share * row.Baseline
	case row.IsByDifference():
		return row.Difference, share * row.Baseline
	case row.Unit.HigherIsBetter():
		return row.Ratio, 1 / max(1-share, 0)
	}
	return row.Ratio, 1 + share
}

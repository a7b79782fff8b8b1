package analysis

import (
	"cmp"
	"slices"

	"github.com/pagebench/pagebench/internal/interval"
	"github.com/pagebench/pagebench/report/internal/stats"
	"github.com/pagebench/pagebench/results"
)

// Curve is a sweep: a measure against the working set.
type Curve struct {
	results.Arm
	Measure
	Points   []CurvePoint // by rising working set
	Evidence results.Evidence
}

// CurvePoint is the median of the rounds at one working set.
type CurvePoint struct {
	WorkingSet results.Size
	interval.Estimate
}

func (a *Analysis) traceCurves(all Set) {
	type name struct {
		results.Arm
		Measure
	}
	places := map[name]int{}
	for _, series := range all.List {
		if !series.IsSweep() || len(series.Counted) == 0 || series.WorkingSet == 0 {
			continue
		}
		place, known := places[name{series.Arm, series.Measure}]
		if !known {
			place = len(a.Curves)
			a.Curves = append(a.Curves, Curve{Arm: series.Arm, Measure: series.Measure, Evidence: series.Evidence})
			places[name{series.Arm, series.Measure}] = place
		}
		point := CurvePoint{series.WorkingSet, stats.MedianCI(Values(series.Counted))}
		a.Curves[place].Points = append(a.Curves[place].Points, point)
	}
	for _, curve := range a.Curves {
		slices.SortFunc(curve.Points, func(p, q CurvePoint) int { return cmp.Compare(p.WorkingSet, q.WorkingSet) })
	}
}

// LockFit splits the time of a lock call into a fixed part and a part that grows with the size.
type LockFit struct {
	results.Arm
	FixedMicroseconds interval.Estimate
	MsPerGiB          interval.Estimate
}

// fitLocks fits each round alone: a round is one process, so only rounds are independent.
func (a *Analysis) fitLocks(all Set) {
	const fewestSizes = 3
	for _, arm := range a.Plan.Arms {
		sizes := map[int][]float64{}
		times := map[int][]float64{}
		for _, series := range all.List {
			if series.Arm != arm || series.Measure != (Measure{results.Lock, results.Sweep}) {
				continue
			}
			for _, point := range series.Counted {
				if point.Value > 0 {
					sizes[point.Round] = append(sizes[point.Round], float64(series.WorkingSet)/float64(results.GiB))
					times[point.Round] = append(times[point.Round], point.Value)
				}
			}
		}
		var fixed, growing []float64
		for round, gibibytes := range sizes {
			if len(gibibytes) >= fewestSizes && slices.Min(gibibytes) < slices.Max(gibibytes) {
				intercept, slope := stats.WeightedLine(gibibytes, times[round])
				fixed = append(fixed, intercept)
				growing = append(growing, slope/1000)
			}
		}
		if len(fixed) > 0 {
			a.LockFits = append(a.LockFits, LockFit{arm, stats.MedianCI(fixed), stats.MedianCI(growing)})
		}
	}
}

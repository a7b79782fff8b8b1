package analysis

import (
	"cmp"
	"slices"

	"github.com/pagebench/pagebench/internal/interval"
	"github.com/pagebench/pagebench/report/internal/lists"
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
	swept := lists.Filter(all.List, func(s *Series) bool { return s.IsSweep() && len(s.Counted) > 0 && s.WorkingSet > 0 })
	for _, sweep := range lists.GroupBy(swept, func(s *Series) name { return name{s.Arm, s.Measure} }) {
		curve := Curve{Arm: sweep[0].Arm, Measure: sweep[0].Measure, Evidence: sweep[0].Evidence}
		for _, series := range sweep {
			curve.Points = append(curve.Points, CurvePoint{series.WorkingSet, stats.MedianCI(Values(series.Counted))})
		}
		slices.SortFunc(curve.Points, func(p, q CurvePoint) int { return cmp.Compare(p.WorkingSet, q.WorkingSet) })
		a.Curves = append(a.Curves, curve)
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

package analysis

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/pagebench/pagebench/report/internal/run/decision"
	"github.com/pagebench/pagebench/results"
)

// A count, such as one of stalls, is often 0 and then has no ratio. Such a measure is compared by difference.

// MayBeZero reports whether 0 is a real value of the key. A time of 0 only shows a coarse clock.
func (k Key) MayBeZero() bool { return k.Workload == results.Reported || k.Unit == results.Count }

// HasZero reports whether the series has a real value of 0.
func (s *Series) HasZero() bool { return s.MayBeZero() && slices.Contains(Values(s.Counted), 0) }

// isByDifference reports whether any arm has a 0 for the measure. All arms are then compared in the same way.
func (all Set) isByDifference(measure Measure) bool {
	return slices.ContainsFunc(all.List, func(series *Series) bool { return series.Measure == measure && series.HasZero() })
}

// modelFor returns the model in which a measure is compared with that baseline.
func (a *Analysis) modelFor(all Set, measure Measure, baseline results.Pages) decision.Model {
	model := a.model()
	if !all.isByDifference(measure) {
		return model
	}
	var ofBaseline, largest float64
	sign := 1.0
	for _, series := range all.List {
		if series.Measure != measure || len(series.Counted) == 0 {
			continue
		}
		mean := stat.Mean(Values(series.Counted), nil)
		largest = max(largest, mean)
		if series.Pages == baseline {
			ofBaseline = mean
		}
		if series.Unit.HigherIsBetter() {
			sign = -1
		}
	}
	model.Scale = sign * cmp.Or(ofBaseline, largest, 1)
	return model
}

package analysis

import (
	"cmp"
	"slices"

	"github.com/pagebench/pagebench/report/internal/lists"
	"github.com/pagebench/pagebench/report/internal/stats"
	"github.com/pagebench/pagebench/results"
)

// Measure is one of a workload's figures.
type Measure struct {
	Workload results.Workload
	Metric   results.Metric
}

// TimeOf returns a workload's main measure.
func TimeOf(workload results.Workload) Measure { return Measure{workload, results.Time} }

// Name is the workload, with the metric unless that is the main one.
func (m Measure) Name() string {
	if m.Metric == results.Time {
		return string(m.Workload)
	}
	return string(m.Workload) + " " + string(m.Metric)
}

// IsSweep reports whether the measure is taken at many working sets, which are plotted, not judged.
func (m Measure) IsSweep() bool { return m.sweepsTLB() || m.Metric == results.Sweep }

func (m Measure) sweepsTLB() bool { return m.Workload == results.TLB || m.Workload == results.ITLB }

// IsFault reports whether it is the latency of single faults. One fault brings in a whole page,
// so a ratio between page sizes would compare different amounts of work.
func (m Measure) IsFault() bool {
	return m.Metric == results.FaultMedian || m.Metric == results.FaultP99 || m.Metric == results.FaultMax
}

// Key names what is measured again in each round.
type Key struct {
	results.Arm
	Measure
	WorkingSet results.Size
	Unit       results.Unit
}

// IsJudged reports whether the key is a time. Amounts, counts and worst steps get a ratio and no verdict.
func (k Key) IsJudged() bool {
	amounts := []results.Unit{results.Bytes, results.WalksPerAccess, results.Count, results.Figure}
	return !k.IsSweep() && !k.IsFault() && !k.Workload.IsJitter() && !slices.Contains(amounts, k.Unit)
}

// Point is one round's sample.
type Point struct {
	Round           int
	Value, Obtained float64
	MeasuredAs      results.Pages // the arm whose sample this repeats, if it had no process of its own
}

// Series is the samples of one key, in the order of the rounds.
type Series struct {
	Key
	Counted  []Point // those that obtained their pages
	Missed   []Point
	Evidence results.Evidence
	Caveat   string
}

// Set is every series of a run.
type Set struct {
	List  []*Series // in the order of the plan's arms, then as measured
	ByKey map[Key]*Series
	// Refuted holds the arms of a program whose policy failed a proof.
	Refuted map[results.Arm]bool
}

// Collect sorts a run's samples into series.
func Collect(run *results.Run) Set {
	set := Set{ByKey: map[Key]*Series{}, Refuted: run.Refuted()}
	trials := slices.Clone(run.Trials)
	slices.SortStableFunc(trials, func(a, b results.Trial) int { return cmp.Compare(a.Round, b.Round) })
	byArm := map[results.Arm][]*Series{}
	for _, trial := range trials {
		for _, sample := range trial.Samples {
			key := Key{trial.Arm, Measure{sample.Workload, sample.Metric}, sample.WorkingSetBytes, sample.Unit}
			series := set.ByKey[key]
			if series == nil {
				series = &Series{Key: key, Evidence: sample.Evidence}
				set.ByKey[key] = series
				byArm[trial.Arm] = append(byArm[trial.Arm], series)
			}
			series.Caveat = cmp.Or(series.Caveat, sample.Caveat)
			point := Point{Round: trial.Round, Value: sample.Value, Obtained: sample.Obtained, MeasuredAs: trial.MeasuredAs}
			if trial.Counts(sample.Obtained) && !set.Refuted[trial.Arm] {
				series.Counted = append(series.Counted, point)
			} else {
				series.Missed = append(series.Missed, point)
			}
		}
	}
	for _, arm := range run.Plan.Arms {
		set.List = append(set.List, byArm[arm]...)
		delete(byArm, arm)
	}
	return set
}

// Values returns the points' values.
func Values(points []Point) []float64 {
	values := make([]float64, len(points))
	for i, point := range points {
		values[i] = point.Value
	}
	return values
}

func (s *Series) figure() Figure {
	points := s.Counted
	if len(points) == 0 {
		points = s.Missed
	}
	values := Values(points)
	shares := make([]float64, len(points))
	for i, point := range points {
		shares[i] = point.Obtained
	}
	worst := slices.Max(values)
	if s.Unit.HigherIsBetter() {
		worst = slices.Min(values)
	}
	return Figure{
		Key: s.Key, Median: stats.MedianCI(values), Worst: worst, Rounds: len(points),
		Counted: len(s.Counted) > 0, Obtained: stats.Median(shares), Evidence: s.Evidence, Caveat: s.Caveat,
		MeasuredAs: s.measuredAs(),
	}
}

// measuredAs names the arm whose samples this series repeats in some rounds, or is empty.
func (s *Series) measuredAs() results.Pages {
	repeated, _ := lists.Find(s.Counted, func(point Point) bool { return point.MeasuredAs != "" })
	return repeated.MeasuredAs
}

// Paired returns the values of the rounds in which both series count, and are above zero unless zero is a real value.
// A round in which one only repeats the other is left out: it would show a ratio of 1 without noise.
func Paired(first, second *Series) (x, y []float64) {
	for i, j := 0, 0; i < len(first.Counted) && j < len(second.Counted); {
		a := first.Counted[i]
		b := second.Counted[j]
		repeated := a.MeasuredAs == second.Pages || b.MeasuredAs == first.Pages
		if a.Round == b.Round && !repeated && (first.MayBeZero() || a.Value > 0 && b.Value > 0) {
			x = append(x, a.Value)
			y = append(y, b.Value)
		}
		if a.Round <= b.Round {
			i++
		}
		if b.Round <= a.Round {
			j++
		}
	}
	return x, y
}

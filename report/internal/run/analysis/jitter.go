package analysis

import (
	"cmp"
	"maps"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pagebench/pagebench/internal/interval"
	"github.com/pagebench/pagebench/report/internal/finding"
	"github.com/pagebench/pagebench/report/internal/lists"
	"github.com/pagebench/pagebench/report/internal/stats"
	"github.com/pagebench/pagebench/results"
)

// FaultsNotCountedCode is the code of the finding that the loops have no count of faults.
const FaultsNotCountedCode finding.Code = "faults-not-counted"

// Jitter sums up the trials of one jitter workload on one page size, over some regions.
type Jitter struct {
	Workload results.Workload
	Pages    results.Pages
	Regions  []results.Region
	Bytes    results.Size // that the loop wrote to
	// Faults has each trial's count. It is empty where the system does not count them.
	Faults          []float64
	Memory, Control Loop
	// ExtraStalls is how many more stalls in a second the loop had than its control. The trial is the unit.
	ExtraStalls interval.Estimate
	Trials      int

	extraStalls []float64
}

// Loop adds up the steps of many trials.
type Loop struct {
	Seconds, Stalls, WorstMicroseconds float64
	tail                               map[uint64]uint64
}

// StallsPerSecond is their mean rate.
func (l Loop) StallsPerSecond() float64 { return l.Stalls / l.Seconds }

// Tail lists the steps that took at least each time.
func (l Loop) Tail() (points []results.TailPoint) {
	for _, nanoseconds := range slices.Sorted(maps.Keys(l.tail)) {
		points = append(points, results.TailPoint{Nanoseconds: nanoseconds, Steps: l.tail[nanoseconds]})
	}
	return points
}

func (l *Loop) add(steps results.Steps, stalls, worst float64) {
	l.Seconds += steps.Seconds
	l.Stalls += stalls
	l.WorstMicroseconds = max(l.WorstMicroseconds, worst)
	if l.tail == nil {
		l.tail = map[uint64]uint64{}
	}
	for _, point := range steps.Tail {
		l.tail[point.Nanoseconds] += point.Steps
	}
}

// FaultsInAll is the sum over the trials.
func (j Jitter) FaultsInAll() float64 { return floats.Sum(j.Faults) }

// IsAboutLocking reports whether the run has locks to tell of, and nothing that decides between page sizes.
func (a *Analysis) IsAboutLocking() bool {
	return !a.IsProgram() && len(a.DecidingWorkloads()) == 0 &&
		slices.ContainsFunc(a.Plan.Workloads, results.Workload.IsAboutLocking)
}

// describeJitter pools the private regions, which the kernel treats alike. Shared memory and files fault for other reasons.
func (a *Analysis) describeJitter(run *results.Run) {
	for _, trial := range run.Trials {
		if trial.Jitter == nil {
			continue
		}
		a.addJitter(trial)
	}
	slices.SortStableFunc(a.Jitters, func(x, y Jitter) int {
		return cmp.Or(
			cmp.Compare(slices.Index(a.Plan.Workloads, x.Workload), slices.Index(a.Plan.Workloads, y.Workload)),
			cmp.Compare(a.placeOf(x), a.placeOf(y)),
		)
	})
	for i := range a.Jitters {
		jitter := &a.Jitters[i]
		slices.Sort(jitter.Regions)
		jitter.ExtraStalls = stats.MeanCI(jitter.extraStalls)
		if jitter.Trials < stats.MinSamples {
			jitter.ExtraStalls = interval.Point(jitter.ExtraStalls.Value)
		}
	}
	if len(a.Jitters) > 0 && len(a.Jitters[0].Faults) == 0 {
		a.find(finding.Plain(FaultsNotCountedCode,
			"This system keeps no full count of a thread's page faults, so they show only as long steps."))
	}
}

// placeOf is that of the first arm that a row is about.
func (a *Analysis) placeOf(jitter Jitter) int {
	return slices.IndexFunc(a.Plan.Arms, func(arm results.Arm) bool {
		return arm.Pages == jitter.Pages && slices.Contains(jitter.Regions, arm.Region)
	})
}

func (a *Analysis) addJitter(trial results.Trial) {
	values := map[results.Metric]float64{}
	var first results.Sample
	for _, sample := range trial.Samples {
		if sample.Workload.IsJitter() {
			values[sample.Metric] = sample.Value
			first = sample
		}
	}
	if len(values) == 0 || !trial.Counts(first.Obtained) || trial.Jitter.Memory.Seconds <= 0 ||
		trial.Jitter.Control.Seconds <= 0 {
		return
	}
	place := slices.IndexFunc(a.Jitters, func(j Jitter) bool {
		isAlike := j.Regions[0] == trial.Region || IsPrivate(j.Regions[0]) && IsPrivate(trial.Region)
		return j.Workload == first.Workload && j.Pages == trial.Pages && j.Bytes == first.WorkingSetBytes && isAlike
	})
	if place < 0 {
		place = len(a.Jitters)
		a.Jitters = append(a.Jitters, Jitter{Workload: first.Workload, Pages: trial.Pages, Bytes: first.WorkingSetBytes})
	}
	jitter := &a.Jitters[place]
	jitter.Regions = lists.AppendNew(jitter.Regions, trial.Region)
	if faults, isCounted := values[results.LoopFaults]; isCounted {
		jitter.Faults = append(jitter.Faults, faults)
	}
	steps := trial.Jitter
	jitter.Trials++
	jitter.Memory.add(steps.Memory, values[results.Stalls], values[results.Worst])
	jitter.Control.add(steps.Control, values[results.ControlStalls], values[results.ControlWorst])
	extra := values[results.Stalls]/steps.Memory.Seconds - values[results.ControlStalls]/steps.Control.Seconds
	jitter.extraStalls = append(jitter.extraStalls, extra)
	if moves := steps.Meanwhile; moves != nil && trial.MeasuredAs == "" {
		a.HostPageMoves = cmp.Or(a.HostPageMoves, new(results.PageMoves))
		a.HostPageMoves.Compacted += moves.Compacted
		a.HostPageMoves.Migrated += moves.Migrated
		a.HostPageMoves.Sampled += moves.Sampled
		a.HostPageMoves.Collapsed += moves.Collapsed
	}
}

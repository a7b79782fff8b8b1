package experiment

import (
	"math"
	"strconv"

	"github.com/pagebench/pagebench/bench/internal/supervise"
	"github.com/pagebench/pagebench/results"
)

// TimedWorkloads lists what each timed run records.
func (d Design) TimedWorkloads() []results.Workload {
	var workloads []results.Workload
	if len(d.Metrics) > 0 {
		workloads = append(workloads, results.Reported)
	}
	workloads = append(workloads, results.Wall, results.CPU)
	if d.Host.IsLinux() { // Elsewhere the count of faults leaves out those that fill anonymous pages.
		workloads = append(workloads, results.Faults)
	}
	return workloads
}

// time makes one timed run. Watching would slow it, so it is credited with the share of its
// arm's proof, unless its page faults or its peak show that the policy lapsed.
func (e *Experiment) time(arm *armState, round int) (results.Trial, error) {
	result, err := e.run(arm, e.jobFor(arm))
	if err != nil {
		return results.Trial{}, err
	}
	trial := results.Trial{Round: round, Arm: arm.Name, Workloads: e.TimedWorkloads()}
	var obtained float64
	if !e.lapsed(arm, result.Outcome) {
		obtained = arm.share(arm.proof.Observed)
		trial.Effect = arm.effect
	}
	evidence := results.FaultCount
	if !e.Host.IsLinux() {
		evidence = results.Xmap // Only the proofs speak for it.
	}
	add := func(workload results.Workload, metric results.Metric, value float64, unit results.Unit) {
		trial.Samples = append(trial.Samples, results.Sample{
			Workload: workload, Metric: metric, Value: value, Unit: unit, Obtained: obtained, Evidence: evidence,
		})
	}
	for i, value := range result.Metrics {
		switch {
		case i > 0:
			add(results.Reported, results.Metric(strconv.Itoa(i+1)), value, results.Figure)
		case e.HigherIsBetter:
			add(results.Reported, results.Time, value, results.Score)
		default:
			add(results.Reported, results.Time, value, results.Cost)
		}
	}
	add(results.Wall, results.Time, result.Wall.Seconds(), results.Seconds)
	add(results.CPU, results.Time, math.Max(0, result.CPU.Seconds()), results.Seconds)
	if e.Host.IsLinux() {
		add(results.Faults, results.Total, float64(result.Faults), results.Count)
	}
	return trial, nil
}

// lapsed reports whether a timed run cannot have had the large pages of its proof.
func (e *Experiment) lapsed(arm *armState, timed supervise.Outcome) bool {
	base := e.Host.BasePageBytes
	if arm.pageBytes() <= base {
		return false
	}
	if arm.Collapse {
		return timed.CollapsedBytes < arm.proof.CollapsedBytes/2
	}
	// Sparse memory faults as often on any pages, but it grows on large ones. So a run that stayed
	// nearer to the baseline's peak than to the proof's did not have them.
	usualPeak := e.baseline.proof.Peak
	if arm.proof.Peak > 4*usualPeak && usualPeak > 0 && timed.Peak < (arm.proof.Peak+usualPeak)/2 {
		return true
	}
	// Dense memory takes one more fault for each base page if it loses its large pages.
	// The limit is half of those faults, beyond a tenth for noise.
	faultsSaved := arm.share(arm.proof.Observed) * float64(arm.proof.Observed.LargestBytes/base)
	return faultsSaved > 0 && float64(timed.Faults) > 1.1*float64(arm.proof.Faults)+faultsSaved/2
}

package experiment

import (
	"math"
	"strconv"
	"time"

	"github.com/pagebench/pagebench/bench/internal/supervise"
	"github.com/pagebench/pagebench/results"
)

// commandWorkloads lists what timeSamples records.
func (d Design) commandWorkloads() []results.Workload {
	if len(d.Metrics) > 0 {
		return []results.Workload{results.Reported, results.Wall, results.CPU}
	}
	return []results.Workload{results.Wall, results.CPU}
}

// TimedWorkloads lists what each timed run records.
func (d Design) TimedWorkloads() []results.Workload {
	workloads := d.commandWorkloads()
	if d.Server != nil {
		return append(workloads, d.serverWorkloads()...)
	}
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
	if !result.CopiesLapsed && !e.lapsed(arm, result.Outcome) {
		obtained = arm.share(arm.proof.Observed)
		trial.Effect = arm.effect
	}
	evidence := results.FaultCount
	if !e.Host.IsLinux() {
		evidence = results.Xmap // Only the proofs speak for it.
	}
	trial.Samples = e.timeSamples(result.Metrics, result.Wall, result.CPU)
	if e.Host.IsLinux() {
		faults := results.Sample{Workload: results.Faults, Metric: results.Total, Value: float64(result.Faults),
			Unit: results.Count}
		trial.Samples = append(trial.Samples, faults)
	}
	vouchFor(trial.Samples, obtained, evidence)
	return trial, nil
}

func secondsOf(workload results.Workload, took time.Duration) results.Sample {
	return results.Sample{Workload: workload, Metric: results.Time, Value: math.Max(0, took.Seconds()), Unit: results.Seconds}
}

// timeSamples has the metrics and the two times of one run of the command.
func (d Design) timeSamples(metrics []float64, wall, cpu time.Duration) (samples []results.Sample) {
	for i, value := range metrics {
		sample := results.Sample{Workload: results.Reported, Metric: results.Time, Value: value, Unit: results.Cost}
		if i > 0 {
			sample.Metric = results.Metric(strconv.Itoa(i + 1))
			sample.Unit = results.Figure
		} else if d.HigherIsBetter {
			sample.Unit = results.Score
		}
		samples = append(samples, sample)
	}
	return append(samples, secondsOf(results.Wall, wall), secondsOf(results.CPU, cpu))
}

// vouchFor says of each sample which share of the memory was on the arm's pages, and how that is known.
func vouchFor(samples []results.Sample, obtained float64, evidence results.Evidence) {
	for i := range samples {
		samples[i].Obtained = obtained
		samples[i].Evidence = evidence
	}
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

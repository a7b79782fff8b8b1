package experiment

import (
	"math"
	"strconv"
	"time"

	"github.com/pagebench/pagebench/results"
)

// commandWorkloads lists what timeSamples records.
func (d Design) commandWorkloads() []results.Workload {
	if len(d.Metrics) > 0 {
		return []results.Workload{results.Reported, results.Wall, results.CPU}
	}
	return []results.Workload{results.Wall, results.CPU}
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

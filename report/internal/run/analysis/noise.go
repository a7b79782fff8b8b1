package analysis

import (
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/pagebench/pagebench/internal/interval"
	"github.com/pagebench/pagebench/report/internal/run/finding"
	"github.com/pagebench/pagebench/report/internal/stats"
	"github.com/pagebench/pagebench/results"
)

// Noise is what may have disturbed a run. A figure that is not known is NaN.
type Noise struct {
	Stolen      float64 // the share of the time
	Preemptions float64 // in a second
	// Drift is the last round's times over the first's, from a line through all of them.
	Drift       interval.Estimate
	ClockStepNs int64
	Shortage    *results.Shortage // over all trials; nil if it was not counted
}

func (a *Analysis) checkNoise(run *results.Run, all Set) {
	var seconds, running, stolen, preemptions float64
	var clockSteps []float64
	for _, trial := range run.Trials {
		if noise := trial.Noise; noise != nil {
			seconds += noise.Seconds
			running += noise.CPUSeconds
			stolen += noise.StolenSeconds
			preemptions += float64(noise.Preemptions)
			clockSteps = append(clockSteps, float64(noise.ClockStepNs))
		}
	}
	a.Noise = Noise{Stolen: stolen / seconds, Preemptions: preemptions / seconds, Drift: drift(all)}
	if len(clockSteps) > 0 {
		a.Noise.ClockStepNs = int64(stats.Median(clockSteps))
	}
	if a.Host.Emulated {
		return
	}
	const (
		leastSeconds    = 1   // Stolen time is counted in hundredths of a second, so a shorter run cannot show it.
		mostPreemptions = 150 // in a second; about what one competing process causes
		leastRunning    = 0.85
		mostClockStepNs = 500
	)
	if seconds > leastSeconds && a.Noise.Stolen > finding.MostStolen {
		a.find(finding.StolenTime)
	}
	// A trial's own runtime interrupts it often but briefly, so switches count only if they cost it time.
	if seconds > leastSeconds && a.Noise.Preemptions > mostPreemptions && running < leastRunning*seconds {
		a.find(finding.Preempted)
	}
	steady := interval.Within(finding.MostDrift)
	if a.Noise.Drift.Low > steady.High || a.Noise.Drift.High < steady.Low {
		a.find(finding.Drifted)
	}
	if a.Noise.ClockStepNs > mostClockStepNs {
		a.find(finding.CoarseClock)
	}
}

// drift estimates how the host's speed changed over the run. For each round it takes the median, over
// all times, of the logarithm of the time over its own median. It fits a straight line to those by
// least squares, and gives the slope Student's interval, which assumes independent residuals.
func drift(all Set) interval.Estimate {
	departures := map[int][]float64{}
	for _, series := range all.List {
		if !series.IsJudged() || len(series.Counted) == 0 || slices.Contains(Values(series.Counted), 0) {
			continue
		}
		median := stats.Median(Values(series.Counted))
		for _, point := range series.Counted {
			departure := math.Log(point.Value / median)
			if series.Unit.HigherIsBetter() {
				departure = -departure
			}
			departures[point.Round] = append(departures[point.Round], departure)
		}
	}
	if len(departures) < stats.MinSamples {
		return interval.Unknown
	}
	var x, y, residuals []float64
	for _, round := range slices.Sorted(maps.Keys(departures)) {
		x = append(x, float64(round))
		y = append(y, stats.Median(departures[round]))
	}
	intercept, slope := stat.LinearRegression(x, y, nil, false)
	for i := range x {
		residuals = append(residuals, y[i]-intercept-slope*x[i])
	}
	freedom := float64(len(x) - 2)
	standardError := math.Sqrt(stat.Variance(residuals, nil) / stat.Variance(x, nil) / freedom)
	return stats.TInterval(slope, standardError, freedom).Map(func(perRound float64) float64 {
		return math.Exp(perRound * (x[len(x)-1] - x[0]))
	})
}

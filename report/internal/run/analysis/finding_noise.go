package analysis

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/pagebench/pagebench/internal/interval"
	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/report/internal/finding"
	"github.com/pagebench/pagebench/report/internal/stats"
	"github.com/pagebench/pagebench/results"
)

// NoisyCode is the code of this finding.
const NoisyCode finding.Code = "noisy"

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
	const (
		leastSeconds    = 1   // Stolen time is counted in hundredths of a second, so a shorter run cannot show it.
		mostPreemptions = 150 // in a second; about what one competing process causes
		leastRunning    = 0.85
		mostClockStepNs = 500
	)
	if seconds > leastSeconds && a.Noise.Stolen > mostStolen {
		a.findInTimings(stolenTime)
	}
	// A trial's own runtime interrupts it often but briefly, so switches count only if they cost it time.
	if seconds > leastSeconds && a.Noise.Preemptions > mostPreemptions && running < leastRunning*seconds {
		a.findInTimings(preempted)
	}
	steady := interval.Within(mostDrift)
	if a.Noise.Drift.Low > steady.High || a.Noise.Drift.High < steady.Low {
		a.findInTimings(drifted)
	}
	if a.Noise.ClockStepNs > mostClockStepNs {
		a.findInTimings(coarseClock)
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

// noisy is something that disturbed a run.
type noisy int

// The disturbances.
const (
	stolenTime noisy = iota
	preempted
	drifted
	coarseClock
)

// The shares from which stolen time and drift are reported.
const (
	mostStolen = 0.05
	mostDrift  = 0.1
)

func (noisy) Code() finding.Code       { return NoisyCode }
func (noisy) Urgency() finding.Urgency { return finding.Noise }

func (f noisy) String() string {
	switch f {
	case stolenTime:
		return fmt.Sprintf("The hypervisor ran others for over %s of the time, which widens every interval; "+
			"try a quieter hour or a dedicated host.", words.Percent(mostStolen))
	case preempted:
		return "Other processes kept taking the processor; stop them, or choose another with --cpu."
	case drifted:
		return fmt.Sprintf("The host's speed drifted by over %s during the run. "+
			"Ratios are paired by round and allow for that; medians do not.", words.Percent(mostDrift))
	}
	return "The clock is too coarse for single faults and short locks; see the kernel's current_clocksource."
}

package analysis

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/pagebench/pagebench/report/internal/stats"
	"github.com/pagebench/pagebench/report/internal/words"
	"github.com/pagebench/pagebench/results"
)

// Noisy is the finding that something disturbed the run.
const Noisy Code = "noisy"

// Noise is what may have disturbed a run. A figure that is not known is NaN.
type Noise struct {
	Stolen      float64 // the share of the time
	Preemptions float64 // in a second
	// Drift is the last round's times over the first's, from a line through all of them.
	Drift       stats.Estimate
	ClockStepNs int64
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
		a.Noise.ClockStepNs = int64(stats.Middle(clockSteps))
	}
	if a.Host.Emulated {
		return
	}
	const enoughSeconds = 1 // Steal is counted in hundredths of a second.
	// A trial's own runtime interrupts it often but briefly, so switches count only if they cost it time.
	crowded := a.Noise.Preemptions > 150 && running < 0.85*seconds
	for _, check := range []struct {
		disturbed bool
		text      string
	}{
		{seconds > enoughSeconds && a.Noise.Stolen > 0.05, "The hypervisor ran others for over 5% of the time, which widens every interval; try a quieter hour or a dedicated host."},
		{seconds > enoughSeconds && crowded, "Other processes kept taking the processor; stop them, or choose another with --cpu."},
		{a.Noise.Drift.Low > 1.1 || a.Noise.Drift.High < 1/1.1, "The host's speed drifted by over 10% during the run. Ratios are paired by round and allow for that; medians do not."},
		{a.Noise.ClockStepNs > 500, "The clock is too coarse for single faults and short locks; see the kernel's current_clocksource."},
	} {
		if check.disturbed {
			a.find(Noisy, check.text)
		}
	}
}

// drift fits a line to each round's typical departure from the medians.
func drift(all Set) stats.Estimate {
	departures := map[int][]float64{}
	for _, series := range all.List {
		if !series.IsJudged() || len(series.Counted) == 0 {
			continue
		}
		median := stats.Middle(Values(series.Counted))
		for _, point := range series.Counted {
			if point.Value > 0 && median > 0 {
				departures[point.Round] = append(departures[point.Round], math.Log(point.Value/median))
			}
		}
	}
	if len(departures) < stats.MinSamples {
		return stats.Unknown
	}
	var x, y, residuals []float64
	for _, round := range slices.Sorted(maps.Keys(departures)) {
		x = append(x, float64(round))
		y = append(y, stats.Middle(departures[round]))
	}
	intercept, slope := stat.LinearRegression(x, y, nil, false)
	for i := range x {
		residuals = append(residuals, y[i]-intercept-slope*x[i])
	}
	freedom := float64(len(x) - 2)
	standardError := math.Sqrt(stat.Variance(residuals, nil) / stat.Variance(x, nil) / freedom)
	return stats.Around(slope, standardError, freedom).Map(func(perRound float64) float64 {
		return math.Exp(perRound * (x[len(x)-1] - x[0]))
	})
}

// String lists what is known, or is empty.
func (n Noise) String() string {
	var parts []string
	if !math.IsNaN(n.Stolen) {
		parts = append(parts, fmt.Sprintf("%.1f%% of the time stolen, %.0f involuntary switches a second, a clock step of %d ns", 100*n.Stolen, n.Preemptions, n.ClockStepNs))
	}
	if n.Drift.Bounded() {
		parts = append(parts, "the last round took "+words.Times(n.Drift)+" as long as the first")
	}
	return strings.Join(parts, "; ")
}

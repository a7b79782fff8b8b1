package decision

import (
	"math"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/pagebench/pagebench/internal/interval"
	"github.com/pagebench/pagebench/report/internal/stats"
	"github.com/pagebench/pagebench/results"
)

// Cell is one workload on one region.
type Cell struct {
	Region   results.Region
	Workload results.Workload
}

// Costs holds the natural logarithm of each cell's time in each round, from the first.
// A round in which the cell has no verified sample holds NaN.
type Costs map[Cell][]float64

// LogRatios returns one value for each round: the mean, over the cells that both sides have in
// that round, of the logarithm of own's cost over other's. A round without such a cell holds NaN.
func LogRatios(own, other Costs, regions []results.Region, workloads []results.Workload) []float64 {
	var sums, counts []float64
	for _, region := range regions {
		for _, workload := range workloads {
			cell := Cell{region, workload}
			x, y := own[cell], other[cell]
			for round := range min(len(x), len(y)) {
				if round == len(sums) {
					sums = append(sums, 0)
					counts = append(counts, 0)
				}
				difference := x[round] - y[round]
				if !math.IsNaN(difference) {
					sums[round] += difference
					counts[round]++
				}
			}
		}
	}
	for round := range sums {
		sums[round] /= counts[round]
	}
	return sums
}

// Model says how much a ratio moves from run to run, beyond what the rounds of one run show.
//
// The log ratio of round r is taken to be
//
//	y[r] = truth + drift + noise[r]
//
// The noise is independent from round to round, with a standard deviation s that the rounds show.
// The drift is drawn once for the whole run, from the state of the host and the physical pages that
// it hands out, so no number of rounds averages it away, and one run cannot measure it. Its standard
// deviation is assumed to be min(driftPerNoise·s, MostDrift): a quiet host drifts little.
//
// The mean of n rounds then has the variance s²/n + drift². Intervals and tests use Student's
// distribution, with Satterthwaite's (1946) degrees of freedom and the drift taken as known.
type Model struct {
	MostDrift float64
	// Scale is set for a figure that is sometimes 0, and so has no logarithm. Its costs are then the values
	// over Scale. That is about the baseline's mean, so a small difference of costs still reads as a share.
	// It is negative if higher is better.
	Scale float64
}

// The models of runs that state no drift: older ones whose trials got varied physical pages, and all others.
// At 64M, the ratios of whole runs on a shared virtual machine scatter by about 1.7%.
var (
	VariedPages = Model{MostDrift: 0.01}
	ReusedPages = Model{MostDrift: 0.02}
)

// driftPerNoise is the drift's standard deviation over the noise's. On two virtual machines,
// runs whose trials reused their physical pages gave about this much.
const driftPerNoise = 0.5

// Estimate is a mean log ratio with its uncertainty.
type Estimate struct {
	Rounds int
	mean   float64
	noise  float64 // the standard deviation of one round; NaN with fewer than two
	drift  float64
	scale  float64
}

// Estimate sums up the log ratios of the rounds, leaving out those that are NaN.
func (m Model) Estimate(logRatios []float64) Estimate {
	var values []float64
	for _, value := range logRatios {
		if !math.IsNaN(value) {
			values = append(values, value)
		}
	}
	if len(values) == 0 {
		return Estimate{mean: math.NaN(), noise: math.NaN(), scale: m.Scale}
	}
	mean, noise := stat.MeanStdDev(values, nil)
	return Estimate{Rounds: len(values), mean: mean, noise: noise, drift: min(driftPerNoise*noise, m.MostDrift), scale: m.Scale}
}

// roundsError is the part of the standard error that more rounds would reduce.
func (e Estimate) roundsError() float64 { return e.noise / math.Sqrt(float64(e.Rounds)) }

func (e Estimate) standardError() float64 { return math.Hypot(e.roundsError(), e.drift) }

func (e Estimate) degreesOfFreedom() float64 {
	ofRounds := float64(e.Rounds - 1)
	if e.noise == 0 {
		return ofRounds
	}
	return ofRounds * math.Pow(e.standardError()/e.roundsError(), 4)
}

// Change returns the ratio of the costs with its 95% range, or a difference if the model has a scale.
// An answer needs stats.MinSamples rounds, so it has no range with fewer.
func (e Estimate) Change() interval.Change { return e.change(stats.MinSamples) }

// RoughChange is [Estimate.Change] for a figure that only describes. It has a range from two rounds on.
func (e Estimate) RoughChange() interval.Change { return e.change(2) }

func (e Estimate) change(fewestRounds int) interval.Change {
	mean := interval.Point(e.mean)
	if e.Rounds >= fewestRounds {
		mean = stats.TInterval(e.mean, e.standardError(), e.degreesOfFreedom())
	}
	if e.scale != 0 {
		return interval.ByDifference(mean.Times(e.scale))
	}
	return interval.ByRatio(mean.Map(math.Exp))
}

// Ratio returns the ratio of [Estimate.Change].
func (e Estimate) Ratio() interval.Estimate { return e.Change().Ratio }

// shownBelow reports whether the true ratio is below the limit, at the significance level alpha.
func (e Estimate) shownBelow(limit, alpha float64) bool {
	return e.shown(math.Log(limit)-e.mean, alpha)
}

// shownAbove reports whether the true ratio is above the limit, at the significance level alpha.
func (e Estimate) shownAbove(limit, alpha float64) bool {
	return e.shown(e.mean-math.Log(limit), alpha)
}

func (e Estimate) shown(excess, alpha float64) bool {
	return e.Rounds >= stats.MinSamples && stats.TTestP(excess, e.standardError(), e.degreesOfFreedom()) <= alpha
}

// ShowsGain reports whether the whole 95% range lies at a gain of more than LeastGain.
// That describes one estimate. A recommendation must pass a stricter test.
func (e Estimate) ShowsGain() bool { return e.shownBelow(1-LeastGain, rangeTail) }

// showsLoss reports whether the whole 95% range lies at a loss of more than LeastGain.
func (e Estimate) showsLoss() bool { return e.shownAbove(1+LeastGain, rangeTail) }

// withRounds returns what the estimate would be after that many rounds, if they were like those so far.
func (e Estimate) withRounds(rounds int) Estimate {
	e.Rounds = rounds
	return e
}

// RoundsToShow returns about how many rounds like these would make a gap between log ratios significant at the one-sided
// level alpha: (z·noise)²/(gap² - (z·drift)²), and z²/2 more for the tails of Student's distribution.
// It is infinite if the drift alone is too large.
func (e Estimate) RoundsToShow(gap, alpha float64) float64 {
	z := distuv.UnitNormal.Quantile(1 - alpha)
	if gap <= z*e.drift {
		return math.Inf(1)
	}
	return z*z*e.noise*e.noise/(gap*gap-z*z*e.drift*e.drift) + z*z/2
}

// Package stats has the estimators and tests that gonum lacks, built on its distributions.
// No function changes its arguments.
package stats

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// tail is the chance that a 95% interval leaves on each side.
const tail = 0.025

// MinSamples is the fewest samples that give a 95% interval without assuming a distribution.
const MinSamples = 6

// Estimate is a value with its 95% interval. The bounds are NaN where there is no interval.
type Estimate struct{ Value, Low, High float64 }

// Unknown stands for an estimate that could not be made.
var Unknown = Estimate{math.NaN(), math.NaN(), math.NaN()}

// Bounded reports whether there is an interval.
func (e Estimate) Bounded() bool { return !math.IsNaN(e.Low) }

// Map applies a rising function to the value and both bounds.
func (e Estimate) Map(f func(float64) float64) Estimate {
	return Estimate{f(e.Value), f(e.Low), f(e.High)}
}

// Inverse returns the reciprocal of a ratio.
func (e Estimate) Inverse() Estimate { return Estimate{1 / e.Value, 1 / e.High, 1 / e.Low} }

func sorted(values []float64) []float64 { return slices.Sorted(slices.Values(values)) }

// Middle returns the usual median, which none of gonum's quantiles is. It needs one value.
func Middle(values []float64) float64 { return middleOfSorted(sorted(values)) }

func middleOfSorted(x []float64) float64 { return (x[(len(x)-1)/2] + x[len(x)/2]) / 2 }

// Median estimates the median, with the interval between two order statistics. It assumes only
// independent samples, and has no interval below MinSamples.
func Median(values []float64) Estimate {
	x := sorted(values)
	n := len(values)
	estimate := Estimate{middleOfSorted(x), math.NaN(), math.NaN()}
	below := distuv.Binomial{N: float64(n), P: 0.5}
	// The rank lies near n/2 - sqrt(n); starting just under that keeps long series quick.
	for rank := max(0, n/2-int(math.Sqrt(float64(n)))-3); below.CDF(float64(rank)) <= tail; rank++ {
		estimate.Low = x[rank]
		estimate.High = x[n-1-rank]
	}
	return estimate
}

// Mean estimates the mean, with Student's interval from two values on.
func Mean(values []float64) Estimate {
	if len(values) < 2 {
		return Estimate{values[0], math.NaN(), math.NaN()}
	}
	mean, deviation := stat.MeanStdDev(values, nil)
	n := float64(len(values))
	return Around(mean, deviation/math.Sqrt(n), n-1)
}

// Around gives a value Student's interval, from its standard error and degrees of freedom.
func Around(value, standardError, freedom float64) Estimate {
	half := StudentsT(freedom).Quantile(1-tail) * standardError
	return Estimate{value, value - half, value + half}
}

// StudentsT returns the standard distribution with that many degrees of freedom.
func StudentsT(freedom float64) distuv.StudentsT { return distuv.StudentsT{Sigma: 1, Nu: freedom} }

// Shift estimates the centre of paired differences: the median of their pairwise means, with the
// interval of Wilcoxon's signed-rank test (Hodges and Lehmann, 1963). Below MinSamples it is Mean.
func Shift(differences []float64) Estimate {
	n := len(differences)
	if n < MinSamples {
		return Mean(differences)
	}
	x := sorted(differences)
	count := n * (n + 1) / 2
	outside := signedRankCritical(n)
	return Estimate{
		Value: (pairwiseMean(x, (count+1)/2) + pairwiseMean(x, count/2+1)) / 2,
		Low:   pairwiseMean(x, outside+1),
		High:  pairwiseMean(x, count-outside),
	}
}

// pairwiseMean returns the rank-th smallest (x[i]+x[j])/2 with i <= j. It bisects on the value,
// since a list of the means would grow with the square of the rounds.
func pairwiseMean(x []float64, rank int) float64 {
	low := x[0]
	high := x[len(x)-1]
	for low < high {
		limit := low + (high-low)/2
		if limit >= high {
			limit = low
		}
		count := 0
		below := low
		above := high
		for i, j := 0, len(x)-1; i <= j; {
			if mean := (x[i] + x[j]) / 2; mean <= limit {
				count = count + j - i + 1
				below = max(below, mean)
				i++
			} else {
				above = min(above, mean)
				j--
			}
		}
		if count >= rank {
			high = below
		} else {
			low = above
		}
	}
	return low
}

// signedRankCritical returns the largest sum of ranks whose lower tail is at most 2.5%.
func signedRankCritical(n int) int {
	const exactUpTo = 50
	size := float64(n)
	if n > exactUpTo {
		normal := distuv.Normal{Mu: size * (size + 1) / 4, Sigma: math.Sqrt(size * (size + 1) * (2*size + 1) / 24)}
		return int(normal.Quantile(tail) - 0.5)
	}
	ways := make([]float64, n*(n+1)/2+1)
	ways[0] = 1
	for rank := 1; rank <= n; rank++ {
		for sum := len(ways) - 1; sum >= rank; sum-- {
			ways[sum] += ways[sum-rank]
		}
	}
	critical := -1
	for seen := ways[0]; seen <= tail*math.Exp2(size); seen += ways[critical+1] {
		critical++
	}
	return critical
}

// Line fits y = intercept + slope·x by least squares on relative errors, which suits timings
// that span orders of magnitude. It needs two different x, and no y of zero.
func Line(x, y []float64) (intercept, slope float64) {
	weights := make([]float64, len(y))
	var sum float64
	for i := range y {
		weights[i] = 1 / (y[i] * y[i])
		sum += weights[i]
	}
	// gonum divides by the sum of the weights less one, so that sum must not come near one.
	for i := range weights {
		weights[i] *= float64(len(y)) / sum
	}
	return stat.LinearRegression(x, y, weights, false)
}

// Logs returns the natural logarithms.
func Logs(values []float64) []float64 {
	logs := make([]float64, len(values))
	for i, value := range values {
		logs[i] = math.Log(value)
	}
	return logs
}

// RobustDeviation estimates a standard deviation from the median absolute deviation, so that a few
// wild values do not inflate it.
func RobustDeviation(values []float64) float64 {
	centre := Middle(values)
	distances := make([]float64, len(values))
	for i, value := range values {
		distances[i] = math.Abs(value - centre)
	}
	return Middle(distances) / distuv.UnitNormal.Quantile(0.75)
}

// Trimmed returns the mean of the middle three fifths, and its standard error (Tukey and McLaughlin,
// 1963). The error is 0 for a single value.
func Trimmed(values []float64) (mean, standardError float64) {
	x := sorted(values)
	n := len(x)
	cut := len(x) / 5
	mean = stat.Mean(x[cut:n-cut], nil)
	if n < 2 {
		return mean, 0
	}
	for i := range cut {
		x[i] = x[cut]
		x[n-1-i] = x[n-1-cut]
	}
	return mean, stat.StdDev(x, nil) * math.Sqrt(float64(n)) / float64(n-2*cut)
}

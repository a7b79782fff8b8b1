// Package stats has the estimators and tests that gonum lacks, built on its distributions.
//
// The estimators are in estimate.go, and each returns an [interval.Estimate]; start there. The tests are in
// tests.go, and each returns a p-value. No function changes its arguments.
//
// Timings are skewed, and their noise grows with their size. So callers usually pass logarithms, in
// which a ratio becomes a difference, and turn the result back with [interval.Estimate.Map].
package stats

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/pagebench/pagebench/internal/interval"
)

// tail is the chance that a 95% interval leaves on each side.
const tail = 0.025

// MinSamples is the fewest samples that give a 95% interval without assuming a distribution. All of n
// samples fall on one given side of the median with chance 1/2ⁿ, and 1/2⁶ is the first below 2.5%.
const MinSamples = 6

func sorted(values []float64) []float64 {
	x := slices.Clone(values)
	slices.Sort(x)
	return x
}

// Median returns the usual median, which none of gonum's quantiles is. It needs one value.
func Median(values []float64) float64 { return MedianOfSorted(sorted(values)) }

// MedianOfSorted is [Median] for values in rising order. It makes no copy of them.
func MedianOfSorted(x []float64) float64 { return (x[(len(x)-1)/2] + x[len(x)/2]) / 2 }

// MedianCI estimates the median of the distribution that the values came from.
//
// It assumes only that they are independent. Each then falls below the true median with chance 1/2, so
// the number that do is binomial. The interval runs from the k-th smallest value to the k-th largest,
// for the largest k at which the chance of fewer than k below is at most 2.5% (Conover, Practical
// Nonparametric Statistics, section 3.2). There is no such k below MinSamples, and so no interval.
//
// benchmath's interval differs: it may be lopsided, and it is approximate for long series.
func MedianCI(values []float64) interval.Estimate {
	x := sorted(values)
	n := len(values)
	estimate := interval.Point(MedianOfSorted(x))
	below := distuv.Binomial{N: float64(n), P: 0.5}
	// The rank lies near n/2 - sqrt(n); starting just under that keeps long series quick.
	for rank := max(0, n/2-int(math.Sqrt(float64(n)))-3); below.CDF(float64(rank)) <= tail; rank++ {
		estimate.Low = x[rank]
		estimate.High = x[n-1-rank]
	}
	return estimate
}

// MeanCI estimates the mean. The interval is Student's, mean ± t·s/√n, and needs two values.
// It assumes independent values whose mean is close to normally distributed.
func MeanCI(values []float64) interval.Estimate {
	if len(values) < 2 {
		return interval.Point(values[0])
	}
	mean, deviation := stat.MeanStdDev(values, nil)
	n := float64(len(values))
	return TInterval(mean, deviation/math.Sqrt(n), n-1)
}

// TInterval gives a value Student's interval, from its standard error and degrees of freedom.
func TInterval(value, standardError, freedom float64) interval.Estimate {
	half := StudentsT(freedom).Quantile(1-tail) * standardError
	return interval.Estimate{Value: value, Low: value - half, High: value + half}
}

// StudentsT returns the standard distribution with that many degrees of freedom.
func StudentsT(freedom float64) distuv.StudentsT { return distuv.StudentsT{Sigma: 1, Nu: freedom} }

// WeightedLine fits y = intercept + slope·x by weighted least squares, with weights 1/y².
//
// The model is that each y has the same relative error, which suits timings that span orders of magnitude.
// Without the weights, the largest would decide the intercept. It needs two different x, and no y of zero.
func WeightedLine(x, y []float64) (intercept, slope float64) {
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

// ScaledMAD estimates a standard deviation in a way that a few wild values do not inflate.
//
// It is the median distance from the median, divided by 0.6745. Half of a normal distribution lies within
// that many standard deviations of its centre, so for normal values the two measures agree.
func ScaledMAD(values []float64) float64 {
	centre := Median(values)
	distances := make([]float64, len(values))
	for i, value := range values {
		distances[i] = math.Abs(value - centre)
	}
	return Median(distances) / distuv.UnitNormal.Quantile(0.75)
}

// TrimmedMean returns the mean without the lowest and highest fifth of the values, and its standard error.
//
// It assumes independent values. The error is s·√n/k, where k values were kept, and s is the standard
// deviation after each dropped value is replaced by the nearest kept one (Tukey and McLaughlin, 1963).
// It is 0 for a single value.
func TrimmedMean(values []float64) (mean, standardError float64) {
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

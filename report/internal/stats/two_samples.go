package stats

import (
	"math"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/pagebench/pagebench/internal/interval"
)

// WelchCI estimates the mean of x less that of y.
// It has Welch's standard error, and the cautious degrees of freedom of the smaller side.
func WelchCI(x, y []float64) interval.Estimate {
	difference := stat.Mean(x, nil) - stat.Mean(y, nil)
	fewest := min(len(x), len(y))
	if fewest < 2 {
		return interval.Point(difference)
	}
	variance := stat.Variance(x, nil)/float64(len(x)) + stat.Variance(y, nil)/float64(len(y))
	return TInterval(difference, math.Sqrt(variance), float64(fewest-1))
}

// PooledDifference returns the mean of x less that of y, with the standard error and the degrees of freedom of
// Student's two-sample test. It assumes independent values with one variance, and needs three in all.
func PooledDifference(x, y []float64) (difference, standardError, freedom float64) {
	m := float64(len(x))
	n := float64(len(y))
	freedom = m + n - 2
	variance := (m*stat.PopVariance(x, nil) + n*stat.PopVariance(y, nil)) / freedom
	return stat.Mean(x, nil) - stat.Mean(y, nil), math.Sqrt(max(variance, 0) * (1/m + 1/n)), freedom
}

// MedianRatioStdErr returns the standard error of the logarithm of the ratio of two medians, and its degrees of freedom.
//
// Each side needs at least three values, above zero and in rising order. It assumes that they are independent.
// The two errors are combined as in Welch's test, since the sides need not scatter alike.
func MedianRatioStdErr(x, y []float64) (standardError, freedom float64) {
	xError, xFreedom := medianError(x)
	yError, yFreedom := medianError(y)
	a := xError * xError
	b := yError * yError
	if a+b == 0 {
		return 0, xFreedom + yFreedom
	}
	return math.Sqrt(a + b), (a + b) * (a + b) / (a*a/xFreedom + b*b/yFreedom)
}

// medianError estimates the standard error of a median's logarithm from the distance between two values around it.
//
// They are the values about √n places to each side (as in Price and Bonett, 2001), so wild values further out do not
// count. Their distance gives the standard deviation s of the normal distribution that is as dense there, by Blom's
// plotting position. The median of n such values has a standard error close to s·√(π/(2n+1)). As n grows, the two
// values close in on the median, and the shape of the distribution ceases to matter.
// The degrees of freedom are taken as the number of values spanned; a simulation in the tests checks the coverage.
func medianError(x []float64) (standardError, freedom float64) {
	n := float64(len(x))
	rank := max(1, int(math.Round((n+1)/2-math.Sqrt(n))))
	position := (float64(rank) - 0.375) / (n + 0.25)
	deviation := math.Log(x[len(x)-rank]/x[rank-1]) / (2 * distuv.UnitNormal.Quantile(1-position))
	spanned := float64(len(x) - 2*rank + 2)
	if len(x)%2 == 0 { // The mean of two middle values is as steady as the middle one of one more.
		n++
	}
	return deviation * math.Sqrt(math.Pi/(2*n+1)), spanned
}

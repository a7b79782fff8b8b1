package stats

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"
)

// MediansError returns the standard error of the logarithm of the ratio of two medians, and its degrees of freedom.
//
// Each side needs at least three values, above zero and in rising order. It assumes that they are independent.
// The two errors are combined as in Welch's test, since the sides need not scatter alike.
func MediansError(x, y []float64) (standardError, freedom float64) {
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

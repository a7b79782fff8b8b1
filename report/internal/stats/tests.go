package stats

import (
	"cmp"
	"math"
	"slices"
	"sort"
	"sync"

	moremath "github.com/aclements/go-moremath/stats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// OneSampleTTestP returns the one-sided p-value of Student's test that the true mean exceeds the bound.
// It needs two values, and makes the same assumptions as [MeanCI].
func OneSampleTTestP(values []float64, bound float64) float64 {
	mean, deviation := stat.MeanStdDev(values, nil)
	n := float64(len(values))
	return TTestP(mean-bound, deviation/math.Sqrt(n), n-1)
}

// TTestP returns the chance of seeing at least that excess if the true excess is 0, where the excess over
// its standard error follows Student's distribution. With no error at all, any excess is certain.
func TTestP(excess, standardError, freedom float64) float64 {
	switch {
	case standardError > 0:
		return StudentsT(freedom).CDF(-excess / standardError)
	case excess > 0:
		return 0
	}
	return 1
}

// MannWhitneyP returns the one-sided p-value of the Mann-Whitney test that x exceeds y by more than the bound.
//
// It assumes independent values, from two distributions that differ only by a shift. The statistic is the
// number of pairs in which x does not exceed y by that much, so ties count against x, which is cautious.
// For m and n values up to 25 the p-value is exact. Above that, the statistic is taken as normal, with mean
// mn/2 and variance mn(m+n+1)/12.
//
// benchmath's form of the test is two-sided and has no bound, so it cannot say "slower by more than 5%".
func MannWhitneyP(x, y []float64, bound float64) float64 {
	const exactUpTo = 25
	ordered := sorted(y)
	against := 0
	for _, value := range x {
		against += len(y) - sort.SearchFloat64s(ordered, value-bound)
	}
	m := float64(len(x))
	n := float64(len(y))
	if max(m, n) > exactUpTo {
		return distuv.Normal{Mu: m * n / 2, Sigma: math.Sqrt(m * n * (m + n + 1) / 12)}.CDF(float64(against) + 0.5)
	}
	key := [3]int{len(x), len(y), against}
	p, isKnown := exactPValues.Load(key)
	if !isKnown {
		p = moremath.UDist{N1: len(x), N2: len(y)}.CDF(float64(against))
		exactPValues.Store(key, p)
	}
	return p.(float64)
}

// exactPValues remembers the U distribution by m, n and U. It is slow to work out, and a report asks for few of its values.
var exactPValues sync.Map

// Holm adjusts p-values for there being several (Holm, 1979). If those at or below some level are called
// significant, the chance of any false alarm is at most that level, however the tests depend on each other.
//
// The smallest of n is multiplied by n, the next by n-1, and so on; none ends up below an earlier one.
func Holm(pValues []float64) []float64 {
	order := make([]int, len(pValues))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(pValues[a], pValues[b]) })
	adjusted := make([]float64, len(pValues))
	floor := 0.0
	for place, i := range order {
		floor = max(floor, min(1, float64(len(order)-place)*pValues[i]))
		adjusted[i] = floor
	}
	return adjusted
}

package gate

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/report/internal/stats"
)

// What stands in where there is too little to measure. Each is a standard deviation of logarithms, about as large as
// on a shared virtual machine.
const (
	assumedRunNoise      = 0.10
	assumedRelativeNoise = 0.04 // of a figure less its peers
	assumedRoundNoise    = 0.25
)

const (
	// minDegreesOfFreedom is the degrees of freedom from which the runs' own scatter is used: three baseline runs and
	// one candidate, or two on each side. With one degree, Student's bounds are too wide to catch anything.
	minDegreesOfFreedom = 2
	// givenDegreesOfFreedom is for a variance that is stated or assumed. It is finite because the rounds' part is estimated.
	givenDegreesOfFreedom = 30
	// maxPooledDegreesOfFreedom bounds what other measurements can tell about one, since they are only roughly alike.
	maxPooledDegreesOfFreedom = 10
)

// Source is where a figure for the noise came from.
type Source string

// The sources. Scripts match on them.
const (
	Measured Source = "measured"
	Stated   Source = "stated"
	Assumed  Source = "assumed"
)

// Noise is the standard deviation of a measurement from run to run, as a share.
type Noise struct {
	Source    Source // empty for benchmark files
	Deviation float64
}

// varianceEstimate is a variance from run to run, and the degrees of freedom of its estimate.
type varianceEstimate struct{ variance, freedom float64 }

// measured returns the variance of the runs about the mean of their own side.
func (s sample) measured() varianceEstimate {
	var squares, freedom float64
	for _, side := range [][]observation{s.before, s.after} {
		if len(side) > 1 {
			squares += stat.Variance(means(side), nil) * float64(len(side)-1)
			freedom += float64(len(side) - 1)
		}
	}
	return varianceEstimate{squares / max(freedom, 1), freedom}
}

// varianceOf returns the variance for a figure as it is. It is not pooled with that of other figures, because a
// host's slow periods move them all together, and then a hundred figures tell no more than one.
func (n Noise) varianceOf(s sample) varianceEstimate {
	own := s.measured()
	switch {
	case n.Source == Stated:
		return varianceEstimate{n.Deviation * n.Deviation, givenDegreesOfFreedom}
	case own.freedom >= minDegreesOfFreedom:
		return own
	}
	return varianceEstimate{max(own.variance, assumedRunNoise*assumedRunNoise), givenDegreesOfFreedom}
}

// relativeVariance returns the variance for a figure less its peers. With the host's speed taken out, such figures
// vary almost independently, so the others of the same level add to what is known of this one.
func relativeVariance(s sample, others []sample) varianceEstimate {
	own := s.measured()
	pooled := own.pooledWith(typicalVariance(others))
	if own.freedom >= minDegreesOfFreedom {
		return pooled
	}
	return pooled.pooledWith(varianceEstimate{assumedRelativeNoise * assumedRelativeNoise, maxPooledDegreesOfFreedom})
}

// typicalVariance estimates the variance that the samples have in common, where they vary independently.
//
// Each sample's variance is taken over both sides together, so even one run on each side gives one. The median
// of those ignores the few figures that really changed. It is divided by the median of χ²/ν to remove its bias.
func typicalVariance(samples []sample) varianceEstimate {
	var variances []float64
	var freedom float64
	for _, s := range samples {
		all := means(slices.Concat(s.before, s.after))
		own := float64(len(all) - 1)
		bias := distuv.ChiSquared{K: own}.Quantile(0.5) / own
		variances = append(variances, stat.Variance(all, nil)/bias)
		freedom += own
	}
	if len(variances) == 0 {
		return varianceEstimate{}
	}
	// A median makes use of about half of what the values could tell.
	return varianceEstimate{stats.Median(variances), min(freedom/2, maxPooledDegreesOfFreedom)}
}

// pooledWith returns the mean of two variances, weighted by their degrees of freedom, as in the moderated
// t-test (Smyth, 2004). It is never below the first, so that quiet figures cannot vouch for a noisy one.
func (own varianceEstimate) pooledWith(typical varianceEstimate) varianceEstimate {
	freedom := own.freedom + typical.freedom
	mean := (own.variance*own.freedom + typical.variance*typical.freedom) / max(freedom, 1)
	return varianceEstimate{max(mean, own.variance), freedom}
}

// pooledVariance returns the mean of the samples' variances, with the median of their degrees of freedom.
func pooledVariance(samples []sample) varianceEstimate {
	var variances, freedoms []float64
	for _, s := range samples {
		own := s.measured()
		if own.freedom > 0 {
			variances = append(variances, own.variance)
			freedoms = append(freedoms, own.freedom)
		}
	}
	if len(variances) == 0 {
		return varianceEstimate{}
	}
	return varianceEstimate{stat.Mean(variances, nil), stats.Median(freedoms)}
}

// describeNoise records the figure to show, from the samples of the single measurements.
func (r *Result) describeNoise(samples []sample) {
	seen := pooledVariance(samples)
	switch {
	case r.Noise.Source == Stated:
		r.checkStatedNoise(seen)
	case seen.freedom >= minDegreesOfFreedom:
		r.Noise = Noise{Measured, math.Sqrt(seen.variance)}
	default:
		r.Noise = Noise{Assumed, assumedRunNoise}
	}
}

// checkStatedNoise warns if the stated noise would hardly ever give the scatter that was seen.
// If it were right, ν times the ratio of the variances would follow χ² with ν degrees of freedom.
func (r *Result) checkStatedNoise(seen varianceEstimate) {
	const hardlyEver = 0.005
	if seen.freedom == 0 {
		return
	}
	stated := r.Noise.Deviation
	expected := distuv.ChiSquared{K: seen.freedom}
	statistic := seen.freedom * seen.variance / (stated * stated)
	contradiction := fmt.Sprintf("The runs contradict --noise %s: they differ by %s.",
		words.Share(stated), words.Share(math.Sqrt(seen.variance)))
	switch {
	case statistic > expected.Quantile(1-hardlyEver):
		r.warn(contradiction + " Expect false alarms until you raise it or leave it out.")
	case statistic < expected.Quantile(hardlyEver):
		r.warn(contradiction + " Lower it or leave it out to catch smaller slowdowns.")
	}
}

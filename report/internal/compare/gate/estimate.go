package gate

import (
	"math"

	"github.com/pagebench/pagebench/internal/interval"
	"github.com/pagebench/pagebench/report/internal/stats"
	"github.com/pagebench/pagebench/report/internal/verdict"
)

// oneSidedAlpha is what an ordinary 95% interval leaves on each side.
const oneSidedAlpha = 0.025

// logRatioEstimate is an estimate of a change, as the logarithm of the new cost over the old.
// Its error over its standard error is taken to follow Student's distribution.
type logRatioEstimate struct{ shift, standardError, freedom float64 }

// marginOfError returns the distance from the shift to a bound that the truth passes with the chance alpha.
func (r logRatioEstimate) marginOfError(alpha float64) float64 {
	return stats.StudentsT(r.freedom).Quantile(1-alpha) * r.standardError
}

// ratio returns the estimate with its 95% interval.
//
// Among many intervals, some would pass the threshold by luck. So a bound that would claim a change is
// replaced by a more cautious one, which is wrong only with the chance alpha (Bonferroni's correction).
func (r logRatioEstimate) ratio(threshold, alpha float64) interval.Estimate {
	margin := math.Log1p(threshold)
	interval := stats.TInterval(r.shift, r.standardError, r.freedom)
	cautious := min(alpha, oneSidedAlpha)
	if interval.Low > margin {
		interval.Low = r.shift - r.marginOfError(cautious)
	}
	if interval.High < -margin {
		interval.High = r.shift + r.marginOfError(cautious)
	}
	return interval.Map(math.Exp)
}

// detectable returns the true ratio that the estimate would call slower four times in five.
// Its cautious bound must pass the threshold even when the estimate comes out at its 20th percentile.
func (r logRatioEstimate) detectable(threshold, alpha float64) float64 {
	const missed = 0.2
	return (1 + threshold) * math.Exp(r.marginOfError(min(alpha, oneSidedAlpha))+r.marginOfError(missed))
}

// plus returns the estimate of the sum of two changes whose errors are independent.
func (r logRatioEstimate) plus(other logRatioEstimate) logRatioEstimate {
	standardError := math.Hypot(r.standardError, other.standardError)
	return logRatioEstimate{r.shift + other.shift, standardError, min(r.freedom, other.freedom)}
}

// judge reads the verdict off an interval.
func judge(ratio interval.Estimate, threshold float64) verdict.Verdict {
	band := interval.Within(threshold)
	shown := verdict.Shown{Faster: ratio.High < band.Low, Slower: ratio.Low > band.High}
	return verdict.Rule{Margin: band, Same: band}.Judge(ratio, shown)
}

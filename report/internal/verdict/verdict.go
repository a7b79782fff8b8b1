// Package verdict turns a ratio and its tests into a word. The single comparisons of a run and the
// regression gate both judge here, each with its own limits. Start at [Rule.Judge].
package verdict

import "github.com/pagebench/pagebench/report/internal/stats"

// Verdict is the judgement on a comparison. It is empty for one that is not judged.
type Verdict string

// The verdicts. Scripts match on them.
const (
	Faster       Verdict = "faster"
	Slower       Verdict = "slower"
	Same         Verdict = "same"
	Inconclusive Verdict = "inconclusive"
	Lost         Verdict = "lost"   // It was measured before a change, and cannot be after it.
	Larger       Verdict = "larger" // A program's memory grew by more than the user allows.
)

// Band is a range of ratios around 1.
type Band struct{ Low, High float64 }

// Within returns the ratios by which neither side exceeds the other by more than the share.
// A comparison and its reverse thus always agree on whether they lie in it.
func Within(share float64) Band { return Band{Low: 1 / (1 + share), High: 1 + share} }

// Rule is the limits of a judgement.
type Rule struct {
	Margin Band // A ratio in it is never called faster or slower.
	Same   Band // An interval wholly in it is called the same.
}

// Shown holds what the caller's tests have shown, once corrected for their number.
type Shown struct{ Faster, Slower bool }

// Judge gives the verdict on a ratio of costs.
func (r Rule) Judge(ratio stats.Estimate, shown Shown) Verdict {
	switch {
	case shown.Slower && ratio.Value > r.Margin.High:
		return Slower
	case shown.Faster && ratio.Value < r.Margin.Low:
		return Faster
	case ratio.Low >= r.Same.Low && ratio.High <= r.Same.High:
		return Same
	}
	return Inconclusive
}

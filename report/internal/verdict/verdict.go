// Package verdict turns a ratio and its tests into a word. The single comparisons of a run and the
// regression gate both judge here, each with its own limits. Start at [Rule.Judge].
package verdict

import (
	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/internal/interval"
)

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

// Rule is the limits of a judgement.
type Rule struct {
	Margin interval.Band // A ratio in it is never called faster or slower.
	Same   interval.Band // An interval wholly in it is called the same.
}

// Shown holds what the caller's tests have shown, once corrected for their number.
type Shown struct{ Faster, Slower bool }

// Judge gives the verdict on a ratio of costs.
func (r Rule) Judge(ratio interval.Estimate, shown Shown) Verdict {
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

// Tone is the tint of the verdict's cell in a table.
func (v Verdict) Tone() doc.Tone {
	return map[Verdict]doc.Tone{Faster: doc.Good, Slower: doc.Bad, Lost: doc.Bad, Inconclusive: doc.Open}[v]
}

package report

import (
	"math"

	"github.com/pagebench/pagebench/report/internal/run"
	"github.com/pagebench/pagebench/report/internal/run/analysis"
	"github.com/pagebench/pagebench/report/internal/run/decision"
	"github.com/pagebench/pagebench/results"
)

// Outcome is the kind of a [Decision].
type Outcome string

// The outcomes.
const (
	Use       = Outcome(decision.Use)       // a size is shown to take over 2% less time
	Keep      = Outcome(decision.Keep)      // every size is shown to gain less than 5%
	Unsettled = Outcome(decision.Unsettled) // neither was shown
)

// Decision is the answer of a run: the same as on its first screen, and as "decision" in JSON.
type Decision struct {
	Outcome Outcome
	Pages   results.Pages // the size to use; empty unless the outcome is Use

	// Ratio is the cost of RatioOf over that of Baseline, so 0.8 is 20% less time. Low and High bound its 95% range.
	// Each is NaN where it is not known.
	Ratio, Low, High float64
	RatioOf          results.Pages // the size to use, or else the best large one; empty if none was compared
	Baseline         results.Pages
	WorkingSet       results.Size // the only one that the decision holds for; 0 for a program

	Answer string // all of that in words, which may change
}

// Decide analyses a run, and says which page size to use.
func Decide(measured *results.Run) Decision {
	analysed := analysis.Of(completed(measured))
	leading := analysed.Decision()
	decided := Decision{
		Outcome: Outcome(leading.Outcome), Ratio: math.NaN(), Low: math.NaN(), High: math.NaN(),
		Baseline: leading.Baseline, WorkingSet: leading.Bytes, Answer: run.ViewOf(analysed).Headline(),
	}
	if leading.Featured == nil {
		return decided
	}
	decided.RatioOf = leading.Featured.Pages
	if leading.Outcome == decision.Use {
		decided.Pages = leading.Featured.Pages
	}
	ratio := leading.Featured.Ratio()
	decided.Ratio = ratio.Value
	decided.Low = ratio.Low
	decided.High = ratio.High
	return decided
}

// Undecided returns the arms of an unfinished run that need more rounds, and none once its answer
// is known. Give it to bench as Options.Undecided, and the run stops by itself.
func Undecided(run *results.Run) []results.Arm { return analysis.Undecided(completed(run)) }

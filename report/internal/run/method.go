package run

import (
	"fmt"

	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/report/internal/run/analysis"
	"github.com/pagebench/pagebench/report/internal/run/decision"
)

// method says how the run was measured and judged.
func (r View) method() doc.List {
	texts := append(r.kind().method(),
		fmt.Sprintf("A size is recommended if it is shown to gain more than %s, with a %s chance of a false winner in the run. "+
			"\"Change nothing\" means that every size is shown to gain less than %s.",
			words.Percent(decision.LeastGain), words.Percent(decision.FalseWinner), words.Percent(decision.SmallGain)),
		"The range of every ratio allows for the difference between one run and the next.",
	)
	if r.kind().terms().hasVerdicts {
		texts = append(texts, fmt.Sprintf("In the tables below the answer, faster and slower mean a difference "+
			"of more than %s, "+
			"with a %s chance of any false alarm among them. "+
			"Same means that the interval lies within %s either way. "+
			"\"Leans\" marks an interval that lies on one side of 1, but does not pass that stricter test.",
			words.Percent(analysis.RealDifference), words.Percent(analysis.FalseAlarms), words.Percent(analysis.SameWithin)))
	}
	if rule := r.Plan.Stopping; rule != nil {
		texts = append(texts, fmt.Sprintf("%s The run could look at its results %d times, "+
			"and the answer allows for all of them. "+
			"What only describes was measured in the first %d rounds.", r.howItEnded(), len(rule.Looks), rule.Looks[0]))
	}
	return doc.Items(texts...)
}

package run

import (
	"fmt"
	"strings"

	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/report/internal/run/analysis"
	"github.com/pagebench/pagebench/report/internal/run/decision"
	"github.com/pagebench/pagebench/results"
)

// method says how the run was measured and judged.
func (r View) method() doc.List {
	texts := []string{
		"Each sample comes from a fresh, pinned process. A round runs each region and page size once, in a shuffled order.",
		fmt.Sprintf("The system was asked for the page size before and after each workload. "+
			"A sample counts only if %s of its memory was on that size.", words.Percent(results.MinObtained)),
		"Random access is chase and random together. It decides the answer, and stream can only forbid a winner. " +
			"These are microbenchmarks: " +
			"they show the most that a page size can do for memory access, not what a program will gain.",
	}
	if r.IsProgram() {
		texts = r.programMethod()
	}
	texts = append(texts,
		fmt.Sprintf("A size is recommended if it is shown to gain more than %s, with a %s chance of a false winner in the run. "+
			"\"Change nothing\" means that every size is shown to gain less than %s.",
			words.Percent(decision.LeastGain), words.Percent(decision.FalseWinner), words.Percent(decision.SmallGain)),
		"The ranges beside the answer allow for the difference between one run and the next.",
	)
	if !r.IsProgram() {
		texts = append(texts, fmt.Sprintf("The intervals in the tables below the answer describe this run alone. "+
			"There, faster and slower mean a difference of more than %s, "+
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

func (r View) programMethod() []string {
	if r.Plan.Live != nil {
		return r.liveMethod()
	}
	rule := "A policy took effect if at least half of the process tree's private and shared memory was on its pages"
	if r.Version > 1 {
		rule += ", or a tenth more than under the baseline"
	}
	if server := r.Plan.Server; server != nil {
		return []string{
			rule + ". Only the server got the policy, and its memory was read in every start, outside the timed load.",
			fmt.Sprintf("A round starts the server once for every such policy, in a shuffled order. The load (%s) then runs %s "+
				"untimed, and several times timed. The mean of those is one sample, so the ranges rest on the starts.",
				strings.Join(r.Plan.Command, " "), words.Count(server.Warmup, "time")),
		}
	}
	return []string{
		rule + ". Each process is taken at its peak, in an untimed run before the rounds " +
			"and in another after them. Memory and page tables are from those two runs.",
		"A round runs every such policy once, in a shuffled order, unwatched. " +
			"A run whose page faults show that the policy lapsed is not counted.",
	}
}

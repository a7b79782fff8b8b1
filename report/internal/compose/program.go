package compose

import (
	"fmt"
	"strings"

	"github.com/pagebench/pagebench/report/internal/analysis"
	"github.com/pagebench/pagebench/report/internal/doc"
	"github.com/pagebench/pagebench/report/internal/words"
	"github.com/pagebench/pagebench/results"
)

func (r run) isProgram() bool { return len(r.Plan.Command) > 0 }

func (r run) programHeadline() string {
	if len(r.advice) == 0 || r.advice[0].Best == "" {
		return "No recommendation: that needs two policies that took effect."
	}
	advice := r.advice[0]
	switch {
	case advice.Use != "":
		return fmt.Sprintf("Use %s: %s.", advice.Use, r.gain(advice))
	case advice.Settled:
		return "Change nothing: no policy that took effect makes the program faster."
	}
	return "Change nothing for now: no policy was shown to make the program faster."
}

func (r run) gain(advice analysis.Advice) string {
	judgedBy := advice.Access[0]
	switch {
	case judgedBy.Unit.HigherIsBetter():
		return fmt.Sprintf("the metric is %s what it is on %s", words.Times(judgedBy.Ratio.Inverse()), advice.Reference())
	case judgedBy.Workload == results.Reported:
		return fmt.Sprintf("the metric is %s what it is on %s", words.Times(judgedBy.Ratio), advice.Reference())
	}
	return fmt.Sprintf("the program takes %s as long as on %s", words.Times(judgedBy.Ratio), advice.Reference())
}

// programReasons puts the gain beside the cost in memory, and gives the line that applies it.
func (r run) programReasons() doc.List {
	var list doc.List
	if len(r.advice) > 0 && r.advice[0].Best != "" {
		advice := r.advice[0]
		arm := advice.Arm(advice.Best)
		if advice.Use == "" {
			text := fmt.Sprintf("On %s, %s, which is %s.", advice.Best, r.gain(advice), advice.Access[0].Verdict)
			if rounds := advice.Access[0].RoundsToSettle; rounds > 0 {
				text += fmt.Sprintf(" About %d rounds would settle it.", rounds)
			}
			list = append(list, doc.Item{Text: text})
		}
		var costs []string
		for _, metric := range []results.Metric{results.Resident, results.PageTables} {
			own, measured := r.Figure(arm, results.Memory, metric)
			if reference, found := r.Figure(advice.Arm(advice.Reference()), results.Memory, metric); found && measured {
				name := map[results.Metric]string{results.Resident: "peak memory is", results.PageTables: "page tables are"}[metric]
				costs = append(costs, fmt.Sprintf("%s %s against %s", name, words.Bytes(own.Median.Value), words.Bytes(reference.Median.Value)))
			}
		}
		if len(costs) > 0 {
			list = append(list, doc.Item{Text: fmt.Sprintf("On %s, %s. Its data was on %s.", advice.Best, strings.Join(costs, ", and "), r.Mixes[arm])})
		}
		if advice.Use != "" {
			list = append(list, doc.Item{Text: "To apply it:", Command: r.Apply[arm]})
		}
	}
	if absent := r.absentSizes(); len(absent) > 0 {
		list = append(list, doc.Item{Text: fmt.Sprintf("%s did not take effect, so nothing is claimed; the causes are below.", words.List(absent, "and"))})
	}
	return list
}

func programMethod() doc.List {
	return doc.Items(
		"A policy took effect if at least half of the process tree's private and shared memory was on its pages, each process taken at its peak, "+
			"in an untimed run before the rounds and in another after them. Memory and page tables are from those two runs.",
		"A round runs every such policy once, in a shuffled order, unwatched. A run whose page faults show that the policy lapsed is not counted.",
		"Ratios are paired by round. Faster and slower mean a difference of more than 2%, with a 1% chance of any false alarm in the run.",
	)
}

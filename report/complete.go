package report

import (
	"cmp"
	"slices"

	"github.com/pagebench/pagebench/internal/secret"
	"github.com/pagebench/pagebench/report/internal/lists"
	"github.com/pagebench/pagebench/results"
)

// completed fills in what a run lacks if its caller put it together from the trials of workloads.Run:
// their rounds, and a plan that has them. It also masks the secrets that an older run file may hold.
func completed(run *results.Run) *results.Run {
	whole := *cmp.Or(run, new(results.Run))
	whole.Trials = slices.Clone(whole.Trials)
	whole.Plan = secret.MaskPlan(whole.Plan)
	plan := &whole.Plan
	plan.Arms = slices.Clone(plan.Arms)
	plan.Workloads = slices.Clone(plan.Workloads)
	rounds := roundCounter{}
	for i := range whole.Trials {
		trial := &whole.Trials[i]
		*trial = secret.MaskTrial(*trial)
		if trial.Round >= 1 && slices.Contains(run.Plan.Arms, trial.Arm) {
			continue
		}
		if trial.Round < 1 {
			trial.Round = rounds.next(*trial)
		}
		plan.Rounds = max(plan.Rounds, trial.Round)
		plan.Arms = lists.AppendNew(plan.Arms, trial.Arm)
		for _, workload := range trial.Workloads {
			plan.Workloads = lists.AppendNew(plan.Workloads, workload)
		}
	}
	whole.Host.BasePageBytes = cmp.Or(whole.Host.BasePageBytes, likelyBasePage(plan.Arms))
	return &whole
}

// roundCounter numbers the trials of each arm. One round may take several, each with other workloads.
type roundCounter map[armAndWorkload]int

type armAndWorkload struct {
	arm   results.Arm
	first results.Workload
}

func (c roundCounter) next(trial results.Trial) int {
	key := armAndWorkload{arm: trial.Arm}
	if len(trial.Workloads) > 0 {
		key.first = trial.Workloads[0]
	}
	c[key]++
	return c[key]
}

// likelyBasePage is for a run without a host: the smallest plain size among its arms, or else the usual one.
func likelyBasePage(arms []results.Arm) results.Size {
	const usual, largest = 4 * results.KiB, 64 * results.KiB
	var sizes []results.Size
	for _, arm := range arms {
		if size := arm.Pages.Size(); arm.Pages.Mechanism() == results.Plain && size > 0 && size <= largest {
			sizes = append(sizes, size)
		}
	}
	if len(sizes) == 0 {
		return usual
	}
	return slices.Min(sizes)
}

package analysis

import (
	"fmt"
	"maps"
	"slices"

	"github.com/pagebench/pagebench/report/internal/stats"
	"github.com/pagebench/pagebench/report/internal/words"
	"github.com/pagebench/pagebench/results"
)

// The findings on the run itself.
const (
	Emulated    Code = "emulated"
	Incomplete  Code = "incomplete"
	FewRounds   Code = "few-rounds"
	PlanNote    Code = "plan"
	HostWarning Code = "host-warning"
	NotObtained Code = "not-obtained"
	TrialFailed Code = "trial-failed"
	NoVerdict   Code = "no-verdict"
	MeasuredAs  Code = "measured-as"
)

func (a *Analysis) noteState(run *results.Run) {
	if a.Host.Emulated {
		a.find(Emulated, "This run was made under emulation. It shows which pages the system gives; its timings mean nothing.")
	}
	if !a.Complete {
		how := "the file was cut off"
		if run.End != nil {
			how = run.End.Stopped
		}
		planned := fmt.Sprint(" of ", a.Plan.Rounds)
		if a.Plan.BudgetSeconds > 0 || a.Plan.Stopping != nil {
			planned = ""
		}
		a.find(Incomplete, fmt.Sprintf("The run is incomplete (%s): it has %s, and reached round %d%s.", how, words.Count(len(run.Trials), "trial"), a.Rounds, planned))
	}
	if a.Rounds > 0 && a.Rounds < stats.MinSamples && !a.Host.Emulated {
		a.find(FewRounds, fmt.Sprintf("With %s nothing can be concluded: a verdict needs at least %d.",
			words.Count(a.Rounds, "round"), stats.MinSamples))
	}
	for _, note := range a.Plan.Notes {
		a.find(PlanNote, note)
	}
	for _, warning := range a.Host.Warnings {
		a.find(HostWarning, warning)
	}
	for _, figure := range a.Figures {
		if figure.MeasuredAs != "" {
			a.find(MeasuredAs, fmt.Sprintf("%s was seen to get %s pages, so after the first round its trials stand for those of %[2]s too.",
				figure.MeasuredAs, figure.Pages))
		}
	}
	unjudged := map[string][]results.Workload{}
	for _, figure := range a.Figures {
		if figure.Caveat != "" && !slices.Contains(unjudged[figure.Caveat], figure.Workload) {
			unjudged[figure.Caveat] = append(unjudged[figure.Caveat], figure.Workload)
		}
	}
	for _, caveat := range slices.Sorted(maps.Keys(unjudged)) {
		a.find(NoVerdict, fmt.Sprintf("%s, so there is no verdict on its %s.", caveat, words.List(unjudged[caveat], "or")))
	}
}

// tally counts what became of one workload of one arm over the rounds.
type tally struct {
	counted, missed, skipped, failed int
	obtained                         float64 // the least share among the missed
	skip                             results.Skip
	failure                          string
}

func tallies(run *results.Run) map[results.Arm]map[results.Workload]*tally {
	all := map[results.Arm]map[results.Workload]*tally{}
	for _, trial := range run.Trials {
		if trial.Proof != "" {
			continue
		} else if all[trial.Arm] == nil {
			all[trial.Arm] = map[results.Workload]*tally{}
		}
		for _, workload := range trial.Workloads {
			if all[trial.Arm][workload] == nil {
				all[trial.Arm][workload] = &tally{obtained: 1}
			}
			all[trial.Arm][workload].add(trial, workload)
		}
	}
	return all
}

func (t *tally) add(trial results.Trial, workload results.Workload) {
	sample := slices.IndexFunc(trial.Samples, func(sample results.Sample) bool { return sample.Workload == workload })
	skip := slices.IndexFunc(trial.Skipped, func(skip results.Skip) bool { return skip.Workload == workload })
	switch {
	case sample >= 0 && trial.Counts(trial.Samples[sample].Obtained):
		t.counted++
	case sample >= 0:
		t.missed++
		t.obtained = min(t.obtained, trial.Samples[sample].Obtained)
	case skip >= 0:
		t.skipped++
		t.skip = trial.Skipped[skip]
	default:
		t.failed++
		t.failure = trial.Failure
	}
}

// noteGaps accounts for every planned figure that is missing or rests on fewer rounds.
func (a *Analysis) noteGaps(run *results.Run) {
	a.Skipped = slices.Clone(a.Plan.Skipped)
	for _, trial := range run.Trials {
		if trial.Proof != "" {
			a.Skipped = append(a.Skipped, trial.Skipped...)
		}
	}
	all := tallies(run)
	for _, arm := range a.Plan.Arms {
		if a.Refuted[arm] {
			continue
		}
		var gaps []results.Skip
		var worst tally
		for _, workload := range a.Plan.Workloads {
			count := all[arm][workload]
			if count == nil {
				continue
			}
			if count.counted == 0 {
				gaps = append(gaps, a.gap(arm, workload, *count))
			} else if count.missed > worst.missed {
				worst = *count
			}
			if count.counted > 0 && count.skipped > 0 {
				a.find(TrialFailed, fmt.Sprintf("%s on %s could not run in %s: %s.", arm.Region, arm.Pages, words.Count(count.skipped, "round"), count.skip.Reason))
			}
		}
		sameCause := !slices.ContainsFunc(gaps, func(gap results.Skip) bool { return gap.Reason != gaps[0].Reason })
		if len(gaps) > 1 && len(gaps) == len(all[arm]) && sameCause {
			gaps = gaps[:1]
			gaps[0].Workload = ""
		}
		a.Skipped = append(a.Skipped, gaps...)
		if worst.missed > 0 {
			a.find(NotObtained, fmt.Sprintf("%s did not get %s in %s (as little as %s of it did); those are not counted.",
				arm.Region, arm.Pages, words.Count(worst.missed, "round"), words.Percent(worst.obtained)))
		}
	}
	a.noteFailures(run)
}

func (a *Analysis) gap(arm results.Arm, workload results.Workload, count tally) results.Skip {
	gap := results.Skip{Region: arm.Region, Pages: arm.Pages, Workload: workload}
	switch {
	case count.missed > 0 && workload == results.LockAllFuture:
		gap.Reason = "a mapping that is locked as it is made is filled before any advice, so it did not get these pages"
	case count.missed > 0 && arm.Region == results.Program:
		gap.Reason = "the policy did not take effect in the timed rounds, as their page faults show"
	case count.missed > 0:
		gap.Reason = "the system accepted the advice but delivered " + a.Mixes[arm].String() + ", so no claim is made for this size"
		a.find(NotObtained, fmt.Sprintf("%s did not get %s: %s.", arm.Region, arm.Pages, gap.Reason))
	case count.skipped > 0:
		gap.Reason = count.skip.Reason
		gap.Enable = count.skip.Enable
	default:
		gap.Reason = "every trial failed: " + count.failure
	}
	return gap
}

func (a *Analysis) noteFailures(run *results.Run) {
	failed := map[results.Arm]int{}
	last := map[results.Arm]string{}
	for _, trial := range run.Trials {
		if trial.Failure != "" {
			failed[trial.Arm]++
			last[trial.Arm] = trial.Failure
		}
	}
	for _, arm := range a.Plan.Arms {
		if failed[arm] > 0 {
			a.find(TrialFailed, fmt.Sprintf("%s of %s on %s failed: %s.", words.Count(failed[arm], "trial"), arm.Region, arm.Pages, last[arm]))
		}
	}
}

// String writes the mix as "4K", or as "75% thp:2M and 25% 4K".
func (m Mix) String() string {
	kinds := m.Ranked()
	switch {
	case len(kinds) == 0:
		return "pages of unproven size"
	case m[kinds[0]] >= 0.99:
		return string(kinds[0])
	}
	parts := make([]string, len(kinds))
	for i, pages := range kinds {
		parts[i] = words.Percent(m[pages]) + " " + string(pages)
	}
	return words.List(parts, "and")
}

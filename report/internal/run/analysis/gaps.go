package analysis

import (
	"slices"

	"github.com/pagebench/pagebench/report/internal/run/finding"
	"github.com/pagebench/pagebench/results"
)

// tally counts what became of one workload of one arm over the rounds.
type tally struct {
	counted int // rounds on the pages asked for
	missed  int // rounds on other pages
	skipped int

	leastObtained float64      // among the missed
	skip          results.Skip // the last
	failure       string       // how the last trial without a result ended
}

func tallies(run *results.Run) map[results.Arm]map[results.Workload]*tally {
	all := map[results.Arm]map[results.Workload]*tally{}
	for _, trial := range run.Trials {
		if trial.Proof != "" {
			continue
		}
		if all[trial.Arm] == nil {
			all[trial.Arm] = map[results.Workload]*tally{}
		}
		for _, workload := range trial.Workloads {
			if all[trial.Arm][workload] == nil {
				all[trial.Arm][workload] = &tally{leastObtained: 1}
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
		t.leastObtained = min(t.leastObtained, trial.Samples[sample].Obtained)
	case skip >= 0:
		t.skipped++
		t.skip = trial.Skipped[skip]
	default:
		t.failure = trial.Failure
	}
}

// noteGaps accounts for every planned figure that is missing or rests on fewer rounds.
func (a *Analysis) noteGaps(run *results.Run) {
	a.Skipped = slices.Clone(a.Plan.Skipped)
	for _, trial := range run.Trials {
		if trial.Proof == "" {
			continue
		}
		for _, skip := range trial.Skipped {
			a.Skipped = append(a.Skipped, rewordedSkip(run.Header, skip))
		}
	}
	all := tallies(run)
	for _, arm := range a.Plan.Arms {
		if !a.Refuted[arm] {
			a.noteMissingWorkloads(arm, all[arm])
			a.noteMissingRounds(arm, all[arm])
		}
	}
	a.noteFailures(run)
}

// noteMissingWorkloads records a skip for each workload that has no round that counts.
// If that is every workload, and for one cause, it records a single skip of the whole arm.
func (a *Analysis) noteMissingWorkloads(arm results.Arm, byWorkload map[results.Workload]*tally) {
	var gaps []results.Skip
	for _, workload := range a.Plan.Workloads {
		if count := byWorkload[workload]; count != nil && count.counted == 0 {
			gaps = append(gaps, a.gap(arm, workload, *count))
		}
	}
	undelivered := slices.IndexFunc(gaps, func(gap results.Skip) bool { return CauseOf(gap).Code == results.NotDelivered })
	if undelivered >= 0 {
		a.find(finding.NeverObtained{Arm: arm, Cause: CauseOf(gaps[undelivered])})
	}
	sameCause := !slices.ContainsFunc(gaps, func(gap results.Skip) bool { return CauseOf(gap) != CauseOf(gaps[0]) })
	if len(gaps) > 1 && len(gaps) == len(byWorkload) && sameCause {
		gaps = gaps[:1]
		gaps[0].Workload = ""
	}
	a.Skipped = append(a.Skipped, gaps...)
}

// CauseOf returns the cause of a skip. A file of version 1 has only a sentence, which becomes its detail.
func CauseOf(skip results.Skip) results.Cause {
	if skip.Cause == nil {
		return results.Cause{Detail: skip.Reason}
	}
	return *skip.Cause
}

func (a *Analysis) gap(arm results.Arm, workload results.Workload, count tally) results.Skip {
	cause := results.Cause{Code: results.Unsupported}
	switch {
	case count.missed > 0 && workload == results.LockAllFuture:
		cause.Detail = "a mapping that is locked as it is made is filled before any advice, so it did not get these pages"
	case count.missed > 0 && a.HasLargeText(arm.Pages):
		cause.Detail = "its copies or its memory were not on large pages in the timed rounds"
	case count.missed > 0 && arm.Region == results.Program:
		cause.Detail = "the policy did not take effect in the timed rounds, as their page faults show"
	case count.missed > 0:
		cause = results.Cause{Code: results.NotDelivered, Detail: a.Mixes[arm].String()}
	case count.skipped > 0:
		return count.skip
	default:
		cause = results.Cause{Code: results.TrialsFailed, Detail: count.failure}
	}
	return results.NewSkip(arm, workload, cause, "")
}

// noteMissingRounds records that an arm's figures rest on fewer rounds than were run.
func (a *Analysis) noteMissingRounds(arm results.Arm, byWorkload map[results.Workload]*tally) {
	var mostMissed tally
	var skips []finding.RoundsSkipped
	for _, workload := range a.Plan.Workloads {
		count := byWorkload[workload]
		if count == nil || count.counted == 0 {
			continue
		}
		if count.missed > mostMissed.missed {
			mostMissed = *count
		}
		skipped := finding.RoundsSkipped{Arm: arm, Rounds: count.skipped, Cause: CauseOf(count.skip)}
		if count.skipped > 0 && !slices.Contains(skips, skipped) {
			skips = append(skips, skipped)
			a.find(skipped)
		}
	}
	if mostMissed.missed > 0 {
		a.find(finding.RoundsNotObtained{Arm: arm, Rounds: mostMissed.missed, LeastShare: mostMissed.leastObtained})
	}
}

func (a *Analysis) noteFailures(run *results.Run) {
	for _, arm := range a.Plan.Arms {
		failed := finding.TrialsFailed{Arm: arm}
		for _, trial := range run.Trials {
			if trial.Arm == arm && trial.Failure != "" {
				failed.Trials++
				failed.Last = trial.Failure
			}
		}
		if failed.Trials > 0 {
			a.find(failed)
		}
	}
}

package analysis

import (
	"fmt"
	"slices"

	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/report/internal/finding"
	"github.com/pagebench/pagebench/results"
)

// The codes of these findings.
const (
	NotObtainedCode finding.Code = "not-obtained"
	TrialFailedCode finding.Code = "trial-failed"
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
		a.find(neverObtained{Arm: arm, Cause: CauseOf(gaps[undelivered])})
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
	var skips []roundsSkipped
	for _, workload := range a.Plan.Workloads {
		count := byWorkload[workload]
		if count == nil || count.counted == 0 {
			continue
		}
		if count.missed > mostMissed.missed {
			mostMissed = *count
		}
		skipped := roundsSkipped{Arm: arm, Rounds: count.skipped, Cause: CauseOf(count.skip)}
		if count.skipped > 0 && !slices.Contains(skips, skipped) {
			skips = append(skips, skipped)
			a.find(skipped)
		}
	}
	if mostMissed.missed > 0 {
		a.find(roundsNotObtained{Arm: arm, Rounds: mostMissed.missed, LeastShare: mostMissed.leastObtained})
	}
}

func (a *Analysis) noteFailures(run *results.Run) {
	for _, arm := range a.Plan.Arms {
		failed := trialsFailed{Arm: arm}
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

// neverObtained means that an arm got other pages in every round.
type neverObtained struct {
	results.Arm
	Cause results.Cause
}

func (neverObtained) Code() finding.Code       { return NotObtainedCode }
func (neverObtained) Urgency() finding.Urgency { return finding.OtherPages }

func (f neverObtained) String() string {
	return fmt.Sprintf("%s did not get %s: %s.", f.Region, f.Pages, f.Cause)
}

// roundsNotObtained means that an arm got other pages in some rounds.
type roundsNotObtained struct {
	results.Arm
	Rounds     int
	LeastShare float64
}

func (roundsNotObtained) Code() finding.Code       { return NotObtainedCode }
func (roundsNotObtained) Urgency() finding.Urgency { return finding.OtherPages }

func (f roundsNotObtained) String() string {
	if f.Region == results.Program {
		return fmt.Sprintf("%s did not keep its pages in %s; those are not counted.",
			f.Pages, words.Count(f.Rounds, "round"))
	}
	return fmt.Sprintf("%s did not get %s in %s (as little as %s of it did); those are not counted.",
		f.Region, f.Pages, words.Count(f.Rounds, "round"), words.Percent(f.LeastShare))
}

// roundsSkipped means that the system refused an arm in some rounds.
type roundsSkipped struct {
	results.Arm
	Rounds int
	Cause  results.Cause
}

func (roundsSkipped) Code() finding.Code       { return TrialFailedCode }
func (roundsSkipped) Urgency() finding.Urgency { return finding.Failure }

func (f roundsSkipped) String() string {
	return fmt.Sprintf("%s on %s could not run in %s: %s.", f.Region, f.Pages, words.Count(f.Rounds, "round"), f.Cause)
}

// trialsFailed means that some of an arm's processes crashed or hung.
type trialsFailed struct {
	results.Arm
	Trials int
	Last   string // how the last one ended
}

func (trialsFailed) Code() finding.Code       { return TrialFailedCode }
func (trialsFailed) Urgency() finding.Urgency { return finding.Failure }

func (f trialsFailed) String() string {
	return fmt.Sprintf("%s of %s on %s failed: %s.", words.Count(f.Trials, "trial"), f.Region, f.Pages, f.Last)
}

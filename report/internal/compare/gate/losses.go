package gate

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/report/internal/lists"
	"github.com/pagebench/pagebench/report/internal/run/analysis"
	"github.com/pagebench/pagebench/results"
)

// mostly reports whether more than half of the runs are so.
func mostly(runs []*Run, holds func(*Run) bool) bool {
	return 2*len(lists.Filter(runs, holds)) > len(runs)
}

// losses lists what the old runs obtained and the new ones tried in vain, once for each arm.
func losses(before, after []*Run) []Judgement {
	var changes []Judgement
	add := func(change Judgement) {
		if !slices.ContainsFunc(changes, func(other Judgement) bool { return other.Key.Arm == change.Key.Arm }) {
			changes = append(changes, change)
		}
	}
	for _, run := range before {
		for _, arm := range run.Plan.Arms {
			name := fmt.Sprintf("%s on %s", arm.Region, arm.Pages)
			var failing []results.Workload
			var firstCause string
			for _, workload := range run.Plan.Workloads {
				var cause string
				failsNow := func(now *Run) bool {
					why := now.failure(arm, workload, run.Host)
					if why != "" {
						cause = why
					}
					return why != ""
				}
				workedBefore := func(old *Run) bool { return old.rounds[attempt{arm, workload}].reliable() }
				if mostly(before, workedBefore) && mostly(after, failsNow) {
					failing = append(failing, workload)
					firstCause = cmp.Or(firstCause, cause)
				}
			}
			if len(failing) > 0 {
				if mostly(after, func(now *Run) bool { return now.hasTimeOf(arm) }) {
					name = words.List(words.Strings(failing), "and") + ", " + name
				}
				add(lost(name, analysis.Key{Arm: arm, Measure: analysis.TimeOf(failing[0])}, firstCause))
			}
			// Where the system chooses, whatever it gives counts as obtained, so only the mix shows a loss.
			for _, pages := range run.Mixes[arm].Ranked() {
				had := func(old *Run) bool { return old.Mixes[arm][pages] >= results.MinObtained }
				shrank := func(now *Run) bool { return len(now.Mixes[arm]) > 0 && now.Mixes[arm].ShareFrom(pages.Size()) < 0.5 }
				chosenLarge := arm.Pages.Size() == 0 && pages.Size() > run.Host.BasePageBytes
				if chosenLarge && mostly(before, had) && mostly(after, shrank) {
					reason := fmt.Sprintf("it got %s before and gets %s now", pages, after[len(after)-1].Mixes[arm])
					add(lost(name, analysis.Key{Arm: arm}, reason))
				}
			}
		}
	}
	return changes
}

// attempt is a workload on an arm.
type attempt struct {
	arm      results.Arm
	workload results.Workload
}

// outcome counts an attempt's rounds.
type outcome struct {
	tried, counted int
}

// reliable reports whether at least eight rounds in ten counted.
func (o outcome) reliable() bool { return o.counted > 0 && 10*o.counted >= 8*o.tried }

// failure says why the run has no figure that it set out to measure, or is empty.
func (r *Run) failure(arm results.Arm, workload results.Workload, oldHost results.Host) string {
	rounds := r.rounds[attempt{arm, workload}]
	if !slices.Contains(r.Plan.Workloads, workload) || 2*rounds.counted > rounds.tried {
		return ""
	}
	if rounds.counted > 0 {
		return fmt.Sprintf("it worked in only %d of %d rounds", rounds.counted, rounds.tried)
	}
	for _, skip := range r.Skipped {
		if skip.Region == arm.Region && skip.Pages == arm.Pages && (skip.Workload == "" || skip.Workload == workload) {
			return skip.Reason
		}
	}
	sameRegion := slices.ContainsFunc(r.Plan.Arms, func(other results.Arm) bool { return other.Region == arm.Region })
	listed := slices.ContainsFunc(r.Host.PageSizes, func(size results.PageSize) bool {
		return size.Pages == arm.Pages.Requested()
	})
	if sameRegion && !listed && len(r.Host.PageSizes) > 0 && arm.Pages.Size() > 0 && r.Host.Arch == oldHost.Arch {
		return "the host no longer has that size"
	}
	return ""
}

func (r *Run) hasTimeOf(arm results.Arm) bool {
	return slices.ContainsFunc(r.keys, func(key analysis.Key) bool { return key.Arm == arm })
}

package analysis

import (
	"cmp"
	"math"

	"github.com/pagebench/pagebench/internal/remedy"
	"github.com/pagebench/pagebench/report/internal/run/decision"
	"github.com/pagebench/pagebench/results"
)

// Policy is what the runs of a program showed of one way to give it a page size.
type Policy struct {
	Effect results.Effect
	// Rest is why most of the other memory was not on THP; nil if that is not known, or there is little.
	Rest *results.Diagnosis
	// Apply is the line that applies it. Line is nil if that line was never run, as in a file of version 1.
	Apply            string
	Line             *results.Line
	NeedsHostSetting bool
	// Lapses counts those of its Launches, timed or not, in which it did not take effect.
	Lapses, Launches int
	// Text is its code in the watched run that showed most of it.
	Text Text
}

func policiesOf(run *results.Run) map[results.Pages]Policy {
	policies := map[results.Pages]Policy{}
	for _, trial := range run.Trials {
		if trial.Region != results.Program {
			continue
		}
		policy := policies[trial.Pages]
		policy.Effect = cmp.Or(policy.Effect, trial.Effect)
		policy.Rest = cmp.Or(reworded(run.Host, trial.Rest), policy.Rest)
		if text := Text(trial.Text); text.Resident() > policy.Text.Resident() {
			policy.Text = text
		}
		policy.Apply = cmp.Or(trial.Apply, policy.Apply)
		policy.Line = cmp.Or(trial.Line, policy.Line)
		policy.NeedsHostSetting = policy.Line != nil && len(policy.Line.HostChanges) > 0
		policy.Launches += 1 + trial.Lapses
		policy.Lapses += trial.Lapses
		if trial.Proof == "" && len(trial.Samples) > 0 && !trial.Counts(trial.Samples[0].Obtained) {
			policy.Lapses++
		}
		policies[trial.Pages] = policy
	}
	return policies
}

// reworded gives a diagnosis today's words and advice, if the run file has its facts.
func reworded(host results.Host, diagnosis *results.Diagnosis) *results.Diagnosis {
	if diagnosis == nil || diagnosis.Facts == nil {
		return diagnosis
	}
	return remedy.Explain(host, diagnosis.Cause, *diagnosis.Facts)
}

// rewordedSkip does the same for a proof that failed. It drops the facts, so that causes which read alike are equal.
func rewordedSkip(header results.Header, skip results.Skip) results.Skip {
	if skip.Cause == nil || skip.Cause.Why == "" {
		return skip
	}
	cause := *skip.Cause
	cause.Detail = remedy.PolicyDetail(header.Host, skip.Pages.Requested(), header.Plan.TuneHost, cause)
	cause.Facts = nil
	skip.Cause = &cause
	skip.Reason = cause.String()
	return skip
}

// PeakMemory returns the most that a program held under the policy, or 0 if that was not seen.
func (a *Analysis) PeakMemory(pages results.Pages) results.Size {
	figure, _ := a.Figure(ProgramArm(pages), PeakMemory.Workload, PeakMemory.Metric)
	return results.Size(figure.Median.Value)
}

// PeakMemories returns those of a decision's baseline and of its featured arm, as the answer's table has them.
func (a *Analysis) PeakMemories(d decision.Decision) (usual, featured results.Size) {
	row, isMeasured := a.Overview.Row(PeakMemory)
	if !isMeasured || math.IsNaN(row.Value) {
		return a.PeakMemory(d.Baseline), a.PeakMemory(d.Featured.Pages)
	}
	return results.Size(math.Round(row.Baseline)), results.Size(math.Round(row.Value))
}

// Package decision answers the user's question: should this memory use another page size?
//
// Every report, and the rule that stops a run, takes its answer from [Decide]. Start there.
// The statistical model is in estimate.go, and docs/method.md explains it to users.
package decision

import (
	"github.com/pagebench/pagebench/report/internal/lists"
	"github.com/pagebench/pagebench/results"
)

// The limits of a decision. A gain is the share of the baseline's time that a size saves.
const (
	// LeastGain is what a size must be shown to save before it is recommended.
	LeastGain = 0.02
	// SmallGain is what every size must be shown to save less than, before "change nothing" is said.
	SmallGain = 0.05
	// FalseWinner is the chance that a run recommends any size that saves no more than LeastGain.
	FalseWinner = 0.01
)

// Outcome is the kind of an answer. Scripts match on it.
type Outcome string

// The outcomes.
const (
	Use       Outcome = "use"
	Keep      Outcome = "keep"
	Unsettled Outcome = "unsettled"
)

// Reason says why an outcome is Unsettled. Scripts match on it.
type Reason string

// The reasons.
const (
	NotCompared  Reason = "not-compared"   // no two sizes were timed at a workload that decides
	NoLargePage  Reason = "no-large-page"  // large pages were asked for, and none was timed
	Emulated     Reason = "emulated"       // the timings mean nothing
	TooFewRounds Reason = "too-few-rounds" // fewer than stats.MinSamples
	TooWide      Reason = "too-wide"       // more rounds would narrow the range
	NearLimits   Reason = "near-limits"    // the range is narrow, and lies across LeastGain or SmallGain
	Mixed        Reason = "mixed"          // quicker on the whole, and slower at one workload
	OverLimit    Reason = "over-limit"     // it may gain, but costs more than the user allows
)

// Experiment is what a run measured, reduced to what decides.
type Experiment struct {
	Questions []Question // by rising working set
	// Workloads decide together. A loss at any one of them, or at one of Guards, forbids a winner.
	Workloads, Guards []results.Workload
	// Looks is how often the run planned to look at its results: 1, unless it stopped by itself.
	Looks int
	Model Model
}

// Question is the choice of a page size for one working set.
type Question struct {
	Bytes    results.Size
	Regions  []results.Region
	Baseline Size // what the user gets today
	// Sizes holds the alternatives. A size has no costs on a region where it got the baseline's pages.
	Sizes []Size
	// WithoutCandidate is the reason to give if no size can be compared with the baseline. It is
	// empty if that is no gap, as when the baseline already has the only large size.
	WithoutCandidate Reason
	// LacksLargePage means that large pages were asked for and none was timed.
	LacksLargePage bool
}

// Size is a page size with its measurements.
type Size struct {
	Pages  results.Pages
	Large  bool
	Effort Effort
	Costs  Costs
	// ShadowedBy is a larger size that a program would get in its place, or is empty.
	ShadowedBy results.Pages
	LimitState
}

// LimitState is how a size stands to the user's limits on its costs.
type LimitState struct {
	OverLimit bool
	// LimitIsOpen means that further rounds could show on which side of a limit it lies.
	LimitIsOpen bool
}

// Effort ranks sizes by what a user must do to get them. Less is easier.
type Effort int

// The efforts.
const (
	UsableNow   Effort = iota
	FilledPool         // the pool exists, but its memory serves nothing else
	NeedsSwitch        // root must switch the size on
	NeedsPool          // root must set memory aside
	NeedsCode          // the program itself must change
	// NeedsInstall is for code on large pages, whose files must be linked or installed anew.
	// The effort for the data is added to it.
	NeedsInstall
	// Control is the second arm of an A/A control, which nobody would want to get.
	Control = 2 * NeedsInstall
)

// Decision is the answer for some regions at one working set.
type Decision struct {
	Bytes    results.Size
	Regions  []results.Region
	Baseline results.Pages
	Outcome  Outcome
	Reason   Reason // empty unless the outcome is Unsettled
	// Candidates holds every size that was compared with the baseline, in the order of the plan.
	Candidates []Candidate
	// Featured is the size to use, or else the best large one. It is nil if there is no candidate.
	Featured *Candidate
	// Open lists the sizes that should run in further rounds. It is empty once the answer is known,
	// and while a larger working set decides.
	Open []results.Pages
}

// Tied lists the sizes, other than the featured one, that cannot be told from the best.
func (d Decision) Tied() []results.Pages {
	var tied []results.Pages
	for _, candidate := range d.Candidates {
		if !candidate.Beaten && !candidate.OverLimit && candidate.Pages != d.Featured.Pages {
			tied = append(tied, candidate.Pages)
		}
	}
	return tied
}

// Candidate finds a size among those that were compared.
func (d Decision) Candidate(pages results.Pages) (Candidate, bool) {
	return lists.Find(d.Candidates, func(candidate Candidate) bool { return candidate.Pages == pages })
}

// Decide answers each question. It gives one decision for all the regions of a working set, unless
// they are shown to differ or the size to use exists on only some of them.
func Decide(experiment Experiment) []Decision {
	var decisions []Decision
	for i, question := range experiment.Questions {
		alpha := FalseWinner * shareOfQuestion(experiment.Questions, i) / float64(max(len(question.Sizes), 1)*experiment.Looks)
		j := judge{Experiment: experiment, Question: question, alpha: alpha}
		decisions = append(decisions, j.decideAll(question.Regions)...)
	}
	restSmallerWorkingSets(decisions)
	return decisions
}

// shareOfQuestion divides the chance of a false winner among the working sets. Within one, it is divided
// equally among the sizes and the looks. That holds however they depend on each other (Bonferroni).
func shareOfQuestion(questions []Question, i int) float64 {
	// The largest gets most, because its gain is the likeliest and its rounds cost the most. What is
	// left over is a margin: with many questions, rounds that are not independent would overrun the whole.
	const ofLargest, ofTheRest = 0.5, 0.1
	var asked []int
	for place, question := range questions {
		if len(question.Sizes) > 0 {
			asked = append(asked, place)
		}
	}
	switch {
	case len(asked) < 2:
		return 1
	case i == asked[len(asked)-1]:
		return ofLargest
	}
	return ofTheRest / float64(len(asked)-1)
}

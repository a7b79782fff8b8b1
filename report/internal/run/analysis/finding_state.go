package analysis

import (
	"fmt"
	"slices"

	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/report/internal/finding"
	"github.com/pagebench/pagebench/report/internal/lists"
	"github.com/pagebench/pagebench/report/internal/stats"
	"github.com/pagebench/pagebench/results"
)

// The codes of these findings.
const (
	EmulatedCode    finding.Code = "emulated"
	IncompleteCode  finding.Code = "incomplete"
	FewRoundsCode   finding.Code = "few-rounds"
	PlanCode        finding.Code = "plan"
	HostWarningCode finding.Code = "host-warning"
	MeasuredAsCode  finding.Code = "measured-as"
	NoVerdictCode   finding.Code = "no-verdict"
	NoWalksCode     finding.Code = "walks-not-counted"
)

// noteState records what the reader should know about the run as a whole.
func (a *Analysis) noteState(run *results.Run) {
	if a.Host.Emulated {
		a.find(finding.Plain(EmulatedCode,
			"This run was made under emulation. It shows which pages the system gives; its timings mean nothing."))
	}
	if !a.Complete {
		found := incomplete{Trials: len(run.Trials), Round: a.Rounds}
		if run.End != nil {
			found.Stopped = run.End.Stopped
		}
		if a.Plan.BudgetSeconds == 0 && a.Plan.Stopping == nil {
			found.Planned = a.Plan.Rounds
		}
		a.find(found)
	}
	if run.End != nil {
		a.noteHarm(*run.End)
	}
	if a.Rounds > 0 && a.Rounds < stats.MinSamples && !a.IsAboutLocking() {
		a.findInTimings(fewRounds{Rounds: a.Rounds})
	}
	for _, note := range a.Plan.Notes {
		a.find(finding.Plain(PlanCode, note))
	}
	for _, warning := range a.Host.Warnings {
		a.find(finding.Plain(HostWarningCode, warning))
	}
	repeated := slices.IndexFunc(a.Figures, func(figure Figure) bool { return figure.MeasuredAs != "" })
	if repeated >= 0 {
		a.find(measuredAs{Pages: a.Figures[repeated].Pages, Source: a.Figures[repeated].MeasuredAs})
	}
	uncounted := slices.IndexFunc(run.Trials, func(trial results.Trial) bool { return trial.WalksError != "" })
	if uncounted >= 0 {
		a.find(finding.Plain(NoWalksCode, "Page walks were not counted in every trial: "+run.Trials[uncounted].WalksError+"."))
	}
	a.noteCaveats()
}

// noteCaveats lists the workloads that get no verdict. A caveat belongs to a kind of page, so there
// is one finding for each mechanism.
func (a *Analysis) noteCaveats() {
	caveated := lists.Filter(a.Figures, func(figure Figure) bool { return figure.Caveat != "" })
	for _, figures := range lists.GroupBy(caveated, func(figure Figure) results.Mechanism { return figure.Pages.Mechanism() }) {
		found := noVerdict{Caveat: figures[0].Caveat}
		for _, figure := range figures {
			found.Workloads = lists.AppendNew(found.Workloads, figure.Workload)
		}
		a.find(found)
	}
}

// incomplete means that the run did not go through its plan.
type incomplete struct {
	Stopped       string // why, as the file says; empty if the file was cut off
	Trials, Round int
	Planned       int // rounds; 0 if their count was not fixed
}

func (incomplete) Code() finding.Code       { return IncompleteCode }
func (incomplete) Urgency() finding.Urgency { return finding.Failure }

func (f incomplete) String() string {
	how := f.Stopped
	if how == "" {
		how = "the file was cut off"
	}
	reached := fmt.Sprint("round ", f.Round)
	if f.Planned > 0 {
		reached += fmt.Sprint(" of ", f.Planned)
	}
	return fmt.Sprintf("The run is incomplete (%s): it has %s, and reached %s.", how, words.Count(f.Trials, "trial"), reached)
}

// fewRounds means that the run is too short for any verdict.
type fewRounds struct{ Rounds int }

func (fewRounds) Code() finding.Code { return FewRoundsCode }

func (f fewRounds) String() string {
	rounds := words.Count(f.Rounds, "round")
	return fmt.Sprintf("With %s nothing can be concluded: a verdict needs at least %d.", rounds, stats.MinSamples)
}

// measuredAs means that the trials of Source stand for those of Pages.
type measuredAs struct{ Pages, Source results.Pages }

func (measuredAs) Code() finding.Code { return MeasuredAsCode }

func (f measuredAs) String() string {
	return fmt.Sprintf("%s was seen to get %s pages, so after the first round its trials stand for those of %[2]s too.",
		f.Source, f.Pages)
}

// noVerdict means that some workloads' figures are shown but not judged.
type noVerdict struct {
	Caveat    string // why, in the words of the run file
	Workloads []results.Workload
}

func (noVerdict) Code() finding.Code { return NoVerdictCode }

func (f noVerdict) String() string {
	return fmt.Sprintf("%s, so there is no verdict on its %s.", f.Caveat, words.List(words.Strings(f.Workloads), "or"))
}

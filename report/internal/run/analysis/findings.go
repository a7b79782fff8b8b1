package analysis

import (
	"slices"

	"github.com/pagebench/pagebench/report/internal/run/finding"
	"github.com/pagebench/pagebench/report/internal/stats"
	"github.com/pagebench/pagebench/results"
)

func (a *Analysis) find(found finding.Finding) { a.Findings = append(a.Findings, found) }

// noteState records what the reader should know about the run as a whole.
func (a *Analysis) noteState(run *results.Run) {
	if a.Host.Emulated {
		a.find(finding.Emulated{})
	}
	if !a.Complete {
		incomplete := finding.Incomplete{Trials: len(run.Trials), Round: a.Rounds}
		if run.End != nil {
			incomplete.Stopped = run.End.Stopped
		}
		if a.Plan.BudgetSeconds == 0 && a.Plan.Stopping == nil {
			incomplete.Planned = a.Plan.Rounds
		}
		a.find(incomplete)
	}
	if run.End != nil {
		a.noteHarm(*run.End)
	}
	if a.Rounds > 0 && a.Rounds < stats.MinSamples && !a.Host.Emulated && !a.IsAboutLocking() {
		a.find(finding.FewRounds{Rounds: a.Rounds})
	}
	for _, note := range a.Plan.Notes {
		a.find(finding.PlanNote(note))
	}
	for _, warning := range a.Host.Warnings {
		a.find(finding.HostWarning(warning))
	}
	repeated := slices.IndexFunc(a.Figures, func(figure Figure) bool { return figure.MeasuredAs != "" })
	if repeated >= 0 {
		a.find(finding.MeasuredAs{Pages: a.Figures[repeated].Pages, Source: a.Figures[repeated].MeasuredAs})
	}
	uncounted := slices.IndexFunc(run.Trials, func(trial results.Trial) bool { return trial.WalksError != "" })
	if uncounted >= 0 {
		a.find(finding.NoWalks(run.Trials[uncounted].WalksError))
	}
	a.noteCaveats()
}

// noteHarm records what the run may have done to its host.
func (a *Analysis) noteHarm(end results.End) {
	if end.OOMKills > 0 {
		a.find(finding.OOMKills(end.OOMKills))
	}
	for _, left := range end.LeftChanged {
		a.find(finding.LeftChanged(left))
	}
}

// noteCaveats lists the workloads that get no verdict. A caveat belongs to a kind of page, so there
// is one finding for each mechanism.
func (a *Analysis) noteCaveats() {
	var mechanisms []results.Mechanism
	byMechanism := map[results.Mechanism]*finding.NoVerdict{}
	for _, figure := range a.Figures {
		if figure.Caveat == "" {
			continue
		}
		mechanism := figure.Pages.Mechanism()
		if byMechanism[mechanism] == nil {
			byMechanism[mechanism] = &finding.NoVerdict{Caveat: figure.Caveat}
			mechanisms = append(mechanisms, mechanism)
		}
		found := byMechanism[mechanism]
		if !slices.Contains(found.Workloads, figure.Workload) {
			found.Workloads = append(found.Workloads, figure.Workload)
		}
	}
	for _, mechanism := range mechanisms {
		a.find(*byMechanism[mechanism])
	}
}

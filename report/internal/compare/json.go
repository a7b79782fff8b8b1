package compare

import (
	"github.com/pagebench/pagebench/report/internal/compare/gate"
	"github.com/pagebench/pagebench/report/internal/hosts/facts"
	"github.com/pagebench/pagebench/report/internal/jsonval"
	"github.com/pagebench/pagebench/report/internal/run"
	"github.com/pagebench/pagebench/report/internal/verdict"
	"github.com/pagebench/pagebench/results"
)

type (
	changeRow struct {
		Name  string     `json:"name"`
		Scope gate.Scope `json:"scope"`
		run.Subject
		Old jsonval.Number `json:"old"`
		New jsonval.Number `json:"new"`
		jsonval.Change
		Detectable         *float64         `json:"detectable_ratio"`
		DetectableTogether *float64         `json:"detectable_ratio_on_every_arm"`
		HigherBetter       bool             `json:"higher_is_better"`
		Verdict            *verdict.Verdict `json:"verdict"`
		Regression         bool             `json:"regression"`
		Reason             string           `json:"reason,omitempty"`
	}
	runNoiseRow struct {
		Source    gate.Source    `json:"source"`
		Deviation jsonval.Number `json:"deviation"`
	}
	// JSON is a comparison, for scripts.
	JSON struct {
		Answer        string                     `json:"answer"`
		Threshold     jsonval.Number             `json:"threshold"`
		Regressions   int                        `json:"regressions"`
		Inconclusive  int                        `json:"inconclusive"`
		Unread        int                        `json:"unread"`
		Noise         *runNoiseRow               `json:"noise"`
		CopiesDropped int                        `json:"copies_dropped"`
		Workloads     jsonval.List[changeRow]    `json:"workloads"`
		Comparisons   jsonval.List[changeRow]    `json:"comparisons"`
		Memory        jsonval.List[changeRow]    `json:"memory"`
		HostChanges   jsonval.List[facts.Change] `json:"host_changes"`
		Warnings      jsonval.List[string]       `json:"warnings"`
	}
)

// JSONOf converts a comparison.
func JSONOf(result *gate.Result) JSON {
	document := JSON{
		Answer:        headline(result),
		Threshold:     jsonval.Number(result.Threshold),
		Workloads:     changeRows(result.Wide),
		Comparisons:   changeRows(result.Changes),
		Memory:        changeRows(result.Memory),
		Unread:        result.Unread,
		HostChanges:   result.Facts,
		Warnings:      allWarnings(result),
		CopiesDropped: result.Copies,
		Regressions:   result.Failures(),
		Inconclusive:  result.Count(verdict.Inconclusive),
	}
	if result.Noise.Source != "" {
		document.Noise = &runNoiseRow{result.Noise.Source, jsonval.Number(result.Noise.Deviation)}
	}
	return document
}

func changeRows(changes []gate.Judgement) (all jsonval.List[changeRow]) {
	for _, change := range changes {
		about := run.SubjectOf(change.Key, nil)
		about.Unit = results.Unit(change.Unit)
		all = append(all, changeRow{
			Name:               change.Name,
			Scope:              change.Scope,
			Subject:            about,
			Old:                jsonval.Number(change.Old),
			New:                jsonval.Number(change.New),
			Change:             jsonval.ChangeOf(change.Change),
			Detectable:         jsonval.NullIfZero(change.Detectable),
			DetectableTogether: jsonval.NullIfZero(change.DetectableTogether),
			HigherBetter:       change.HigherBetter,
			Verdict:            jsonval.NullIfZero(change.Verdict),
			Regression:         change.Regressed(),
			Reason:             change.Reason,
		})
	}
	return all
}

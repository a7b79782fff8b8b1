// Package hosts answers the questions of several runs: how do these hosts differ, and when did this one change?
//
// This folder has the wording, the figures and the JSON. Start at [Report]. Beneath it, fleet groups like hosts,
// history follows one over time, and facts says how two differ.
package hosts

import (
	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/report/internal/finding"
	"github.com/pagebench/pagebench/report/internal/hosts/facts"
	"github.com/pagebench/pagebench/report/internal/hosts/fleet"
	"github.com/pagebench/pagebench/report/internal/hosts/history"
	"github.com/pagebench/pagebench/report/internal/jsonval"
	"github.com/pagebench/pagebench/report/internal/run"
	"github.com/pagebench/pagebench/report/internal/run/analysis"
)

// outlierCode is the code of the finding that a host is unlike its peers.
const outlierCode finding.Code = "outlier"

// Report is the report on several runs.
func Report(analyses []*analysis.Analysis) *doc.Document {
	if overTime := history.Of(analyses); overTime != nil {
		return historyReport(overTime, fleet.Of(analyses))
	}
	return fleetReport(fleet.Of(analyses))
}

// JSON is the report on one run or several, for scripts.
type JSON struct {
	run.MeasuredJSON
	Changes jsonval.List[stepRow] `json:"changes"`
	run.RemarksJSON
	CopiesDropped int `json:"copies_dropped"`
}

type stepRow struct {
	run.Source
	run.Subject
	jsonval.Change
	Old         jsonval.Number             `json:"old"`
	New         jsonval.Number             `json:"new"`
	HostChanges jsonval.List[facts.Change] `json:"host_changes"`
}

// JSONOf has the rows of each run, and then the changes over time or the outliers.
func JSONOf(analyses []*analysis.Analysis, copiesDropped int) JSON {
	document := JSON{CopiesDropped: copiesDropped}
	for i, a := range analyses {
		from := run.Source{Host: a.Host.Name, Run: i}
		document.MeasuredJSON.Add(from, a)
		document.RemarksJSON.Add(from, a)
	}
	if overTime := history.Of(analyses); overTime != nil {
		for _, step := range overTime.Changes {
			first := overTime.Runs[step.Run]
			document.Changes = append(document.Changes, stepRow{
				Source:      run.Source{Host: first.Host.Name, Run: first.Place},
				Subject:     run.SubjectOf(step.Key, first.Analysis),
				Change:      jsonval.ChangeOf(step.Change),
				Old:         jsonval.Number(step.Old),
				New:         jsonval.Number(step.New),
				HostChanges: overTime.FactsChangedAt(step.Run),
			})
		}
		return document
	}
	for _, outlier := range fleet.Of(analyses).Outliers {
		from := run.Source{Host: outlier.Host.Name, Run: outlier.Place}
		row := run.FindingRow{Source: from, Code: outlierCode, Text: outlierText(outlier)}
		document.Findings = append(document.Findings, row)
	}
	return document
}

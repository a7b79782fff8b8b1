package run

import (
	"github.com/pagebench/pagebench/report/internal/jsonval"
	"github.com/pagebench/pagebench/report/internal/run/analysis"
	"github.com/pagebench/pagebench/results"
)

type (
	jitterRow struct {
		Source
		Workload        results.Workload             `json:"workload"`
		Pages           results.Pages                `json:"pages"`
		Regions         jsonval.List[results.Region] `json:"regions"`
		WorkingSetBytes results.Size                 `json:"working_set_bytes"`
		Trials          int                          `json:"trials"`
		Faults          *float64                     `json:"faults"` // in all the trials
		Memory          loopRow                      `json:"memory"`
		Control         loopRow                      `json:"control"`
		ExtraStalls     *jsonval.Estimate            `json:"extra_stalls_per_second"`
	}
	loopRow struct {
		Seconds jsonval.Number                  `json:"seconds"`
		Stalls  jsonval.Number                  `json:"stalls"`
		Worst   jsonval.Number                  `json:"worst_us"`
		Tail    jsonval.List[results.TailPoint] `json:"tail"`
	}
)

func loopRowOf(loop analysis.Loop) loopRow {
	return loopRow{jsonval.Number(loop.Seconds), jsonval.Number(loop.Stalls), jsonval.Number(loop.WorstMicroseconds), loop.Tail()}
}

func jitterRows(from Source, a *analysis.Analysis) (all []jitterRow) {
	for _, j := range a.Jitters {
		row := jitterRow{
			Source: from, Workload: j.Workload, Pages: j.Pages, Regions: j.Regions, WorkingSetBytes: j.Bytes, Trials: j.Trials,
			Memory: loopRowOf(j.Memory), Control: loopRowOf(j.Control), ExtraStalls: jsonval.EstimateOf(j.ExtraStalls),
		}
		if len(j.Faults) > 0 {
			row.Faults = new(j.FaultsInAll())
		}
		all = append(all, row)
	}
	return all
}

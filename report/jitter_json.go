package report

import (
	"github.com/pagebench/pagebench/report/internal/analysis"
	"github.com/pagebench/pagebench/results"
)

// The types of this file are a promise to scripts: add fields, and never rename or remove one.
type (
	jitterRow struct {
		source
		Workload        results.Workload     `json:"workload"`
		Pages           results.Pages        `json:"pages"`
		Regions         rows[results.Region] `json:"regions"`
		WorkingSetBytes results.Size         `json:"working_set_bytes"`
		Trials          int                  `json:"trials"`
		Faults          *float64             `json:"faults"` // in all the trials
		Memory          loopRow              `json:"memory"`
		Control         loopRow              `json:"control"`
		ExtraStalls     *difference          `json:"extra_stalls_per_second"`
	}
	loopRow struct {
		Seconds number                  `json:"seconds"`
		Stalls  number                  `json:"stalls"`
		Worst   number                  `json:"worst_us"`
		Tail    rows[results.TailPoint] `json:"tail"`
	}
)

func loopRowOf(loop analysis.Loop) loopRow {
	return loopRow{number(loop.Seconds), number(loop.Stalls), number(loop.WorstMicroseconds), loop.Tail()}
}

func jitterRows(from source, a *analysis.Analysis) (all []jitterRow) {
	for _, j := range a.Jitters {
		row := jitterRow{
			source: from, Workload: j.Workload, Pages: j.Pages, Regions: j.Regions, WorkingSetBytes: j.Bytes, Trials: j.Trials,
			Memory: loopRowOf(j.Memory), Control: loopRowOf(j.Control), ExtraStalls: differenceOf(j.ExtraStalls),
		}
		if len(j.Faults) > 0 {
			row.Faults = new(j.FaultsInAll())
		}
		all = append(all, row)
	}
	return all
}

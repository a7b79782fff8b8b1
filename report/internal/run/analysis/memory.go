package analysis

import (
	"github.com/pagebench/pagebench/internal/interval"
	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/results"
)

// The measures of a program's memory.
var (
	// PeakMemory is the most that it held.
	PeakMemory = Measure{results.Memory, results.Resident}
	// PeakPageTables is the most that its page tables took.
	PeakPageTables = Measure{results.Memory, results.PageTables}
	// LargeShare is the share of its resident memory that was on any large page. No run file has it as a sample.
	LargeShare = Measure{results.Memory, "large_share"}
)

// shareUnit is that of a figure from 0 to 1.
const shareUnit results.Unit = "share"

// MemoryFigures returns those three for each arm of a program that got its pages, as far as they were seen.
func (a *Analysis) MemoryFigures() (all []Figure) {
	for _, arm := range a.Plan.Arms {
		peak, isMeasured := a.Figure(arm, PeakMemory.Workload, PeakMemory.Metric)
		if !isMeasured || peak.Median.Value <= 0 {
			continue
		}
		all = append(all, peak)
		if tables, _ := a.Figure(arm, PeakPageTables.Workload, PeakPageTables.Metric); tables.Median.Value > 0 {
			all = append(all, tables)
		}
		if mix := a.Mixes[arm]; len(mix.Ranked()) > 0 {
			share := peak
			share.Measure = LargeShare
			share.Unit = shareUnit
			share.Median = interval.Point(mix.ShareFrom(2 * a.Host.BasePageBytes))
			all = append(all, share)
		}
	}
	return all
}

// MemoryText writes a value of one of a program's measures of memory.
func MemoryText(measure Measure, value float64) string {
	if measure == LargeShare {
		return words.Percent(value)
	}
	return words.Bytes(value)
}

// Package listing says what a run covers, without analysing it, so the gccgo build has it too.
package listing

import (
	"fmt"
	"strings"

	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/results"
)

// AddGaps lists what is not measured, and the plan's notes.
func AddGaps(page *doc.Document, skips []results.Skip, notes []string) {
	var gaps doc.List
	for _, skip := range skips {
		subject := strings.TrimSpace(fmt.Sprintf("%s on %s %s", skip.Region, skip.Pages, skip.Workload))
		gaps = append(gaps, doc.Item{Text: subject + ": " + skip.Reason})
	}
	page.Add("Not measured", gaps)
	page.Add("Notes", doc.Items(notes...))
}

// OfRun says which pages a run obtained.
func OfRun(run *results.Run) *doc.Document {
	skips := append([]results.Skip(nil), run.Plan.Skipped...)
	var arms doc.List
	for _, arm := range run.Plan.Arms {
		var counted, all int
		isListed := map[string]bool{}
		for _, trial := range run.Trials {
			if trial.Arm != arm {
				continue
			}
			all += len(trial.Samples)
			for _, sample := range trial.Samples {
				if trial.Counts(sample.Obtained) {
					counted++
				}
			}
			for _, skip := range trial.Skipped {
				if !isListed[skip.Reason] {
					skips = append(skips, skip)
				}
				isListed[skip.Reason] = true
			}
		}
		line := fmt.Sprintf("%s on %s, %s: %d of %d samples verified", arm.Region, arm.Pages, arm.RegionBytes, counted, all)
		arms = append(arms, doc.Item{Text: line})
	}
	lead := "The run has ended."
	if run.Host.Emulated {
		lead = "This run was made under emulation, so its timings mean nothing."
	}
	page := new(doc.Document)
	page.Add("", doc.Lead(lead), arms)
	AddGaps(page, skips, run.Plan.Notes)
	return page
}

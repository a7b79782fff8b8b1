package supervise

import (
	"sort"

	"github.com/pagebench/pagebench/advise"
	"github.com/pagebench/pagebench/results"
)

// summary is called after the tree has ended, while the host still has the settings of the run.
func (w *watcher) summary() (Observation, error) {
	observed := w.observed
	observed.Missed = w.sizes.missedPeak()
	observed.Backing.Mix = map[results.Pages]results.Size{}
	var processes []results.Process
	for _, process := range w.peaks {
		processes = append(processes, process.Process)
		addData(&observed.Backing, process.Process)
	}
	if len(processes) == 0 {
		return observed, nil
	}
	sort.Slice(processes, func(i, j int) bool { return dataOf(processes[i]) > dataOf(processes[j]) })
	observed.LargestBytes = dataOf(processes[0])

	host, err := advise.Host()
	if err != nil {
		return observed, err
	}
	observed.Rest = largestRest(advise.Diagnose(host, processes))
	listed := map[string]bool{}
	for _, process := range processes {
		const notable = 20 // A twentieth of the largest process's memory
		if !listed[process.Executable] && dataOf(process) >= observed.LargestBytes/notable {
			listed[process.Executable] = true
			observed.Software = append(observed.Software, advise.Diagnose(host, []results.Process{process}).Software)
		}
	}
	return observed, nil
}

// addData leaves out memory whose page size was not seen, since it can be part of no share.
func addData(backing *results.Backing, process results.Process) {
	for _, mapping := range process.Mappings {
		for pages, bytes := range mapping.Data {
			if pages != results.Default {
				backing.Mix[pages] += bytes
				backing.ResidentBytes += bytes
			}
		}
	}
}

// largestRest joins the groups that have the same diagnosis, and returns the one with most memory on base pages.
func largestRest(inspection *results.Inspection) (largest results.MappingGroup) {
	onBasePages := map[results.Diagnosis]results.Size{}
	for _, group := range inspection.Groups {
		if group.Diagnosis == nil || group.Diagnosis.Cause == results.FileBacked {
			continue
		}
		onBasePages[*group.Diagnosis] += group.ResidentBytes - group.LargeBytes
		if onBasePages[*group.Diagnosis] > largest.ResidentBytes {
			largest = group
			largest.Coverage = results.Coverage{ResidentBytes: onBasePages[*group.Diagnosis]}
		}
	}
	return largest
}

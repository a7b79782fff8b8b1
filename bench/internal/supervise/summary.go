package supervise

import (
	"sort"
	"time"

	"github.com/pagebench/pagebench/internal/inspect"
	"github.com/pagebench/pagebench/internal/inspect/inspected"
	"github.com/pagebench/pagebench/internal/sys"
	"github.com/pagebench/pagebench/results"
)

// Observe reads the memory of a tree of living processes once. It diagnoses nothing.
func Observe(tree func() []int) Observation {
	w := newWatcher(tree, nil, nil)
	w.poll()
	observed, _ := w.totals()
	return observed
}

// CPUTime is what the processes have used so far. One that ends is counted once its parent has waited
// for it, so this first lets the sessions of a load that has just ended end too.
func CPUTime(tree func() []int) (total time.Duration) {
	const settling = 20 * time.Millisecond
	time.Sleep(settling)
	for _, pid := range tree() {
		status, _ := sys.ReadProcessStatus(pid) // It may have just ended.
		total += status.CPUTime
	}
	return total
}

// totals also returns each process at its peak.
func (w *watcher) totals() (observed Observation, processes []results.Process) {
	observed = w.observed
	observed.Missed = w.sizes.missedPeak()
	observed.Backing.Mix = map[results.Pages]results.Size{}
	for _, process := range w.peaks {
		processes = append(processes, process.Process)
		addData(&observed.Backing, process.Process)
	}
	return observed, processes
}

// summary is called after the tree has ended, while the host still has the settings of the run.
func (w *watcher) summary() (Observation, error) {
	observed, processes := w.totals()
	if len(processes) == 0 {
		return observed, nil
	}
	sort.Slice(processes, func(i, j int) bool { return dataOf(processes[i]) > dataOf(processes[j]) })
	observed.LargestBytes = dataOf(processes[0])

	host, err := sys.Host()
	if err != nil {
		return observed, err
	}
	inspection := inspect.Diagnose(host, processes)
	observed.Rest = LargestRest(inspection)
	observed.Text = inspection.Text
	observed.THPDisabled = processes[0].THPDisabled
	listed := map[string]bool{}
	for _, process := range processes {
		const notable = 20 // A twentieth of the largest process's memory
		if !listed[process.Executable] && dataOf(process) >= observed.LargestBytes/notable {
			listed[process.Executable] = true
			observed.Software = append(observed.Software, inspect.Diagnose(host, []results.Process{process}).Software)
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

// LargestRest joins the groups that have the same diagnosis, and returns the one with most memory on base pages.
func LargestRest(inspection *inspected.Inspection) (largest inspected.MappingGroup) {
	onBasePages := map[results.Diagnosis]results.Size{}
	for _, group := range inspection.Groups {
		if group.Diagnosis == nil || group.Diagnosis.Cause == results.FileBacked || group.Kind == results.ProgramText {
			continue
		}
		onBasePages[*group.Diagnosis] += group.ResidentBytes - group.LargeBytes
		if onBasePages[*group.Diagnosis] > largest.ResidentBytes {
			largest = group
			largest.Coverage = inspected.Coverage{ResidentBytes: onBasePages[*group.Diagnosis]}
		}
	}
	return largest
}

package paste

import (
	"fmt"

	"github.com/pagebench/pagebench/internal/inspect/inspected"
	"github.com/pagebench/pagebench/results"
)

// addTotals is for a process's sums. It prefers smaps_rollup to loose lines of smaps, and those to status, which shows no THP.
func (r *Reader) addTotals(facts *Facts) {
	all := &r.processes
	whole := r.lastOf(all.rollups, "smaps_rollup")
	if len(facts.Processes) > 0 {
		r.compareWithTotals(facts, whole)
		return
	}
	chosen := whole
	if !whole.isUseful() {
		chosen = r.lastOf(all.fragments, "set of loose lines of smaps")
	}
	state := all.statusOf(chosen.pid)
	if len(all.statuses) > 1 && chosen.pid == 0 {
		r.limit("The text has more than one status. The last one is shown.")
	}
	totals := &facts.Totals
	*totals = inspected.Inspection{PID: state.pid, Name: state.name, PageTableBytes: state.amounts.size("VmPTE")}
	if chosen.pid != 0 {
		totals.PID = chosen.pid
	}
	totals.Large = map[results.Pages]results.Size{}
	switch {
	case chosen.isUseful():
		if !whole.isUseful() {
			totals.Part = &inspected.PastedPart{Mappings: chosen.mappings}
		}
		chosen.addTo(totals, facts.Host.THPBytes)
	case state.amounts.has("VmRSS") || state.amounts["HugetlbPages"] > 0:
		hugetlb := results.Size(state.amounts["HugetlbPages"])
		setResident(totals, state.amounts.size("VmRSS"), hugetlb)
	default:
		return
	}
	totals.Processes = 1
	facts.THPDisabled = state.isTHPDisabled()
	if counted := state.amounts.size("VmLck"); counted != nil && *counted > 0 {
		totals.Locking = &inspected.Locking{PID: totals.PID, CountedBytes: counted, Hazards: []inspected.Hazard{}}
	}
	if totals.Part != nil && chosen.source.hasPattern() {
		r.limit("The lines may be those of several processes.")
	}
	r.limit("These lines show neither the mappings nor their causes; the whole of /proc/PID/smaps does.")
	if totals.Large[results.THP.Pages(facts.Host.THPBytes)] > 0 && r.host.thpBytes == 0 {
		r.limit("Nor do they show page sizes, so the THP size is that of x86-64.")
	}
}

func (r *Reader) lastOf(sums []sum, what string) sum {
	if len(sums) == 0 {
		return sum{}
	}
	if len(sums) > 1 {
		r.limit("The text has more than one " + what + ". The last one is shown.")
	}
	return sums[len(sums)-1]
}

func (s sum) thp() results.Size {
	return results.Size(s.amounts["AnonHugePages"] + s.amounts["ShmemPmdMapped"] + s.amounts["FilePmdMapped"])
}

// isUseful is false if the lines say nothing of memory, or contradict each other.
func (s sum) isUseful() bool {
	if resident := s.amounts.size("Rss"); resident != nil {
		return s.thp() <= *resident
	}
	return s.amounts.has("AnonHugePages") || s.amounts.has("Private_Hugetlb") || s.amounts.has("Shared_Hugetlb")
}

func (s sum) addTo(totals *inspected.Inspection, thpBytes results.Size) {
	hugetlb := results.Size(s.amounts["Private_Hugetlb"] + s.amounts["Shared_Hugetlb"])
	setResident(totals, s.amounts.size("Rss"), hugetlb)
	if s.thp() > 0 {
		totals.Large[results.THP.Pages(thpBytes)] = s.thp()
	}
	// Memory that is all on THP has no rest, whatever lines are missing.
	isAllTHP := s.amounts.has("Rss") && s.thp() > 0 && s.thp() == results.Size(s.amounts["Rss"])
	if s.amounts.has("AnonHugePages") && s.amounts.has("Private_Hugetlb") || isAllTHP && s.source != nil {
		totals.LargeBytes = new(s.thp() + hugetlb)
	}
	if totals.ResidentBytes != nil {
		totals.LockedBytes = s.lockedBytes()
	}
}

// setResident adds the pool's pages, which Linux leaves out of the resident memory. resident may be nil.
func setResident(totals *inspected.Inspection, resident *results.Size, hugetlb results.Size) {
	if resident != nil {
		*resident += hugetlb
		totals.ResidentBytes = resident
	}
	if hugetlb > 0 {
		totals.Large[results.Pages(results.Hugetlb)] = hugetlb // These lines do not give the size of the pages.
	}
}

// lockedBytes allows for the line Locked dividing shared pages among processes, as Pss does.
// So it tells only if all or nothing is locked, or if next to nothing is shared.
func (s sum) lockedBytes() *results.Size {
	locked := s.amounts["Locked"]
	resident := s.amounts["Rss"]
	proportional := s.amounts["Pss"]
	switch {
	case !s.amounts.has("Locked") || !s.amounts.has("Pss") || locked > resident:
		return nil
	case locked == 0 || resident-resident/100 <= proportional:
		return s.amounts.size("Locked")
	case locked >= proportional-proportional/100:
		return s.amounts.size("Rss")
	}
	return nil
}

// compareWithTotals sees whether the mappings of a single process are all there.
func (r *Reader) compareWithTotals(facts *Facts, rollup sum) {
	if len(r.processes.fragments) > 0 {
		r.limit("Lines of smaps without the first line of their mapping were left out.")
	}
	process := facts.Processes[0]
	whole := r.processes.statusOf(process.PID).amounts.size("VmRSS")
	if rollup.amounts.has("Rss") && isSameProcess(rollup.pid, process.PID) {
		whole = rollup.amounts.size("Rss")
	}
	if whole == nil || len(facts.Processes) > 1 {
		return
	}
	var listed results.Size
	for _, mapping := range process.Mappings {
		if mapping.HugetlbPage == 0 {
			listed += mapping.ResidentBytes
		}
	}
	if listed < *whole/10*9 {
		facts.IsPartial = true
		r.limit(fmt.Sprintf("The mappings hold %s of the process's %s.", listed.Rounded(), whole.Rounded()))
	}
}

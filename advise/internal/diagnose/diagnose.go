// Package diagnose says which pages the memory of some processes is on, why, and what large pages would cost.
// It makes no system call, so it serves live processes, pasted text and the programs of exec alike.
// Start at [Inspect].
package diagnose

import (
	"github.com/pagebench/pagebench/advise/internal/vm"
	"github.com/pagebench/pagebench/results"
)

// System is what is known of the host on which the processes run.
type System struct {
	results.Host
	vm.THPState
	// Pasted means that a setting which is not in Host.Settings is unknown, not absent from the kernel.
	Pasted bool
}

// block is the large page that memory would get: the largest THP, or elsewhere the smallest large size.
func (s System) block() results.Size {
	switch {
	case s.THPBytes > 0:
		return s.THPBytes
	case !s.IsLinux() && len(s.PageSizes) > 1:
		return s.PageSizes[1].Bytes
	}
	return s.BasePageBytes * (s.BasePageBytes / 8) // what THP would be: the reach of one page table
}

// Inspect takes a tree of at least one process, with its root first.
func Inspect(system System, tree []results.Process) *results.Inspection {
	inspection := &results.Inspection{
		PID:           tree[0].PID,
		Name:          tree[0].Name,
		Processes:     len(tree),
		Pasted:        system.Pasted,
		BasePageBytes: system.BasePageBytes,
		Large:         map[results.Pages]results.Size{},
	}
	areas := areasOf(system, tree)
	var total results.Coverage
	var savedTables, tables results.Size
	largest := &area{process: &tree[0]}
	inspection.Mappings = make([]results.InspectedMapping, 0, len(areas))
	for i := range areas {
		a := &areas[i]
		a.reason = system.reasonFor(a)
		add(&total, a.Coverage)
		savedTables += a.savedTables
		for pages, bytes := range a.large {
			inspection.Large[pages] += bytes
		}
		if a.ResidentBytes > largest.ResidentBytes {
			largest = a
		}
		inspection.Mappings = append(inspection.Mappings, a.describe())
	}
	for _, process := range tree {
		tables += process.PageTableBytes
	}
	inspection.Software = largest.process.Software
	inspection.ResidentBytes = &total.ResidentBytes
	inspection.LargeBytes = &total.LargeBytes
	inspection.Groups = system.group(areas, total.ResidentBytes)
	if tables > 0 {
		inspection.PageTableBytes = &tables
	}
	if showsDensity(areas) {
		inspection.ExtraBytes = total.ExtraBytes
		inspection.SavedTableBytes = &savedTables
	}
	return inspection
}

// showsDensity is false if pagemap was not read. The mappings that are full or too small would still have
// a known cost, but their sum would say nothing.
func showsDensity(areas []area) bool {
	for i := range areas {
		if areas[i].ExtraBytes == nil && areas[i].mapping.Bytes <= results.TiB && !isFile(areas[i].mapping) {
			return false
		}
	}
	return true
}

// add leaves out a cost that is not known, so the sum's is nil only if all are.
func add(sum *results.Coverage, part results.Coverage) {
	sum.Bytes += part.Bytes
	sum.ResidentBytes += part.ResidentBytes
	sum.LargeBytes += part.LargeBytes
	if part.ExtraBytes == nil {
		return
	}
	if sum.ExtraBytes == nil {
		sum.ExtraBytes = new(results.Size)
	}
	*sum.ExtraBytes += *part.ExtraBytes
}

func (a *area) describe() results.InspectedMapping {
	described := results.InspectedMapping{
		PID:      a.process.PID,
		Start:    a.mapping.Start,
		Name:     a.mapping.Name,
		Kind:     a.mapping.Kind,
		Coverage: a.Coverage,
	}
	if a.reason.cause != "" {
		described.Cause = &a.reason.cause
	}
	return described
}

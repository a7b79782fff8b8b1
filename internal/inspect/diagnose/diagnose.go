// Package diagnose says which pages the memory of some processes is on, why, and what large pages would cost.
// It makes no system call, so it serves live processes, pasted text and the programs of exec alike.
// Start at [Inspect].
package diagnose

import (
	"fmt"

	"github.com/pagebench/pagebench/internal/arith"
	"github.com/pagebench/pagebench/internal/inspect/inspected"
	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

// System is what is known of the host on which the processes run.
type System struct {
	results.Host
	vm.THPState
	// Pasted means that a setting which is not in Host.Settings is unknown, not absent from the kernel.
	Pasted bool
	// CachesLarge tries the filesystem of a process's file. It is nil if that cannot be done.
	CachesLarge func(pid int, path string) results.Eligibility
	// InContainer is [results.TextFile.InContainer]. It is nil if that cannot be seen.
	InContainer func(pid int, path string) bool
}

// block is the large page that memory would get: the largest THP, or elsewhere the smallest large size.
func (s System) block() results.Size {
	switch {
	case s.THPBytes > 0:
		return s.THPBytes
	case !s.IsLinux() && len(s.PageSizes) > 1:
		return s.PageSizes[1].Bytes
	}
	return vm.TableReach(s.BasePageBytes) // what THP would be
}

// Inspect takes a tree of at least one process, with its root first.
func Inspect(system System, tree []results.Process) *inspected.Inspection {
	inspection := &inspected.Inspection{
		PID:           tree[0].PID,
		Name:          tree[0].Name,
		Processes:     len(tree),
		Pasted:        system.Pasted,
		BasePageBytes: system.BasePageBytes,
		Large:         map[results.Pages]results.Size{},
	}
	areas := areasOf(system, tree)
	explainer := newExplainer(system)
	var total inspected.Coverage
	var savedTables, tables results.Size
	mayHold := false
	largest := &area{process: &tree[0]}
	inspection.Mappings = make([]inspected.Mapping, 0, len(areas))
	for i := range areas {
		a := &areas[i]
		a.diagnosis = explainer.diagnose(a)
		if system.mayBeHeld(a) {
			a.ExtraBytes = nil
			mayHold = true
		}
		inspection.HeldBytes += a.mapping.HeldBytes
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
	if system.showsLocks(tree) {
		// Two processes may have locked pages that they share since a fork.
		locked := arith.MinSize(lockedBytes(tree), total.ResidentBytes)
		inspection.LockedBytes = &locked
		inspection.Locking = system.locking(tree)
	}
	inspection.Groups = system.group(areas, total.ResidentBytes)
	inspection.Text = system.textFiles(areas)
	if tables > 0 {
		inspection.PageTableBytes = &tables
	}
	switch {
	case showsDensity(areas):
		inspection.ExtraBytes = total.ExtraBytes
		inspection.SavedTableBytes = &savedTables
	case mayHold:
		inspection.Limits = append(inspection.Limits,
			fmt.Sprintf("What THP would add is unknown. The host has %s of THP that is "+
				"partly unmapped and not yet freed, so this process may hold that memory already; root sees whether it does.",
				(results.Size(system.PartlyMapped)*system.block()).Rounded()))
	case !system.Pasted && system.IsLinux():
		inspection.Limits = append(inspection.Limits, "What THP would add is unknown, because it has reserved too much "+
			"address space to read before Linux 6.7.")
	}
	return inspection
}

// mayBeHeld reports whether much of what large pages seem to add to an area could be in large pages already,
// which the program has partly given back. Only the count for the whole host shows those without privilege.
func (s System) mayBeHeld(a *area) bool {
	if s.SmallVisible || a.mapping.Shared || a.mapping.Eligibility != results.Eligible || !s.isSparse(a.Coverage) {
		return false
	}
	return results.Size(s.PartlyMapped)*s.block() >= *a.ExtraBytes/2
}

// showsDensity is false if the cost of some area is not known. The sum of the others would then say nothing.
func showsDensity(areas []area) bool {
	for i := range areas {
		if areas[i].ExtraBytes == nil && !vm.IsFileBacked(areas[i].mapping) {
			return false
		}
	}
	return true
}

// add leaves out a cost that is not known, so the sum's is nil only if all are.
func add(sum *inspected.Coverage, part inspected.Coverage) {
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

func (a *area) describe() inspected.Mapping {
	described := inspected.Mapping{
		PID:      a.process.PID,
		Start:    a.mapping.Start,
		Name:     a.mapping.Name,
		Kind:     a.mapping.Kind,
		Coverage: a.Coverage,

		LockedBytes: a.mapping.LockedBytes,
	}
	if a.diagnosis != nil {
		described.Cause = &a.diagnosis.Cause
	}
	return described
}

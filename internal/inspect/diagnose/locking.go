package diagnose

import (
	"github.com/pagebench/pagebench/internal/inspect/inspected"
	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

// lockedBytes is the resident memory that is locked. A file or a segment counts once, however many processes lock it.
func lockedBytes(tree []results.Process) (total results.Size) {
	ofObjects := map[identity]results.Size{}
	for p := range tree {
		for m := range tree[p].Mappings {
			mapping := &tree[p].Mappings[m]
			if !hasObject(mapping) {
				total += mapping.LockedBytes
			} else if mapping.LockedBytes > ofObjects[identityOf(mapping)] {
				ofObjects[identityOf(mapping)] = mapping.LockedBytes
			}
		}
	}
	for _, bytes := range ofObjects {
		total += bytes
	}
	return total
}

// showsLocks is false for a paste without VmFlags, in which locked memory looks like any other.
func (s System) showsLocks(tree []results.Process) bool {
	for _, process := range tree {
		for _, mapping := range process.Mappings {
			if s.IsLinux() && mapping.Advice == "" {
				return false
			}
		}
	}
	return true
}

// locking returns nil if no process locks anything.
func (s System) locking(tree []results.Process) *inspected.Locking {
	var main *results.Process
	var mostLocked results.Size
	concerned := map[inspected.HazardKind]results.Size{}
	for i, process := range tree {
		own := process.LockedBytes
		if own == 0 {
			own = lockedBytes(tree[i : i+1])
		}
		if own == 0 {
			continue
		}
		if own > mostLocked {
			main = &tree[i]
			mostLocked = own
		}
		if !s.IsLinux() && locksOnlySegments(process) {
			continue // The kernel locks ISM by itself, so the process may not care about faults.
		}
		for _, mapping := range process.Mappings {
			s.addHazards(concerned, mapping)
		}
	}
	if main == nil {
		return nil
	}
	locking := &inspected.Locking{
		PID: main.PID, LimitIsKnown: s.IsLinux() && !s.Pasted, LimitBytes: main.Limits.LockedBytes,
		LimitIsLifted: main.Limits.LockExempt, Hazards: []inspected.Hazard{},
	}
	if main.LockedBytes > 0 {
		locking.CountedBytes = &main.LockedBytes
	}
	for _, kind := range []inspected.HazardKind{
		inspected.ForkedHazard, inspected.UnlockedHazard, inspected.UntouchedHazard, inspected.WritebackHazard,
		inspected.CompactionHazard, inspected.BalancingHazard, inspected.CollapseHazard,
	} {
		if concerned[kind] > 0 {
			locking.Hazards = append(locking.Hazards, inspected.Hazard{Kind: kind, Bytes: concerned[kind]})
		}
	}
	return locking
}

func locksOnlySegments(process results.Process) bool {
	for _, mapping := range process.Mappings {
		if mapping.LockedBytes > 0 && mapping.Kind != results.SystemVMapping {
			return false
		}
	}
	return true
}

func (s System) addHazards(concerned map[inspected.HazardKind]results.Size, mapping results.Mapping) {
	isNeverPagedOut := mapping.IsLocked || mapping.HugetlbPage > 0
	switch {
	case mapping.Kind == results.KernelMapping:
		return
	case !isNeverPagedOut && mapping.Writable:
		concerned[inspected.UnlockedHazard] += mapping.Bytes - mapping.LockedBytes
		return
	case !isNeverPagedOut:
		return
	}
	concerned[inspected.UntouchedHazard] += mapping.Bytes - mapping.ResidentBytes
	if mapping.Writable && !mapping.Shared {
		concerned[inspected.ForkedHazard] += mapping.ForkedBytes
	}
	if mapping.Writable && mapping.Shared && vm.IsFileBacked(&mapping) && mapping.HugetlbPage == 0 && s.IsLinux() {
		concerned[inspected.WritebackHazard] += mapping.LockedBytes
	}
	if s.CompactsLocked {
		concerned[inspected.CompactionHazard] += mapping.LockedBytes
	}
	if s.BalancesNodes && len(s.Nodes) > 1 {
		concerned[inspected.BalancingHazard] += mapping.LockedBytes
	}
	onBasePages := mapping.Data[results.Plain.Pages(s.BasePageBytes)]
	mayCollapse := mapping.Eligibility == results.Eligible && vm.SpanOfExtent(mapping.Extent).Inner(s.block()).Len() > 0
	if mayCollapse && onBasePages > mapping.EdgeBytes {
		concerned[inspected.CollapseHazard] += onBasePages - mapping.EdgeBytes
	}
}

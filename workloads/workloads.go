// Package workloads allocates a region and times loops and calls on it, verifying its page size
// before and after each.
//
// A trial pins its thread, stops the garbage collector and may lock all memory, none of which is
// undone. Give each one a fresh process, as package bench does.
//
// Start at [Run]. The table catalogue, in this file, leads to the code of each workload.
package workloads

import (
	"github.com/pagebench/pagebench/results"
)

// requirement says what a workload needs of the region, and so whether it can share a trial.
type requirement int

const (
	resident  requirement = iota // a filled region, which the next workload can use too
	exclusive                    // a filled region that it then changes beyond undoing, so a trial of its own
	untouched                    // a region that was never written to, so a trial of its own
)

type definition struct {
	name      results.Workload
	needs     requirement
	byDefault bool
	run       func(*region) error
}

// catalogue lists the workloads in the order in which a trial runs them.
var catalogue = []definition{
	{results.Touch, resident, true, (*region).touch},
	{results.Chase, resident, true, (*region).chase},
	{results.Random, resident, true, (*region).random},
	{results.Stream, resident, true, (*region).stream},
	{results.TLB, resident, true, (*region).tlb},
	{results.Lock, resident, true, (*region).lock},
	{results.Unlock, resident, true, (*region).unlock},
	{results.Sparse, untouched, true, (*region).sparse},
	{results.Fork, exclusive, false, (*region).fork},
	{results.Relock, resident, false, (*region).relock},
	{results.LockCold, untouched, false, (*region).lockCold},
	{results.LockOnFault, untouched, false, (*region).lockOnFault},
	{results.LockAll, exclusive, false, (*region).lockAll},
	{results.LockAllFuture, untouched, false, (*region).lockAllFuture},
	{results.UnlockAll, resident, false, (*region).unlockAll},
	{results.LockText, exclusive, false, (*region).lockText},
	{results.LockData, exclusive, false, (*region).lockData},
	{results.Sync, exclusive, false, (*region).sync},
	{results.SyncAsync, exclusive, false, (*region).syncAsync},
	{results.SyncInvalidate, exclusive, false, (*region).syncInvalidate},
	{results.JitterLocked, exclusive, false, (*region).jitter},
	{results.JitterCold, untouched, false, (*region).jitterCold},
	{results.JitterOnFault, untouched, false, (*region).jitterOnFault},
	{results.JitterFork, exclusive, false, (*region).jitterFork},
	{results.ITLB, exclusive, false, (*region).itlb},
}

// All lists every workload on data. That leaves out [results.ITLB], which runs only by name.
func All() []results.Workload {
	return namesWhere(func(workload definition) bool { return workload.name != results.ITLB })
}

// Defaults lists the workloads that run unless others are named.
func Defaults() []results.Workload {
	return namesWhere(func(workload definition) bool { return workload.byDefault })
}

func namesWhere(wanted func(definition) bool) []results.Workload {
	var names []results.Workload
	for _, workload := range catalogue {
		if wanted(workload) {
			names = append(names, workload.name)
		}
	}
	return names
}

func listed(names []results.Workload, wanted results.Workload) bool {
	for _, name := range names {
		if name == wanted {
			return true
		}
	}
	return false
}

// Groups divides workloads among trials: first those that can share a region, then one trial for
// each that needs the region untouched or changes the process in a way that cannot be undone.
func Groups(names []results.Workload) [][]results.Workload {
	var groups [][]results.Workload
	shared := namesWhere(func(workload definition) bool { return workload.needs == resident && listed(names, workload.name) })
	if len(shared) > 0 {
		groups = append(groups, shared)
	}
	for _, workload := range catalogue {
		if workload.needs != resident && listed(names, workload.name) {
			groups = append(groups, []results.Workload{workload.name})
		}
	}
	return groups
}

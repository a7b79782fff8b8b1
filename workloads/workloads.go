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

// Trait is a property of a workload that decides where it can run, or what it takes. Ask with [Has].
type Trait uint

// The traits.
const (
	NeedsUntouched  Trait = 1 << iota // It starts on a region that was never written to, so it has a trial of its own.
	NeedsFile                         // It writes the region back, which only [results.File] allows.
	NeedsText                         // It runs on [results.Text] alone, where no other workload does.
	NeedsNewMapping                   // It times the making of the region, so the stack will not do.
	LocksPart                         // It locks [Spec.LockBytes], which may be a part of the region.
	LocksOnFault                      // It makes a call that only Linux has.
	LocksSelection                    // It locks some kinds of mapping and must leave the others unlocked.
	CopiesRegion                      // At its peak it holds the region twice.

	spoilsProcess   // It changes the process beyond undoing, so it has a trial of its own.
	timesFirstWrite // It fills the region itself, for the workloads that follow it.
	byDefault
)

type definition struct {
	name   results.Workload
	run    func(*region) error
	traits Trait
}

// catalogue lists the workloads in the order in which a trial runs them.
var catalogue = []definition{
	{results.Touch, (*region).touch, byDefault | timesFirstWrite},
	{results.Chase, (*region).chase, byDefault},
	{results.Random, (*region).random, byDefault},
	{results.Stream, (*region).stream, byDefault},
	{results.TLB, (*region).tlb, byDefault},
	{results.Lock, (*region).lock, byDefault | LocksPart},
	{results.Unlock, (*region).unlock, byDefault | LocksPart},
	{results.Sparse, (*region).sparse, byDefault | NeedsUntouched},
	{results.Fork, (*region).fork, spoilsProcess | CopiesRegion},
	{results.Relock, (*region).relock, LocksPart},
	{results.LockCold, (*region).lockCold, NeedsUntouched | LocksPart},
	{results.LockOnFault, (*region).lockOnFault, NeedsUntouched | LocksPart | LocksOnFault},
	{results.LockAll, (*region).lockAll, spoilsProcess},
	{results.LockAllFuture, (*region).lockAllFuture, NeedsUntouched | NeedsNewMapping | LocksPart},
	{results.UnlockAll, (*region).unlockAll, LocksPart},
	{results.LockText, (*region).lockText, spoilsProcess | LocksSelection},
	{results.LockData, (*region).lockData, spoilsProcess | LocksSelection},
	{results.Sync, (*region).sync, spoilsProcess | NeedsFile},
	{results.SyncAsync, (*region).syncAsync, spoilsProcess | NeedsFile},
	{results.SyncInvalidate, (*region).syncInvalidate, spoilsProcess | NeedsFile},
	{results.JitterLocked, (*region).jitter, spoilsProcess | LocksPart},
	{results.JitterCold, (*region).jitterCold, NeedsUntouched},
	{results.JitterOnFault, (*region).jitterOnFault, NeedsUntouched | LocksPart | LocksOnFault},
	{results.JitterFork, (*region).jitterFork, spoilsProcess | LocksPart},
	{results.ITLB, (*region).itlb, spoilsProcess | NeedsText},
}

func (d definition) has(trait Trait) bool { return d.traits&trait != 0 }

func (d definition) sharesTrial() bool { return !d.has(NeedsUntouched) && !d.has(spoilsProcess) }

// Has reports whether the workload has the trait. One that is not in the catalogue has none.
func Has(name results.Workload, trait Trait) bool {
	for _, workload := range catalogue {
		if workload.name == name {
			return workload.has(trait)
		}
	}
	return false
}

// All lists every workload on data. That leaves out [results.ITLB], which runs only by name.
func All() []results.Workload {
	return namesWhere(func(workload definition) bool { return !workload.has(NeedsText) })
}

// Defaults lists the workloads that run unless others are named.
func Defaults() []results.Workload {
	return namesWhere(func(workload definition) bool { return workload.has(byDefault) })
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
	shared := namesWhere(func(workload definition) bool { return workload.sharesTrial() && listed(names, workload.name) })
	if len(shared) > 0 {
		groups = append(groups, shared)
	}
	for _, workload := range catalogue {
		if !workload.sharesTrial() && listed(names, workload.name) {
			groups = append(groups, []results.Workload{workload.name})
		}
	}
	return groups
}

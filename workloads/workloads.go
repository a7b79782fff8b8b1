// Package workloads allocates a region and times loops and calls on it, verifying its page size
// before and after each.
//
// A trial pins its thread, stops the garbage collector and may lock all memory, none of which is
// undone. Give each one a fresh process, as package bench does.
package workloads

import (
	"github.com/pagebench/pagebench/results"
)

// startingPoint is the state of the region that a workload needs.
type startingPoint int

const (
	resident  startingPoint = iota // written to, and left fit for the next workload
	spoilt                         // written to, and left unfit: it needs its own trial
	untouched                      // never written to: it needs its own trial
)

type definition struct {
	name      results.Workload
	from      startingPoint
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
	{results.Fork, spoilt, false, (*region).fork},
	{results.Relock, resident, false, (*region).relock},
	{results.LockCold, untouched, false, (*region).lockCold},
	{results.LockOnFault, untouched, false, (*region).lockOnFault},
	{results.LockAll, spoilt, false, (*region).lockAll},
	{results.LockAllFuture, untouched, false, (*region).lockAllFuture},
	{results.UnlockAll, resident, false, (*region).unlockAll},
	{results.LockText, spoilt, false, (*region).lockText},
	{results.LockData, spoilt, false, (*region).lockData},
	{results.Sync, spoilt, false, (*region).sync},
	{results.SyncAsync, spoilt, false, (*region).syncAsync},
	{results.SyncInvalidate, spoilt, false, (*region).syncInvalidate},
}

// All lists every workload.
func All() []results.Workload {
	return namesWhere(func(definition) bool { return true })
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
// each that needs the region untouched or spoils the process.
func Groups(names []results.Workload) [][]results.Workload {
	var groups [][]results.Workload
	shared := namesWhere(func(workload definition) bool { return workload.from == resident && listed(names, workload.name) })
	if len(shared) > 0 {
		groups = append(groups, shared)
	}
	for _, workload := range catalogue {
		if workload.from != resident && listed(names, workload.name) {
			groups = append(groups, []results.Workload{workload.name})
		}
	}
	return groups
}

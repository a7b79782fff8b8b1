package capacity

import (
	"slices"

	"github.com/pagebench/pagebench/internal/software"
	"github.com/pagebench/pagebench/results"
)

// Load is what is planned for.
type Load struct {
	Areas     []Area
	Processes uint64
	// Nodes lists the NUMA nodes that all of its memory is kept to. It is empty if it may use any.
	Nodes []int
	// Live is set where the load was read from running processes.
	Live *Live
}

// Area is one mapping, or Count equal ones. Each goes on one page size as a whole.
type Area struct {
	Bytes results.Size
	Count uint64
	// Shared is mapped once by all processes. Otherwise each process of a shape has its own, and in a live
	// tree only the process that Process counts to.
	Shared  bool
	Process int
	// Pages is the size that the user asked for. If it is empty, the plan chooses.
	Pages results.Pages
	Nodes []int

	// The rest is known only for a live tree.
	Name     string
	Kind     AreaKind
	PoolPage results.Size // of the pool that it is on now, or 0
	Owner    software.Owner
}

// AreaKind is what an area of a live tree was found to be.
type AreaKind int

// The kinds.
const (
	Described  AreaKind = iota // part of a shape, so nothing is known
	Segment                    // shared anonymous memory, or a shared file on a pool
	SystemV                    // a System V segment
	Heap                       // private memory, on base pages now
	PooledHeap                 // private memory, on a pool now
	Reserve                    // what a runtime would take from a pool as it starts
	Buffer                     // private memory that was mapped in order to be filled
)

// copies returns how many such mappings the whole load has.
func (l Load) copies(area Area) Amount {
	if area.Shared || l.Live != nil {
		return Of(area.Count)
	}
	return Of(area.Count).Times(l.Processes)
}

// Has reports whether any area is so.
func (l Load) Has(is func(Area) bool) bool { return slices.ContainsFunc(l.Areas, is) }

// MainOwner is the owner of the largest area. It is empty for a shape.
func (l Load) MainOwner() software.Owner {
	if l.Live == nil {
		return software.Owner{}
	}
	owner := largest(l.Areas).Owner
	owner.Software = l.MainProcess().Software
	return owner
}

// MainProcess returns the process that has the largest area. It is empty for a shape.
func (l Load) MainProcess() results.Process {
	if l.Live == nil {
		return results.Process{}
	}
	return l.Live.Processes[largest(l.Areas).Process]
}

func largest(areas []Area) (found Area) {
	for _, area := range areas {
		if area.Bytes > found.Bytes {
			found = area
		}
	}
	return found
}

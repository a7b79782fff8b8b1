package capacity

import (
	"slices"

	"github.com/pagebench/pagebench/results"
)

// Live is what only a running tree shows.
type Live struct {
	Processes []results.Process
	Entries   []Entry // largest first
	// Held is the pool pages that the tree has used or reserved, and so would have again after a restart.
	Held []Holding

	// areaOf gives the index of the area that a mapping is part of. A mapping that is in none stays on base pages.
	areaOf map[mappingID]int
	// residentOf gives, by its index, the resident memory of an area that takes only that much outside a pool.
	residentOf map[int]results.Size
}

// mappingID is a mapping's place in [Live.Processes].
type mappingID struct{ process, mapping int }

// Holding is the pool pages of one segment or file.
type Holding struct {
	Page, Bytes results.Size
	Nodes       []int
}

// FromProcesses finds the memory that could go on large pages. It counts each shared segment once.
// A private mapping is worth planning for from smallestPage upwards.
func FromProcesses(processes []results.Process, smallestPage results.Size) Load {
	live := &Live{
		Processes:  processes,
		Held:       holdings(processes),
		areaOf:     map[mappingID]int{},
		residentOf: map[int]results.Size{},
	}
	finder := areaFinder{Live: live, smallestPage: smallestPage, byObject: map[string]int{}}
	for i := range processes {
		finder.addProcess(i)
	}
	live.Entries = live.entries()
	return Load{Areas: finder.areas, Processes: uint64(len(processes)), Nodes: boundNodes(processes), Live: live}
}

type areaFinder struct {
	*Live
	areas        []Area
	smallestPage results.Size
	byObject     map[string]int // the index of each shared area
}

func (f *areaFinder) add(area Area) (index int) {
	area.Count = 1
	f.areas = append(f.areas, area)
	return len(f.areas) - 1
}

func (f *areaFinder) addProcess(index int) {
	process := f.Processes[index]
	byReserves := f.addReserves(index)
	isLargeHeap := func(mapping results.Mapping) bool { return isHeap(mapping) && mapping.Bytes >= f.smallestPage }
	poolsHeaps := !byReserves && canPoolHeap(process.Software) && slices.ContainsFunc(process.Mappings, isLargeHeap)
	for i, mapping := range process.Mappings {
		id := mappingID{index, i}
		if _, taken := f.areaOf[id]; taken {
			continue
		}
		area := Area{
			Name:     mapping.Name,
			Bytes:    mapping.Bytes,
			Process:  index,
			PoolPage: mapping.HugetlbPage,
			Nodes:    mapping.Nodes,
		}
		switch {
		case mapping.Shared && (mapping.Segment || mapping.HugetlbPage > 0):
			f.areaOf[id] = f.addShared(mapping, area)
		case mapping.HugetlbPage > 0:
			area.Kind = PooledHeap
			f.areaOf[id] = f.add(area)
		case poolsHeaps && (isLargeHeap(mapping) || mapping.Kind == results.HeapMapping):
			// Even a small brk heap counts: malloc would take a page for it first, and a large block would then not fit.
			area.Kind = Heap
			area.Bytes = max(area.Bytes, f.smallestPage)
			f.areaOf[id] = f.add(area)
			f.residentOf[f.areaOf[id]] = mapping.DataBytes()
		}
	}
}

func (f *areaFinder) addShared(mapping results.Mapping, area Area) (index int) {
	index, known := f.byObject[mapping.Object]
	if !known {
		area.Shared = true
		area.Kind = Segment
		if mapping.Kind == results.SystemVMapping {
			area.Kind = SystemV
		}
		index = f.add(area)
		f.byObject[mapping.Object] = index
	}
	f.areas[index].Bytes = max(f.areas[index].Bytes, mapping.Offset+mapping.Bytes)
	return index
}

func isHeap(mapping results.Mapping) bool {
	return mapping.Writable && (mapping.Kind == results.HeapMapping || mapping.Kind == results.AnonymousMapping)
}

// canPoolHeap rules out software that has no way to take its heap from a pool.
func canPoolHeap(software results.Software) bool {
	return software.Runtime != results.GoRuntime && software.Allocator != results.Jemalloc && software.Allocator != results.Musl
}

// addReserves plans for what a JVM would take, in place of what it has mapped so far. It reports whether the
// process is such a one. If the whole heap is on a pool already, the mappings tell the need exactly.
func (f *areaFinder) addReserves(index int) bool {
	process := f.Processes[index]
	reserves := process.Software.Reserves
	if len(reserves) == 0 {
		return false
	}
	var pooled, poolPage results.Size
	var nodes []int
	seen := map[string]bool{} // ZGC maps one heap three times.
	for _, mapping := range process.Mappings {
		repeated := mapping.Shared && seen[mapping.Object]
		if mapping.HugetlbPage > 0 && !repeated {
			pooled += mapping.Bytes
			poolPage = max(poolPage, mapping.HugetlbPage)
			seen[mapping.Object] = true
		}
		if isOfJVM(mapping) {
			nodes = mapping.Nodes
		}
	}
	if pooled >= reserves[0].Bytes+reserves[min(1, len(reserves)-1)].Bytes {
		return true
	}
	heap := len(f.areas)
	for _, reserve := range reserves {
		f.add(Area{Name: reserve.Name, Bytes: reserve.Bytes, Kind: Reserve, Process: index, Nodes: nodes})
	}
	f.areas[heap].PoolPage = poolPage
	for i, mapping := range process.Mappings {
		if isOfJVM(mapping) {
			f.areaOf[mappingID{index, i}] = heap
		}
	}
	return true
}

// isOfJVM tells the Java heap and the code cache from the memory of malloc. The heap lies at low addresses, for
// compressed pointers, or else is larger than an arena of malloc. ZGC's heap is a memfd.
func isOfJVM(mapping results.Mapping) bool {
	const (
		lowAddresses = 64 * results.GiB
		mallocArena  = 64 * results.MiB
	)
	likeHeap := mapping.Start < uint64(lowAddresses) || mapping.Bytes > mallocArena
	anonymous := mapping.Kind == results.AnonymousMapping
	return mapping.HugetlbPage > 0 || mapping.Kind == results.SharedMapping || anonymous && (mapping.Executable || likeHeap)
}

// holdings never counts too much, because the rest of what a pool has committed is taken to be other programs'.
// So a private mapping that a fork has copied counts once, although the copy may have pages of its own.
func holdings(processes []results.Process) []Holding {
	type piece struct {
		object string
		offset results.Size
	}
	var all []Holding
	indexOf := map[string]int{}
	for _, process := range processes {
		seen := map[piece]bool{}
		own := map[string]results.Size{}
		for _, mapping := range process.Mappings {
			if mapping.HugetlbPage == 0 || seen[piece{mapping.Object, mapping.Offset}] {
				continue
			}
			seen[piece{mapping.Object, mapping.Offset}] = true
			if mapping.Unreserved {
				own[mapping.Object] += mapping.DataBytes()
			} else {
				own[mapping.Object] += mapping.Bytes
			}
			if _, known := indexOf[mapping.Object]; !known {
				indexOf[mapping.Object] = len(all)
				all = append(all, Holding{Page: mapping.HugetlbPage, Nodes: mapping.Nodes})
			}
			holding := &all[indexOf[mapping.Object]]
			holding.Bytes = max(holding.Bytes, own[mapping.Object])
		}
	}
	return all
}

// boundNodes returns the nodes that the tree's writable memory is kept to, or nil if any of it may be anywhere.
func boundNodes(processes []results.Process) []int {
	var nodes []int
	for _, process := range processes {
		for _, mapping := range process.Mappings {
			if mapping.Writable && len(mapping.Nodes) == 0 {
				return nil
			}
			nodes = union(nodes, mapping.Nodes)
		}
	}
	return nodes
}

func union(nodes, more []int) []int {
	all := slices.Concat(nodes, more)
	slices.Sort(all)
	return slices.Compact(all)
}

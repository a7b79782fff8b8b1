package capacity

import (
	"slices"

	"github.com/pagebench/pagebench/internal/software"
	"github.com/pagebench/pagebench/results"
)

// areaFinder sorts the mappings of a live tree into areas, by what their owners would do with a pool.
type areaFinder struct {
	*Live
	areas        []Area
	host         results.Host
	smallestPage results.Size   // from which a private mapping is worth planning for
	byObject     map[string]int // the index of each shared area
}

func (f *areaFinder) add(area Area) (index int) {
	area.Count = 1
	f.areas = append(f.areas, area)
	return len(f.areas) - 1
}

func (f *areaFinder) addProcess(index int) {
	process := f.Processes[index]
	hasReserves := f.addReserves(index)
	isLargeHeap := func(mapping results.Mapping) bool {
		return isHeap(mapping) && mapping.Bytes >= f.smallestPage && f.canPool(process, mapping)
	}
	poolsHeaps := !hasReserves && slices.ContainsFunc(process.Mappings, isLargeHeap)
	if poolsHeaps {
		f.addArenas(index)
	}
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
			Owner:    software.OwnerOf(process.Software, mapping),
		}
		isSegment := mapping.Shared && (mapping.Segment || area.Owner.IsRuntime())
		switch {
		case mapping.Shared && mapping.HugetlbPage > 0, isSegment && f.canPool(process, mapping):
			f.areaOf[id] = f.addShared(mapping, area)
		case mapping.HugetlbPage > 0:
			area.Kind = PooledHeap
			f.areaOf[id] = f.add(area)
		case area.Owner.Part == software.Buffer && isLargeHeap(mapping):
			area.Kind = Buffer
			area.Bytes = area.Owner.MappedBytes(mapping, f.smallestPage)
			f.areaOf[id] = f.add(area)
		case poolsHeaps && (isLargeHeap(mapping) || mapping.Kind == results.HeapMapping && f.canPool(process, mapping)):
			// Even a small brk heap counts: malloc would take a page for it first, and a large block would then not fit.
			f.addHeap(index, []int{i})
		}
	}
}

// addArenas plans for the arenas of malloc. Each takes several pages at a time, however little it holds.
// The full heaps belong to one of the others, and on larger pages they would be one with it.
func (f *areaFinder) addArenas(index int) {
	process := f.Processes[index]
	var full, open []int
	for i, mapping := range process.Mappings {
		switch {
		case software.OwnerOf(process.Software, mapping).Part != software.Arena || !f.canPool(process, mapping):
			continue
		case software.IsFullArena(mapping):
			full = append(full, i)
		default:
			open = append(open, i)
		}
	}
	f.addHeap(index, full)
	for _, i := range open {
		// A single heap that is smaller than a page is not worth its pages. Many would take those of the rest.
		if len(open) > 1 || process.Mappings[i].Bytes >= f.smallestPage {
			f.addHeap(index, []int{i})
		}
	}
}

// addHeap makes one area of some mappings of a process, if there are any.
func (f *areaFinder) addHeap(index int, mappings []int) {
	if len(mappings) == 0 {
		return
	}
	process := f.Processes[index]
	first := process.Mappings[mappings[0]]
	area := Area{Name: first.Name, Kind: Heap, Process: index, Nodes: first.Nodes,
		Owner: software.OwnerOf(process.Software, first)}
	for _, i := range mappings {
		area.Bytes += process.Mappings[i].Bytes
		f.areaOf[mappingID{index, i}] = len(f.areas)
		f.residentOf[len(f.areas)] += process.Mappings[i].DataBytes()
	}
	area.Bytes = max(area.Bytes, f.smallestPage)
	f.add(area)
}

// canPool reports whether the setting that gives the process a pool could reach the mapping.
func (f *areaFinder) canPool(process results.Process, mapping results.Mapping) bool {
	owner := software.OwnerOf(process.Software, mapping)
	runtime := software.Runtime(process.Software)
	hasOwnSetting := software.PoolsItself(process.Software) && runtime.Pool(f.host, f.smallestPage).Exists()
	return owner.Pool(f.host, f.smallestPage).Exists() && (owner.IsRuntime() || !hasOwnSetting)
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

// addReserves plans for what a runtime would take, in place of what it has mapped so far. It reports whether the
// process has such a one. If its chief reserves are on a pool already, the mappings tell the need exactly.
func (f *areaFinder) addReserves(index int) bool {
	process := f.Processes[index]
	reserves := process.Software.Reserves
	if len(reserves) == 0 {
		return false
	}
	var pooled, poolPage results.Size
	var nodes, own []int
	seen := map[string]bool{} // ZGC maps one heap three times.
	for i, mapping := range process.Mappings {
		repeated := mapping.Shared && seen[mapping.Object]
		if mapping.HugetlbPage > 0 && !repeated {
			pooled += mapping.Bytes
			poolPage = max(poolPage, mapping.HugetlbPage)
			seen[mapping.Object] = true
		}
		if f.canPool(process, mapping) {
			own = append(own, i)
			nodes = mapping.Nodes
		}
	}
	var chief results.Size
	for _, reserve := range reserves[:min(2, len(reserves))] {
		chief += reserve.Bytes
	}
	if pooled >= chief {
		return true
	}
	heap := len(f.areas)
	owner := software.Runtime(process.Software)
	for _, reserve := range reserves {
		added := f.add(Area{Name: reserve.Name, Bytes: reserve.Bytes, Kind: Reserve, Process: index, Nodes: nodes, Owner: owner})
		if reserve.PoolOnly {
			f.residentOf[added] = 0
		}
	}
	f.areas[heap].PoolPage = poolPage
	for _, i := range own {
		f.areaOf[mappingID{index, i}] = heap
	}
	return true
}

package diagnose

import (
	"github.com/pagebench/pagebench/internal/arith"
	"github.com/pagebench/pagebench/internal/inspect/inspected"
	"github.com/pagebench/pagebench/internal/software"
	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

// area is memory that is counted once: a private mapping, or all the mappings of one part of a file or a segment.
type area struct {
	process *results.Process
	mapping *results.Mapping // the first of them
	inspected.Coverage
	large       map[results.Pages]results.Size
	savedTables results.Size
	owner       software.Owner
	diagnosis   *results.Diagnosis // nil if it does not lack large pages
}

// view is one process's mapping of some memory.
type view struct {
	process *results.Process
	mapping *results.Mapping
}

// identity is equal for mappings that may show the same pages. Private memory does so after a fork, which keeps
// its address.
type identity struct {
	object        string
	offset, bytes results.Size
	start         uint64
}

func identityOf(mapping *results.Mapping) identity {
	if hasObject(mapping) {
		return identity{object: mapping.Object, offset: mapping.Offset, bytes: mapping.Bytes}
	}
	return identity{start: mapping.Start}
}

func hasObject(mapping *results.Mapping) bool { return mapping.Shared || vm.IsFileBacked(mapping) }

func areasOf(system System, tree []results.Process) []area {
	count := 0
	for _, process := range tree {
		count += len(process.Mappings)
	}
	views := make([][]view, 0, count)
	indexOf := map[identity]int{}
	for p := range tree {
		for m := range tree[p].Mappings {
			seen := view{&tree[p], &tree[p].Mappings[m]}
			if len(tree) == 1 && !hasObject(seen.mapping) { // It cannot have a twin.
				views = append(views, []view{seen})
				continue
			}
			index, known := indexOf[identityOf(seen.mapping)]
			if !known {
				index = len(views)
				indexOf[identityOf(seen.mapping)] = index
				views = append(views, nil)
			}
			views[index] = append(views[index], seen)
		}
	}
	areas := make([]area, 0, count)
	for _, alike := range views {
		if hasObject(alike[0].mapping) {
			areas = append(areas, system.sharedArea(alike))
		} else {
			areas = system.appendPrivateAreas(areas, alike)
		}
	}
	return areas
}

// distinctBytes estimates the memory in all the views together. Both the largest view and the sum of the proportional
// shares are lower bounds, and the sum is exact if no process outside the tree maps the memory.
func distinctBytes(views []view) (distinct, proportional results.Size) {
	for _, v := range views {
		proportional += v.mapping.ProportionalBytes
		distinct = arith.MaxSize(distinct, v.mapping.ResidentBytes)
	}
	if proportional > distinct && len(views) > 1 {
		distinct = proportional
	}
	return distinct, proportional
}

// scaled returns part/whole of an amount, and 0 if the whole is.
func scaled(amount, part, whole results.Size) results.Size {
	switch {
	case whole == 0:
		return 0
	case part == whole:
		return amount
	}
	return results.Size(float64(amount)*float64(part)/float64(whole) + 0.5)
}

// newArea gives the resident memory the mix of page sizes that the views have.
func newArea(views []view, resident results.Size) area {
	a := area{process: views[0].process, mapping: views[0].mapping}
	a.owner = software.OwnerOf(a.process.Software, *a.mapping)
	// Each process has its own copy of the pages that it has written to a private file mapping.
	a.Bytes = arith.MaxSize(a.mapping.Bytes, resident)
	a.ResidentBytes = resident
	var seen results.Size
	for _, v := range views {
		seen += v.mapping.ResidentBytes
		for pages, bytes := range v.mapping.Large {
			if a.large == nil {
				a.large = map[results.Pages]results.Size{}
			}
			a.large[pages] += bytes
		}
	}
	for pages, bytes := range a.large {
		a.large[pages] = scaled(bytes, resident, seen)
		a.LargeBytes += a.large[pages]
	}
	return a
}

// appendPrivateAreas keeps an area for each process. Pages that they still share after a fork are divided among them.
func (s System) appendPrivateAreas(areas []area, views []view) []area {
	distinct, proportional := distinctBytes(views)
	for i, v := range views {
		resident := scaled(distinct, 1, results.Size(len(views)))
		if proportional > 0 {
			resident = scaled(distinct, v.mapping.ProportionalBytes, proportional)
		}
		a := newArea(views[i:i+1], resident)
		a.ExtraBytes = s.extraBytes(v.mapping, s.usedBlocks(views[i:i+1]), v.mapping.ResidentBytes)
		if a.ExtraBytes != nil && v.mapping.ResidentBytes > 0 {
			*a.ExtraBytes = scaled(*a.ExtraBytes, resident, v.mapping.ResidentBytes)
		}
		areas = append(areas, a)
	}
	return areas
}

func (s System) sharedArea(views []view) area {
	resident, _ := distinctBytes(views)
	first := views[0].mapping
	if vm.IsFileBacked(first) && first.HugetlbPage == 0 {
		return newArea(views, resident)
	}
	used := s.usedBlocks(views)
	if first.HugetlbPage >= s.block() && used > resident { // Linux gives no proportional share of such pages.
		resident = used
	}
	a := newArea(views, resident)
	a.ExtraBytes = s.extraBytes(first, used, resident)
	for i, v := range views {
		// Each process has one page table for each block that it has touched, unless the block is on one page.
		blocks := s.usedBlocks(views[i : i+1])
		mappedWhole := v.mapping.Large[results.THP.Pages(s.block())]
		if first.HugetlbPage == 0 && blocks > mappedWhole {
			a.savedTables += (blocks - mappedWhole) / s.block() * s.BasePageBytes
		}
	}
	return a
}

// usedBlocks returns the bytes of the whole blocks in which any of the views has a resident page.
func (s System) usedBlocks(views []view) (used results.Size) {
	block := s.block()
	var counted map[uintptr]bool // by a block's distance from the first one
	if len(views) > 1 {
		counted = map[uintptr]bool{}
	}
	for _, v := range views {
		inner := vm.SpanOfExtent(v.mapping.Extent).Inner(block)
		for _, extent := range v.mapping.Touched {
			part := vm.SpanOfExtent(extent).Within(inner)
			if counted == nil {
				used += part.Size()
				continue
			}
			for start := part.Start; start < part.End; start += uintptr(block) {
				counted[start-inner.Start] = true
			}
		}
	}
	return used + results.Size(len(counted))*block
}

// extraBytes is what the used blocks lack of being full. It is nil if that is not known.
func (s System) extraBytes(mapping *results.Mapping, usedBlocks, resident results.Size) *results.Size {
	extra := new(results.Size)
	hasBlock := vm.SpanOfExtent(mapping.Extent).Inner(s.block()).Len() > 0
	switch {
	case !hasBlock || resident == 0 || resident >= mapping.Bytes || mapping.HugetlbPage > 0:
	case usedBlocks == 0 && mapping.Touched == nil:
		return nil
	case usedBlocks+mapping.EdgeBytes > resident+mapping.HeldBytes:
		*extra = usedBlocks + mapping.EdgeBytes - resident - mapping.HeldBytes
	}
	return extra
}

// Growth is the most memory that large pages would add to the processes. An area whose blocks were not seen may fill up.
func Growth(basePage results.Size, tree []results.Process) (total results.Size) {
	system := System{Host: results.Host{BasePageBytes: basePage}}
	for _, a := range areasOf(system, tree) {
		switch {
		case a.ExtraBytes != nil:
			total += *a.ExtraBytes
		case !vm.IsFileBacked(a.mapping):
			total += a.Bytes - a.ResidentBytes
		}
	}
	return total
}

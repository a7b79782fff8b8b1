package software

import (
	"fmt"

	"github.com/pagebench/pagebench/results"
)

// Part is what a mapping is to the software that owns it. A recipe may add parts of its own.
type Part string

// The parts that mean the same for all.
const (
	NotOwn Part = ""
	// Heap grows as it is used.
	Heap Part = "heap"
	// Arena is the heap that malloc gives to some threads.
	Arena Part = "arena"
	// LikeMalloc may be a large block from malloc, but it cannot be told from the program's own mappings.
	LikeMalloc Part = "like-malloc"
	// Buffer is mapped once in order to be filled, so all of it counts, however little is resident yet.
	Buffer Part = "buffer"
	// Code is compiled code that no switch puts on a pool.
	Code Part = "code"
)

// Owner is the software that made a mapping, and so the one whose switch would change its pages.
type Owner struct {
	Software results.Software
	Recipe   *Recipe // nil if the program mapped it itself, or if that is not known
	Part     Part
}

// OwnerOf finds the owner of one of a process's mappings.
func OwnerOf(software results.Software, mapping results.Mapping) Owner {
	allocator := AllocatorOf(software)
	if hasTrait(software, besideGlibc) && (mapping.Kind == results.HeapMapping || isArena(mapping)) {
		allocator = named(string(results.Glibc))
	}
	for _, recipe := range []*Recipe{RuntimeOf(software), allocator} {
		if recipe.PartOf == nil {
			continue
		}
		if part := recipe.PartOf(software, mapping); part != NotOwn {
			return Owner{Software: software, Recipe: recipe, Part: part}
		}
	}
	return Owner{Software: software}
}

// OwnerIn returns the owner that was recorded in a diagnosis.
func OwnerIn(facts results.MappingFacts) Owner {
	return Owner{Software: facts.Software, Recipe: named(facts.Owner), Part: Part(facts.Part)}
}

// Name is the name of the owner's recipe, or "".
func (o Owner) Name() string { return orEmpty(o.Recipe).Name() }

// IsRuntime reports whether the owner is the runtime, and not the allocator or the program itself.
func (o Owner) IsRuntime() bool { return orEmpty(o.Recipe).Runtime != "" }

// Runtime returns the owner of the heap of a process's runtime.
func Runtime(software results.Software) Owner {
	return Owner{Software: software, Recipe: named(string(software.Runtime)), Part: Heap}
}

// Malloc returns the owner of the heap of a process's malloc.
func Malloc(software results.Software) Owner {
	return Owner{Software: software, Recipe: named(string(software.Allocator)), Part: Heap}
}

// PrefersPool reports whether the owner has a setting for a pool, and none for THP.
func (o Owner) PrefersPool(host results.Host) bool {
	return o.IsRuntime() && o.Recipe.THP == nil && o.Recipe.Pool != nil && o.Pool(host, DefaultPage(host)).Exists()
}

const mustAdvise = "so the program must call madvise(MADV_HUGEPAGE) itself."

// THP returns the way to the largest transparent huge pages.
func (o Owner) THP(host results.Host) Method {
	switch {
	case o.Recipe == nil:
		return Method{Lack: "No allocator's switch reaches it, " + mustAdvise}
	case o.Recipe.THP != nil:
		return o.Recipe.THP(o, host)
	case !o.IsRuntime():
		return Method{Lack: fmt.Sprintf("Its allocator, %s, has no switch for THP, %s", o.Recipe.Title, mustAdvise)}
	case o.Recipe.Pool != nil:
		return Method{Lack: o.Recipe.Title + " has no switch for THP."}
	}
	return Malloc(o.Software).THP(host)
}

// Pool returns the way to a hugetlb pool of such pages. Its OnlyPage may name another size.
func (o Owner) Pool(host results.Host, page results.Size) Method {
	switch {
	case o.Recipe == nil:
		return Method{} // Any program can ask for a pool itself. Whether this one has a setting for that is not known.
	case o.Part == Code:
		return Method{Lack: "It is compiled code, which " + o.Recipe.Title + " never puts on a pool."}
	case o.Recipe.Pool != nil:
		return o.Recipe.Pool(o, host, page)
	case !o.IsRuntime():
		return Method{Lack: fmt.Sprintf("Its allocator, %s, cannot use a pool.", o.Recipe.Title)}
	}
	return Malloc(o.Software).Pool(host, page)
}

// PoolAskedFor returns the pages of the pool that the owner is set to use, or 0.
func (o Owner) PoolAskedFor(host results.Host) results.Size {
	pages := []results.Size{DefaultPage(host)}
	for _, pool := range host.Pools {
		pages = append(pages, pool.PageBytes)
	}
	for _, page := range pages {
		if method := o.Pool(host, page); method.IsSet && method.Takes(page) {
			return page
		}
	}
	return 0
}

// PoolsItself reports whether the runtime decides what goes on a pool, and leaves malloc's memory alone.
func PoolsItself(software results.Software) bool {
	runtime := RuntimeOf(software)
	return runtime.Pool != nil && !runtime.UsesMalloc
}

// Owners lists those whose switches can give a program the pages, the runtime first.
func Owners(software results.Software, pages results.Pages) []Owner {
	var owners []Owner
	if runtime := RuntimeOf(software); runtime.THP != nil || runtime.Pool != nil {
		owners = append(owners, Runtime(software))
	}
	if pages.Mechanism() == results.Hugetlb && PoolsItself(software) {
		return owners
	}
	if software.Allocator != "" {
		return append(owners, Malloc(software))
	}
	// The program may hold any allocator, and each one ignores the variables of the others.
	for _, recipe := range recipes {
		if recipe.Allocator != "" && software.Runtime == "" {
			owners = append(owners, Owner{Software: software, Recipe: recipe, Part: Heap})
		}
	}
	return owners
}

// MethodFor returns the owner's way to the pages, which are THP or hugetlb.
func (o Owner) MethodFor(pages results.Pages, host results.Host) Method {
	if pages.Mechanism() == results.Hugetlb {
		return o.Pool(host, pages.Size())
	}
	return o.THP(host)
}

// PoolPages returns the pages of the default size that a process's runtime would take, or 0 if that is not known.
func PoolPages(process results.Process, host results.Host) uint64 {
	page := DefaultPage(host)
	var bytes results.Size
	for _, reserve := range process.Software.Reserves {
		bytes += reserve.Bytes.RoundUp(page)
	}
	if bytes > 0 || RuntimeOf(process.Software).UnknownHeap != "" {
		return uint64(bytes / page)
	}
	for _, mapping := range process.Mappings {
		owner := OwnerOf(process.Software, mapping)
		if owner.IsRuntime() && mapping.Bytes >= page && owner.Pool(host, page).Exists() {
			bytes += owner.MappedBytes(mapping, page).RoundUp(page)
		}
	}
	return uint64(bytes / page)
}

// MappedBytes is the size to plan for, on a pool of such pages. Private buffers that lie side by side show as one
// mapping, and each is rounded up by itself. So one whose size is not round gets a further page.
func (o Owner) MappedBytes(mapping results.Mapping, page results.Size) results.Size {
	if o.Part == Buffer && !mapping.Shared && mapping.Bytes%page != 0 {
		return mapping.Bytes + page
	}
	return mapping.Bytes
}

// isPrivateData reports whether the mapping is the brk heap, or private memory that could hold data.
func isPrivateData(mapping results.Mapping) bool {
	return mapping.Kind == results.HeapMapping || mapping.Kind == results.AnonymousMapping
}

func isSegment(mapping results.Mapping) bool {
	return mapping.Kind == results.SharedMapping || mapping.Kind == results.SystemVMapping
}

// isOutsideMalloc reports whether the mapping is private memory that is neither the brk heap nor an arena.
func isOutsideMalloc(mapping results.Mapping) bool {
	return mapping.Kind == results.AnonymousMapping && !isArena(mapping)
}

// allPrivateData is the PartOf of software that manages all of a process's heap.
func allPrivateData(_ results.Software, mapping results.Mapping) Part {
	if isPrivateData(mapping) {
		return Heap
	}
	return NotOwn
}

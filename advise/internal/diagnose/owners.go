package diagnose

import (
	"strings"

	"github.com/pagebench/pagebench/results"
)

// owner is the code that made a mapping, and so the code whose switch would advise it.
type owner struct {
	kind      results.MappingKind
	runtime   results.Runtime   // set if the runtime has its own way for this mapping
	allocator results.Allocator // set if the mapping may be from malloc
	// variable is the one that this jemalloc reads.
	variable string
	// refusedBy is the user's own switch against THP, if one is set.
	refusedBy results.Switch
	oldGlibc  bool
	// asked means that the allocator's switch is set already.
	asked bool
}

func ownerOf(software results.Software, mapping *results.Mapping) owner {
	o := owner{kind: mapping.Kind}
	switch mapping.Kind {
	case results.SharedMapping, results.SystemVMapping:
		isDatabase := software.Runtime == results.PostgreSQL || software.Runtime == results.Oracle
		if isDatabase || software.Runtime == results.HotSpot && strings.Contains(mapping.Name, "java_heap") {
			o.runtime = software.Runtime
		}
		return o
	case results.HeapMapping, results.AnonymousMapping:
	case results.StaticMapping, results.StackMapping, results.ThreadStackMapping:
		if software.Runtime == results.Redis {
			o.runtime = software.Runtime // It is the one that switches THP off for its process.
		}
		return o
	default:
		return o
	}

	ofMalloc := mapping.Kind == results.HeapMapping || isMallocArena(mapping)
	switch software.Runtime {
	case results.GoRuntime, results.Redis, results.Memcached:
		o.runtime = software.Runtime
	case results.HotSpot, results.MySQL, results.NodeJS:
		if !ofMalloc {
			o.runtime = software.Runtime
		}
	case results.Python:
		if !ofMalloc && !software.Has(results.PythonUsesMalloc) {
			o.runtime = software.Runtime
		}
	}
	// A block that glibc maps by itself starts with a header, which takes it past any round size.
	if software.Allocator != results.Glibc || ofMalloc || !isWholeMebibytes(mapping) {
		o.allocator = software.Allocator
	}
	o.oldGlibc = software.OldGlibc
	o.variable = software.JemallocVariable
	o.asked = o.allocator == results.Glibc && software.Has(results.GlibcAdvises) ||
		o.allocator == results.Jemalloc && software.Has(results.JemallocAdvises)
	if software.Runtime == results.GoRuntime && software.Has(results.GoRefusesTHP) {
		o.refusedBy = results.GoRefusesTHP
	}
	if software.Allocator == results.Jemalloc && software.Has(results.JemallocRefusesTHP) {
		o.refusedBy = results.JemallocRefusesTHP
	}
	return o
}

// isMallocArena recognises the heap that glibc gives a further thread: up to 64 MiB of MAP_NORESERVE memory
// on such a boundary, at the high addresses that the kernel chooses.
func isMallocArena(mapping *results.Mapping) bool {
	const arena = 64 * results.MiB
	isHigh := mapping.Start > uint64(256*results.GiB)
	return mapping.Start%uint64(arena) == 0 && mapping.Bytes <= arena && isHigh && mapping.Unreserved
}

func isWholeMebibytes(mapping *results.Mapping) bool { return mapping.Bytes%results.MiB == 0 }

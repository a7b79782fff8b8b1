package vm

import "github.com/pagebench/pagebench/results"

// SpanOfExtent returns the addresses of a part of some process.
func SpanOfExtent(extent results.Extent) Span { return SpanAt(uintptr(extent.Start), extent.Bytes) }

// IsFileBacked reports whether the mapping shows a file's cache. A file on a tmpfs counts as shared memory instead.
func IsFileBacked(mapping *results.Mapping) bool {
	return mapping.Kind == results.TextMapping || mapping.Kind == results.FileMapping && mapping.Tmpfs == nil
}

// AddLarge credits a mapping with memory on large pages. Its map is made only now, since most mappings need none.
func AddLarge(mapping *results.Mapping, pages results.Pages, bytes results.Size) {
	if mapping.Large == nil {
		mapping.Large = map[results.Pages]results.Size{}
	}
	mapping.Large[pages] += bytes
}

package procfs

import (
	"github.com/pagebench/pagebench/advise/internal/vm"
	"github.com/pagebench/pagebench/results"
)

// longestScan bounds the time for one mapping. pagemap has an entry for every page, resident or not,
// and reading those of 1 TiB takes a few seconds.
const longestScan = results.TiB

// tableReach is what one lowest page table maps: a page of 8-byte entries. It is also the size of the largest THP.
func tableReach(basePage results.Size) results.Size { return basePage * (basePage / 8) }

func spanOf(extent results.Extent) vm.Span { return vm.SpanAt(uintptr(extent.Start), extent.Bytes) }

// addFromPagemap adds what only pagemap shows.
func (fs FS) addFromPagemap(process string, mappings []results.Mapping, basePage results.Size, detail vm.Detail) error {
	return fs.withWords("proc/"+process+"/pagemap", func(pagemap *wordFile) error {
		for i := range mappings {
			mapping := &mappings[i]
			hasBlock := spanOf(mapping.Extent).Inner(tableReach(basePage)).Len() > 0
			wanted := detail.Placement || detail.Density && hasBlock && mapping.Bytes <= longestScan
			if mapping.ResidentBytes == 0 || !wanted {
				continue
			}
			if err := addTouched(pagemap, mapping, basePage); err != nil {
				return err
			}
		}
		if !detail.SmallTHP {
			return nil
		}
		return fs.withWords("proc/kpageflags", func(flags *wordFile) error {
			return addSmallTHP(pagemap, flags, mappings, basePage)
		})
	})
}

// addTouched finds the blocks of the mapping that have a resident page, and what is resident at its edges.
func addTouched(pagemap *wordFile, mapping *results.Mapping, basePage results.Size) error {
	block := tableReach(basePage)
	whole := spanOf(mapping.Extent)
	inner := whole.Inner(block)
	full := mapping.ResidentBytes == mapping.Bytes // Then there is no need to look.
	for start := vm.AlignDown(whole.Start, block); start < whole.End; start += uintptr(block) {
		part := vm.SpanAt(start, block).Within(whole)
		isEdge := start < inner.Start || start >= inner.End
		resident := part.Size()
		if !full {
			var err error
			resident, err = residentIn(pagemap, part, whole.End, basePage, isEdge)
			if err != nil {
				return err
			}
		}
		if isEdge {
			mapping.EdgeBytes += resident
		}
		last := len(mapping.Touched) - 1
		switch {
		case resident == 0:
		case last >= 0 && spanOf(mapping.Touched[last]).End == start:
			mapping.Touched[last].Bytes += block
		default:
			mapping.Touched = append(mapping.Touched, results.Extent{Start: uint64(start), Bytes: block})
		}
	}
	return nil
}

// residentIn counts the present pages of a span, or unless all is set, stops at the first. It may read ahead to limit.
func residentIn(pagemap *wordFile, span vm.Span, limit uintptr, basePage results.Size, all bool) (results.Size, error) {
	var resident results.Size
	end := uint64(span.End) / uint64(basePage)
	last := uint64(limit) / uint64(basePage)
	for page := uint64(span.Start) / uint64(basePage); page < end && (all || resident == 0); page++ {
		entry, err := pagemap.at(page, last-page)
		if err != nil {
			return 0, err
		}
		if entry&pagePresent != 0 {
			resident += basePage
		}
	}
	return resident, nil
}

// addSmallTHP credits the THP sizes that smaps counts as base pages. A file's cache is left out, since no setting
// chooses the size of its folios.
func addSmallTHP(pagemap, flags *wordFile, mappings []results.Mapping, basePage results.Size) error {
	for i := range mappings {
		mapping := &mappings[i]
		isFile := mapping.Kind == results.TextMapping || mapping.Kind == results.FileMapping && mapping.Tmpfs == nil
		if isFile || mapping.Data[results.Plain.Pages(basePage)] == 0 || mapping.Bytes > longestScan {
			continue
		}
		folios, err := countFolios(pagemap, flags, spanOf(mapping.Extent), basePage)
		if err != nil {
			return err
		}
		for size, bytes := range folios {
			if size == basePage || size >= tableReach(basePage) {
				continue
			}
			if mapping.Large == nil {
				mapping.Large = map[results.Pages]results.Size{}
			}
			mapping.Large[results.THP.Pages(size)] = bytes
		}
	}
	return nil
}

package procfs

import (
	"os"

	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

// Scanner visits, in order, the ranges of a span that are mapped to memory. It is given the process's open pagemap,
// and takes no time for address space that is only reserved. It fails where the kernel has no such call.
type Scanner func(pagemap *os.File, span vm.Span, visit func(present vm.Span)) error

// longestRead bounds the address space whose pagemap is read for a process, beyond what is resident.
// That file has an entry for every page, and those of 1 TiB take a few seconds.
const longestRead = results.TiB

// pageTables shows where one process is resident.
type pageTables struct {
	pagemap  *wordFile
	flags    *wordFile // of /proc/kpageflags; nil unless it is wanted
	basePage results.Size
	scan     Scanner // nil if there is none, or once it has failed
	// holesRead counts against longestRead.
	holesRead results.Size
	pauses    int   // made for migrating pages
	zones     zones // nil unless the nodes of pages are wanted
}

// withPageTables opens the pagemap of a process, which is "self" or a number. The flags of its pages need root.
func (fs FS) withPageTables(process string, basePage results.Size, withFlags bool, use func(*pageTables) error) error {
	return fs.withWords("proc/"+process+"/pagemap", func(pagemap *wordFile) error {
		tables := &pageTables{pagemap: pagemap, basePage: basePage}
		if !withFlags {
			return use(tables)
		}
		return fs.withWords("proc/kpageflags", func(flags *wordFile) error {
			tables.flags = flags
			return use(tables)
		})
	})
}

// add adds what only pagemap shows.
func (t *pageTables) add(mapping *results.Mapping, detail vm.Detail) error {
	if mapping.ResidentBytes == 0 {
		return nil
	}
	hasBlock := vm.SpanOfExtent(mapping.Extent).Inner(vm.TableReach(t.basePage)).Len() > 0
	resident := []results.Extent{mapping.Extent}
	if detail.Placement || detail.Density && hasBlock {
		if err := t.addTouched(mapping, detail.HeldTHP); err != nil {
			return err
		}
		resident = mapping.Touched
	}
	if !detail.SmallTHP {
		return nil
	}
	return t.addSmallTHP(mapping, resident)
}

// visitPresent visits, in order, the ranges of a mapping that are mapped to memory.
// It visits none if that would take too long.
func (t *pageTables) visitPresent(mapping *results.Mapping, visit func(vm.Span)) error {
	span := vm.SpanOfExtent(mapping.Extent)
	if mapping.ResidentBytes >= mapping.Bytes {
		visit(span)
		return nil
	}
	if file, isFile := t.pagemap.file.(*os.File); isFile && t.scan != nil {
		err := t.scan(file, span, func(present vm.Span) {
			visit(present)
			span.Start = present.End
		})
		if err == nil {
			return nil
		}
		t.scan = nil
	}
	holes := mapping.Bytes - mapping.ResidentBytes
	if t.holesRead+holes > longestRead && holes > results.GiB {
		return nil
	}
	t.holesRead += holes
	return readPresent(t.pagemap, span, t.basePage, visit)
}

// readPresent is the [Scanner] for any kernel. It reads the entry of every page.
func readPresent(pagemap *wordFile, span vm.Span, basePage results.Size, visit func(vm.Span)) error {
	end := uint64(span.End) / uint64(basePage)
	var run vm.Span
	for page := uint64(span.Start) / uint64(basePage); page < end; page++ {
		entry, err := pagemap.at(page, end-page)
		if err != nil {
			return err
		}
		if entry&pagePresent == 0 {
			continue
		}
		address := uintptr(page * uint64(basePage))
		if run.End != address {
			if run.Len() > 0 {
				visit(run)
			}
			run.Start = address
		}
		run.End = address + uintptr(basePage)
	}
	if run.Len() > 0 {
		visit(run)
	}
	return nil
}

// usedBlock is a block of a mapping that has a resident page.
type usedBlock struct {
	start, firstPage uintptr
	resident         results.Size
}

// usedBlocks lists them in order.
func (t *pageTables) usedBlocks(mapping *results.Mapping) (blocks []usedBlock, err error) {
	size := vm.TableReach(t.basePage)
	err = t.visitPresent(mapping, func(present vm.Span) {
		for start := vm.AlignDown(present.Start, size); start < present.End; start += uintptr(size) {
			part := vm.SpanAt(start, size).Within(present)
			if len(blocks) == 0 || blocks[len(blocks)-1].start != start {
				blocks = append(blocks, usedBlock{start: start, firstPage: part.Start})
			}
			blocks[len(blocks)-1].resident += part.Size()
		}
	})
	return blocks, err
}

// addTouched finds the blocks of the mapping that have a resident page, and what is resident at its edges.
// With findsHeld, it also finds the large pages of which only a part is still mapped.
func (t *pageTables) addTouched(mapping *results.Mapping, findsHeld bool) error {
	blocks, err := t.usedBlocks(mapping)
	if err != nil {
		return err
	}
	size := vm.TableReach(t.basePage)
	inner := vm.SpanOfExtent(mapping.Extent).Inner(size)
	mayHold := findsHeld && !mapping.Shared && (mapping.Kind == results.AnonymousMapping || mapping.Kind == results.HeapMapping)
	for _, block := range blocks {
		last := len(mapping.Touched) - 1
		if last >= 0 && vm.SpanOfExtent(mapping.Touched[last]).End == block.start {
			mapping.Touched[last].Bytes += size
		} else {
			mapping.Touched = append(mapping.Touched, results.Extent{Start: uint64(block.start), Bytes: size})
		}
		if block.start < inner.Start || block.start >= inner.End {
			mapping.EdgeBytes += block.resident
		} else if mayHold && block.resident < size && t.isOneLargePage(block) {
			mapping.HeldBytes += size - block.resident
		}
	}
	return nil
}

// isOneLargePage reports whether the block's first page lies at its own place in a THP of the block's size.
func (t *pageTables) isOneLargePage(block usedBlock) bool {
	entry, err := t.pagemap.at(uint64(block.firstPage)/uint64(t.basePage), 1)
	head := entry&frameMask - uint64(block.firstPage-block.start)/uint64(t.basePage)
	return err == nil && entry&pagePresent != 0 && t.startsLargePage(head)
}

// startsLargePage reports whether the frame is the first of a THP of a block's size.
func (t *pageTables) startsLargePage(head uint64) bool {
	pages := uint64(vm.TableReach(t.basePage) / t.basePage)
	if head%pages != 0 {
		return false
	}
	first, firstErr := t.flags.at(head, 1)
	middle, middleErr := t.flags.at(head+pages/2, 1) // A smaller THP would have ended before it.
	return firstErr == nil && middleErr == nil && first&compoundHead != 0 && middle&compoundTail != 0
}

// addSmallTHP credits the THP sizes that smaps counts as base pages. A file's cache is left out, since no setting
// chooses the size of its folios.
func (t *pageTables) addSmallTHP(mapping *results.Mapping, resident []results.Extent) error {
	if vm.IsFileBacked(mapping) || mapping.Data[results.Plain.Pages(t.basePage)] == 0 {
		return nil
	}
	for _, extent := range resident {
		part := vm.SpanOfExtent(extent).Within(vm.SpanOfExtent(mapping.Extent))
		folios, err := countFolios(t.pagemap, t.flags, part, t.basePage)
		if err != nil {
			return err
		}
		for size, bytes := range folios {
			if size == t.basePage || size >= vm.TableReach(t.basePage) {
				continue
			}
			vm.AddLarge(mapping, results.THP.Pages(size), bytes)
		}
	}
	return nil
}

// addOldHugetlb finds what is resident in hugetlb mappings, which smaps does not say before Linux 4.4.
func (fs FS) addOldHugetlb(process string, entries []Mapping, basePage results.Size) error {
	for i := range entries {
		entry := &entries[i]
		if entry.KernelPage <= basePage || entry.showsHugetlb {
			continue
		}
		err := fs.withWords("proc/"+process+"/pagemap", func(pagemap *wordFile) error {
			return readPresent(pagemap, entry.Span, basePage, func(present vm.Span) { entry.Hugetlb += present.Size() })
		})
		if err != nil {
			return err
		}
	}
	return nil
}

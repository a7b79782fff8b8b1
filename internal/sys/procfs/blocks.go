package procfs

import (
	"strconv"
	"time"

	"github.com/pagebench/pagebench/internal/arith"
	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

// Further bits of /proc/PID/pagemap and /proc/kpageflags.
const (
	pageSwapped     = 1 << 62
	pageGuard       = 1 << 58
	pageExclusive   = 1 << 56
	flagSwapBacked  = 1 << 14
	flagUnevictable = 1 << 18
	flagZeroPage    = 1 << 24
)

// Blocks divides a process's resident memory by whether it could be moved onto THP and back. scan may be nil.
func (fs FS) Blocks(pid int, basePage results.Size, scan Scanner) (blocks []vm.Block, err error) {
	name := strconv.Itoa(pid)
	mappings, err := fs.Smaps(name)
	if err != nil {
		return nil, err
	}
	refusesTHP := fs.table("proc/" + name + "/status")["THP_enabled"] == "0"
	err = fs.withPageTables(name, basePage, true, func(tables *pageTables) error {
		tables.scan = scan
		tables.zones = fs.zones()
		for _, mapping := range mappings {
			own, err := tables.blocksOf(mapping, refusesTHP)
			if err != nil {
				return err
			}
			blocks = append(blocks, own...)
		}
		return nil
	})
	return blocks, err
}

// Block reads one block of private memory again.
func (fs FS) Block(pid int, basePage results.Size, start uint64) (block vm.Block, err error) {
	err = fs.withPageTables(strconv.Itoa(pid), basePage, true, func(tables *pageTables) error {
		block, err = tables.readBlock(start, true)
		return err
	})
	return block, err
}

func (t *pageTables) blocksOf(mapping Mapping, refusesTHP bool) (blocks []vm.Block, err error) {
	rest := vm.Block{Start: uint64(mapping.Start), State: results.OutsideOfBlock, ResidentBytes: mapping.Resident}
	switch {
	case mapping.Hugetlb > 0:
		return []vm.Block{{Start: rest.Start, State: results.AlreadyLarge, ResidentBytes: mapping.Hugetlb}}, nil
	case mapping.Resident == 0:
		return nil, nil
	case mapping.Kind&vm.Shared != 0:
		// Each process has only its share, or a segment would count once for every process that maps it.
		return []vm.Block{{Start: rest.Start, State: results.SharedBlock, ResidentBytes: mapping.Proportional}}, nil
	case !mapping.Anonymous():
		return []vm.Block{{Start: rest.Start, State: results.FileBlock, ResidentBytes: mapping.Proportional}}, nil
	}

	inner := mapping.Inner(vm.TableReach(t.basePage))
	if inner.Len() == 0 {
		return []vm.Block{rest}, nil
	}
	whole := results.Mapping{Extent: results.Extent{Start: rest.Start, Bytes: mapping.Size()}, ResidentBytes: mapping.Resident}
	used, err := t.usedBlocks(&whole)
	if err != nil {
		return nil, err
	}
	for _, candidate := range used {
		if candidate.start < inner.Start || candidate.start >= inner.End {
			continue
		}
		if mapping.Swapped == 0 {
			t.awaitMigration(uint64(candidate.start))
		}
		block, err := t.readBlock(uint64(candidate.start), mapping.LazilyFreed > 0)
		if err != nil {
			return nil, err
		}
		block.MayGetTHP = mapping.Eligibility != results.Ineligible
		switch {
		case block.State == results.AlreadyLarge:
		case mapping.Has("lo"):
			block.State = results.LockedBlock
		case refusesTHP || mapping.Has("nh") || mapping.Kind&vm.Write == 0:
			block.State = results.RefusedBlock
		case mapping.Has("um") || mapping.Has("uw") || mapping.Has("ui"):
			block.State = results.UserfaultBlock
		}
		blocks = append(blocks, block)
		rest.ResidentBytes = arith.SaturatingSubSize(rest.ResidentBytes, block.ResidentBytes)
	}
	return append(blocks, rest), nil
}

// awaitMigration waits while a block has a page that looks swapped out. In a mapping with nothing in swap, the kernel
// is migrating that page, as compaction does at any time. The entries stay buffered, so readBlock sees the same ones.
func (t *pageTables) awaitMigration(start uint64) {
	const mostPauses = 50 // for all blocks together, since a poisoned page or one on a device never comes back
	for t.looksSwapped(start) && t.pauses < mostPauses {
		t.pauses++
		time.Sleep(time.Millisecond)
	}
}

func (t *pageTables) looksSwapped(start uint64) bool {
	first := start / uint64(t.basePage)
	end := first + uint64(vm.TableReach(t.basePage)/t.basePage)
	t.pagemap.forget()
	for page := first; page < end; page++ {
		entry, err := t.pagemap.at(page, end-page)
		if err != nil {
			return false // readBlock meets the same error, and reports it.
		}
		if entry&pageSwapped != 0 && entry&pageGuard == 0 {
			return true
		}
	}
	return false
}

// readBlock looks at every page of a block. Only their flags show whether they are lazily freed or locked, and
// those are slow to read, so the caller says whether it needs them.
func (t *pageTables) readBlock(start uint64, readsFlags bool) (vm.Block, error) {
	size := vm.TableReach(t.basePage)
	block := vm.Block{Start: start, State: results.Movable}
	span := vm.SpanAt(uintptr(start), size)
	first := start / uint64(t.basePage)
	end := first + uint64(size/t.basePage)
	var lastHead, zeroFrame uint64
	var placement placement
	for page := first; page < end; page++ {
		entry, err := t.pagemap.at(page, end-page)
		if err != nil {
			return block, err
		}
		frame := entry & frameMask
		if entry&pageSwapped != 0 {
			block.State = results.SparseBlock
		}
		if entry&pagePresent == 0 {
			continue
		}
		if frame == 0 {
			return block, errFramesHidden
		}
		head := frame - (page - first) // where its THP would start
		if head != lastHead && block.Frame == 0 && t.startsLargePage(head) {
			block.Frame = head
			block.LargeAt = page * uint64(t.basePage)
		}
		lastHead = head
		isExclusive := entry&pageExclusive != 0
		flags := uint64(flagSwapBacked)
		if frame != zeroFrame && (readsFlags || !isExclusive) {
			flags, err = t.flags.at(frame, 1)
			if err != nil {
				return block, err
			}
		}
		if frame == zeroFrame || flags&flagZeroPage != 0 {
			zeroFrame = frame
			block.ZeroBytes += t.basePage
			continue
		}
		block.ResidentBytes += t.basePage
		placement.add(t.zones.nodeOf(frame))
		if !isExclusive {
			block.State = results.ForkedBlock
		} else if flags&flagUnevictable != 0 {
			block.State = results.LockedBlock
		} else if flags&flagSwapBacked == 0 { // Collapsing it would take it back from the kernel for good.
			block.State = results.SparseBlock
		}
	}

	node, pagesThere := placement.mainNode()
	block.Node = node
	block.StrayBytes = block.ResidentBytes - results.Size(pagesThere)*t.basePage

	folios, err := countFolios(t.pagemap, t.flags, span, t.basePage)
	delete(folios, t.basePage)
	if len(folios) > 0 || block.Frame != 0 {
		block.State = results.AlreadyLarge
	}
	block.IsPartial = block.Frame != 0 && folios[size] == 0
	return block, err
}

// FreeLargePages counts the free pages of the largest THP size on a node. A collapse takes its page from no other.
func (fs FS) FreeLargePages(basePage results.Size, node int) uint64 {
	const dmaZoneBytes = 16 * results.MiB // The kernel keeps these for old devices.
	size := vm.TableReach(basePage)
	free := freeInBlocks(fs.text("proc/buddyinfo"), basePage, size)[node]
	if node == 0 {
		free = arith.SaturatingSubSize(free, dmaZoneBytes)
	}
	return uint64(free / size)
}

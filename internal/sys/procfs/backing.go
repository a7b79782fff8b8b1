package procfs

import (
	"syscall"

	"github.com/pagebench/pagebench/internal/arith"
	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/internal/thp"
	"github.com/pagebench/pagebench/results"
)

// Backing says which pages back a span of the calling process. It never credits a size with more
// than is proven. faults is the count of write faults that populated the span, or 0 if unknown.
func (fs FS) Backing(span vm.Span, basePage results.Size, faults uint64) (results.Backing, error) {
	mappings, err := fs.Smaps("self")
	if err != nil {
		return results.Backing{}, err
	}
	counter := backingCounter{fs: fs, basePage: basePage, host: fs.THP(basePage)}
	counter.Backing = results.Backing{Mix: map[results.Pages]results.Size{}, Evidence: results.Smaps}
	var mapped results.Size
	for _, mapping := range mappings {
		part := span.Within(mapping.Span)
		if part.Len() > 0 {
			mapped += part.Size()
			if err := counter.count(mapping, part); err != nil {
				return results.Backing{}, err
			}
		}
	}
	if mapped != span.Size() {
		return results.Backing{}, syscall.ENOMEM
	}
	if counter.unattributed > 0 {
		counter.attribute(span, faults)
	}
	counter.Nodes = fs.bytesByNode(span)
	return counter.Backing, nil
}

type backingCounter struct {
	results.Backing
	fs       FS
	basePage results.Size
	host     results.Host // only what [FS.THP] gives
	// unattributed is memory that smaps shows as base pages, although it may be on any of candidates.
	unattributed results.Size
	candidates   []results.Size
}

func (c *backingCounter) credit(pages results.Pages, bytes results.Size) {
	if bytes > 0 {
		c.Mix[pages] += bytes
	}
}

func (c *backingCounter) count(mapping Mapping, part vm.Span) (err error) {
	resident := mapping.Resident + mapping.Hugetlb
	outside := mapping.Size() - part.Size()
	if outside > 0 {
		resident, err = c.fs.present(part, c.basePage)
		if err != nil {
			return err
		}
	}
	c.ResidentBytes += resident
	if mapping.KernelPage > c.basePage {
		c.credit(results.Hugetlb.Pages(mapping.KernelPage), resident)
		return nil
	}
	// smaps does not say where in a mapping its large pages are, so assume the worst for each size.
	residentOutside := arith.SaturatingSubSize(mapping.Resident, resident)
	c.credit(results.THP.Pages(c.host.THPBytes), arith.SaturatingSubSize(mapping.PMDMapped, residentOutside))
	small := arith.SaturatingSubSize(resident, mapping.PMDMapped)
	candidates := c.smallTHPSizes(mapping)
	if len(candidates) > 0 {
		c.unattributed += small
		c.candidates = candidates
	} else {
		c.credit(results.Plain.Pages(c.basePage), small)
	}
	return nil
}

// smallTHPSizes lists the sizes that the mapping's faults may get and that smaps would not show.
func (c *backingCounter) smallTHPSizes(mapping Mapping) []results.Size {
	kind := thp.Private
	if mapping.Name == "/dev/zero (deleted)" {
		kind = thp.Shared
	} else if !mapping.Anonymous() {
		return nil // A file's folio size cannot be chosen; what counts is how it is mapped.
	}
	var sizes []results.Size
	for _, size := range thp.Enabled(c.host, kind, mapping.Has("hg")) {
		if size < c.host.THPBytes && size <= mapping.Size() && !mapping.Has("nh") {
			sizes = append(sizes, size)
		}
	}
	return sizes
}

// attribute finds the page sizes of the unattributed memory. Root can read the size of each folio.
// For anyone else, the number of faults that filled the memory gives a bound.
func (c *backingCounter) attribute(span vm.Span, faults uint64) {
	if folios, err := c.fs.folios(span, c.basePage); err == nil {
		c.Evidence = results.PageFlags
		rest := c.unattributed
		for size, bytes := range folios {
			if size > c.basePage && size < c.host.THPBytes {
				c.credit(results.THP.Pages(size), bytes)
				rest = arith.SaturatingSubSize(rest, bytes)
			}
		}
		c.credit(results.Plain.Pages(c.basePage), rest)
		return
	}
	others := uint64(0)
	for pages, bytes := range c.Mix {
		others += uint64(bytes / pages.Size())
	}
	if faults > others {
		c.Evidence = results.FaultCount
		size, bytes := byFaults(c.unattributed, faults-others, append([]results.Size{c.basePage}, c.candidates...))
		if size == c.basePage {
			c.credit(results.Plain.Pages(size), bytes)
		} else {
			c.credit(results.THP.Pages(size), bytes)
		}
	}
}

// byFaults finds the size, among sizes in rising order, that provably holds most of the memory.
// Only two bounds are sound: few faults prove the largest size, and many prove the smallest.
func byFaults(memory results.Size, faults uint64, sizes []results.Size) (size, bytes results.Size) {
	// atLeast solves for the memory on one size, if all the rest were on its neighbour.
	atLeast := func(size, neighbour results.Size) results.Size {
		onSize := float64(memory) / float64(size)
		onNeighbour := float64(memory) / float64(neighbour)
		share := (float64(faults) - onNeighbour) / (onSize - onNeighbour)
		switch {
		case share <= 0:
			return 0
		case share < 1:
			return results.Size(share * float64(memory)).RoundDown(size)
		}
		return memory
	}
	last := len(sizes) - 1
	largest := atLeast(sizes[last], sizes[last-1])
	smallest := atLeast(sizes[0], sizes[1])
	if largest >= smallest {
		return sizes[last], largest
	}
	return sizes[0], smallest
}

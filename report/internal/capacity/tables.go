package capacity

import (
	"cmp"
	"slices"

	"github.com/pagebench/pagebench/results"
)

// tables is a tree of page tables, each one base page of 8-byte entries.
type tables struct {
	basePage results.Size
	thpSize  results.Size
}

// tablesOf returns nil where there is no sound model: Solaris and POWER hash their translations,
// and illumos shares tables between processes.
func tablesOf(host results.Host) *tables {
	if !host.IsLinux() || !slices.Contains([]string{"amd64", "arm64", "sparc64"}, host.Arch) {
		return nil
	}
	return &tables{host.BasePageBytes, host.THPBytes}
}

// levels lists what one table maps, from the lowest level up. The root, which every process has, is left out.
func (t tables) levels() []results.Size {
	var reaches []results.Size
	for reach := t.basePage * (t.basePage / 8); len(reaches) < 3 && reach < 256*results.TiB; reach *= t.basePage / 8 {
		reaches = append(reaches, reach)
	}
	return reaches
}

// entrySize is the size at which memory on those pages ends the walk. Tables that map no more are not needed.
// Private THP keeps a lowest table for each page, in case it must be split.
func (t tables) entrySize(pages results.Pages, shared bool) results.Size {
	if pages.Mechanism() == results.Hugetlb || pages.Mechanism() == results.THP && shared && pages.Size() == t.thpSize {
		return pages.Size()
	}
	return t.basePage
}

// packed returns the tables of one process whose mappings lie side by side, as the kernel places
// them. bytes holds their total for each entry size.
func (t tables) packed(bytes map[results.Size]Amount) Amount {
	var count Amount
	for _, reach := range t.levels() {
		var below Amount
		for entry, amount := range bytes {
			if entry < reach {
				below = below.Plus(amount)
			}
		}
		count = count.Plus(below.Over(uint64(reach)))
	}
	return count.Times(uint64(t.basePage))
}

// placed is a range of a live process, with the entry size that it would have.
type placed struct {
	results.Extent
	entry results.Size
}

// covering counts the distinct tables that map the ranges.
func (t tables) covering(ranges []placed) Amount {
	slices.SortFunc(ranges, func(a, b placed) int { return cmp.Compare(a.Start, b.Start) })
	var count uint64
	for _, reach := range t.levels() {
		var next uint64 // The first table not yet counted.
		for _, one := range ranges {
			if one.entry >= reach || one.Bytes == 0 {
				continue
			}
			first := max(next, one.Start/uint64(reach))
			end := (one.Start+uint64(one.Bytes)-1)/uint64(reach) + 1
			if end > first {
				count += end - first
				next = end
			}
		}
	}
	return Of(count).Times(uint64(t.basePage))
}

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
		count = count.Plus(below.DivCeil(uint64(reach)))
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

// addPageTables sets the option's page tables, and adds them to its memory, if the host has a model.
func (p *Plan) addPageTables(option *Option) {
	model := tablesOf(p.Host)
	if model == nil {
		return
	}
	if p.Load.Live == nil {
		option.PageTables = new(p.tablesOfShape(*model, option.Placed))
	} else {
		worst, expected := p.Load.Live.pageTables(*model, p.Load.Areas, option.Placed)
		option.PageTables = new(p.grown(worst))
		option.Expected = new(p.grown(expected))
	}
	option.Memory.add(*option.PageTables, false)
}

// tablesOfShape returns the worst case, in which every process touches everything.
func (p *Plan) tablesOfShape(model tables, pages []results.Pages) Amount {
	var tails Amount
	bytes := map[results.Size]Amount{}
	for i, area := range p.Load.Areas {
		entry := model.entrySize(pages[i], area.Shared)
		_, rounded := p.sizeOn(i, pages[i])
		bytes[entry] = bytes[entry].Plus(rounded.Times(area.Count))
		// A THP cannot pass the end of its mapping, so at worst each tail takes a lowest table.
		if pages[i].Mechanism() == results.THP && entry > model.basePage {
			tails = tails.Plus(Of(area.Count).Times(uint64(model.basePage)))
		}
	}
	return model.packed(bytes).Plus(tails).Times(p.Load.Processes)
}

// pageTables returns the worst case and what the resident ranges need, over all processes.
func (l *Live) pageTables(model tables, areas []Area, pages []results.Pages) (worst, expected Amount) {
	for p, process := range l.Processes {
		var whole, touched []placed
		for m, mapping := range process.Mappings {
			entry := model.basePage
			if area, inArea := l.areaOf[mappingID{p, m}]; inArea {
				entry = model.entrySize(pages[area], areas[area].Shared)
			}
			whole = append(whole, placed{mapping.Extent, entry})
			for _, extent := range mapping.Touched {
				touched = append(touched, placed{extent, entry})
			}
		}
		worst = worst.Plus(model.covering(whole))
		expected = expected.Plus(model.covering(touched))
	}
	return worst, expected
}

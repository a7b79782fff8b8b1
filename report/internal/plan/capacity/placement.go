package capacity

import (
	"slices"

	"github.com/pagebench/pagebench/internal/software"
	"github.com/pagebench/pagebench/report/internal/lists"
	"github.com/pagebench/pagebench/results"
)

// place returns the pages of each area, if the load is put on the given size.
func (p *Plan) place(pages results.Pages) []results.Pages {
	base := p.basePages()
	standard := software.DefaultPage(p.Host)
	// A process's private memory beside a shared segment is a database's: it comes from malloc, and not from the pool.
	sharesMemory := p.Load.Has(func(area Area) bool { return area.Shared && (area.Kind == Described || area.Bytes >= standard) })
	mayUsePool := func(area Area) bool {
		return area.Shared || !sharesMemory || area.Kind == PooledHeap || area.Kind == Reserve || area.Kind == Buffer
	}
	var largestOpen results.Size
	for _, area := range p.Load.Areas {
		if area.Pages == "" && mayUsePool(area) {
			largestOpen = max(largestOpen, area.Bytes)
		}
	}

	inUse := pages == p.poolInUse()
	placed := make([]results.Pages, len(p.Load.Areas))
	for i, area := range p.Load.Areas {
		// Such a mapping is too small for its program to put it on large pages.
		small := area.Kind != Described && area.PoolPage == 0 && area.Bytes < min(standard, pages.Size())
		switch {
		case area.Pages != "":
			placed[i] = area.Pages
		case inUse && area.PoolPage > 0:
			placed[i] = results.Hugetlb.Pages(area.PoolPage)
		case small:
			placed[i] = base
		case pages.Mechanism() != results.Hugetlb:
			placed[i] = pages
		case !mayUsePool(area):
			placed[i] = base
		case p.wayOf(area, pages).OnlyPage != 0:
			placed[i] = results.Hugetlb.Pages(p.wayOf(area, pages).OnlyPage)
		case area.Bytes >= pages.Size() || area.Bytes == largestOpen:
			placed[i] = pages
		default:
			placed[i] = p.smallerPool(area, min(standard, pages.Size()))
		}
	}
	return placed
}

// wayOf returns how the area's owner gets the pages. It is empty unless they are a pool's.
func (p *Plan) wayOf(area Area, pages results.Pages) software.Method {
	if pages.Mechanism() != results.Hugetlb || area.PoolPage == pages.Size() {
		return software.Method{}
	}
	return area.Owner.Pool(p.Host, pages.Size())
}

// smallerPool returns the largest pool page that the area fills, but none below least.
func (p *Plan) smallerPool(area Area, least results.Size) results.Pages {
	page := least
	for _, size := range p.Host.PageSizes {
		if size.Pages.Mechanism() == results.Hugetlb && size.Pages.Size() <= area.Bytes {
			page = max(page, size.Pages.Size())
		}
	}
	return results.Hugetlb.Pages(page)
}

// poolInUse returns the pool that holds the largest of a live tree's pooled areas, or is empty.
func (p *Plan) poolInUse() results.Pages {
	pooled := lists.Filter(p.Load.Areas, func(area Area) bool { return area.PoolPage != 0 })
	if len(pooled) == 0 {
		return ""
	}
	return results.Hugetlb.Pages(largest(pooled).PoolPage)
}

// MayUsePool reports whether the entry is a segment, or is private memory that some option puts on a pool.
func (p *Plan) MayUsePool(entry Entry) bool {
	return entry.Area >= 0 && (entry.Shared || slices.ContainsFunc(p.Options, func(option Option) bool {
		return option.Placed[entry.Area].Mechanism() == results.Hugetlb
	}))
}

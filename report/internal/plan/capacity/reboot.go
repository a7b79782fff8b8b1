package capacity

import (
	"github.com/pagebench/pagebench/internal/hugetlb"
	"github.com/pagebench/pagebench/results"
)

// orphanedPages returns what removing the orphans would give back to a pool, or to one node's part of it.
func (p *Plan) orphanedPages(pool hugetlb.Pool) (pages Amount) {
	for _, orphan := range p.Orphans {
		if orphan.Pages != results.Hugetlb.Pages(pool.Page) {
			continue
		}
		if pool.Node == hugetlb.WholeHost {
			pages = pages.Plus(Of(orphan.FreedPages))
		}
		for _, share := range orphan.Nodes {
			if share.Node == pool.Node && orphan.FreedPages == orphan.PoolPages {
				pages = pages.Plus(Of(share.Pages))
			}
		}
	}
	return pages
}

// AfterReboot returns the plan for the same host once it has booted again. No orphan outlasts that, and the
// default size of a pool can then be the one that was asked for, if the software takes no other.
func (p *Plan) AfterReboot() (*Plan, error) {
	rebooted := *p
	rebooted.isRebooted = true
	if !p.needsOtherDefault(*p.Chosen) {
		return &rebooted, nil
	}
	rebooted.Host.DefaultPoolBytes = p.Chosen.Pages.Size()
	rebooted.Options = nil
	rebooted.Pool = nil
	return &rebooted, rebooted.Work(p.Chosen.Pages)
}

// needsOtherDefault reports whether some software would take the option's pages only if they were the default size.
func (p *Plan) needsOtherDefault(option Option) bool {
	page := option.Pages.Size()
	changed := p.Host
	changed.DefaultPoolBytes = page
	return p.Load.Has(func(area Area) bool {
		way := p.wayOf(area, option.Pages)
		return way.OnlyPage != 0 && !way.Takes(page) && area.Owner.Pool(changed, page).Takes(page)
	})
}

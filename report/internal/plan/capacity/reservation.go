package capacity

import (
	"fmt"
	"slices"

	"github.com/pagebench/pagebench/internal/hugetlb"
	"github.com/pagebench/pagebench/report/internal/lists"
	"github.com/pagebench/pagebench/results"
)

// PoolState is a pool of a host or of some nodes, in pages.
type PoolState struct {
	Present Amount // without surplus pages, which go as soon as they are free
	Held    Amount // what the load has in use or reserved now
	Others  Amount // what all others have in use or reserved
	Orphans Amount // the part of Others that removing the orphans would free
}

// Sizing is what a pool must be set to.
type Sizing struct {
	PoolState
	Need Amount // the load's, with headroom
}

// Enough returns the least pool that serves the load and everyone else.
func (s Sizing) Enough() Amount { return s.Others.Plus(s.Need) }

// OtherPrograms returns what is in use or reserved, but neither by the load nor by an orphan.
func (s Sizing) OtherPrograms() Amount { return s.Others.Minus(s.Orphans) }

// Setting is Enough, unless that would shrink the pool. An idle page may be meant for a program that is not running.
func (s Sizing) Setting() Amount { return s.Enough().Max(s.Present) }

// Reservation is the setting of the pool of one size.
type Reservation struct {
	Page results.Size
	Sizing
	// Nodes has every node with memory, if some of the load is bound to nodes. The host-wide setting is then of no
	// use, because the kernel would spread its pages evenly.
	Nodes []NodeSizing
}

// NodeSizing is what one node's pool must be set to.
type NodeSizing struct {
	Node int
	Sizing
}

// Parts returns what has a setting of its own: each node that the load needs, or else the whole host.
func (r Reservation) Parts() []NodeSizing {
	if r.Nodes == nil {
		return []NodeSizing{{hugetlb.WholeHost, r.Sizing}}
	}
	return lists.Filter(r.Nodes, func(node NodeSizing) bool { return !node.Need.IsZero() })
}

// Place names the node after a space, or is empty for the whole host.
func (s NodeSizing) Place() string {
	if s.Node == hugetlb.WholeHost {
		return ""
	}
	return fmt.Sprint(" on node ", s.Node)
}

// Growth returns the pages that the setting adds.
func (r Reservation) Growth() (pages Amount) {
	if r.Nodes == nil {
		return r.Setting().Minus(r.Present)
	}
	for _, node := range r.Nodes {
		pages = pages.Plus(node.Setting().Minus(node.Present))
	}
	return pages
}

// Total returns the pages of the whole host after the setting.
func (r Reservation) Total() Amount { return r.Present.Plus(r.Growth()) }

// Grows reports whether the setting adds pages.
func (r Reservation) Grows() bool { return !r.Growth().IsZero() }

// Reservations returns the settings of the pools that the option uses, largest page first.
func (p *Plan) Reservations(option Option) []Reservation {
	var all []Reservation
	for _, pool := range option.Pools {
		reservation := Reservation{Page: pool.Page, Sizing: Sizing{p.hostState(pool.Page), p.WithHeadroom(pool.Pages())}}
		if p.isBound(option, pool.Page) {
			need := p.NeedByNode(option, pool.Page)
			for _, share := range need {
				state := p.nodeState(share.Node, pool.Page, nodesInNeed(need))
				reservation.Nodes = append(reservation.Nodes, NodeSizing{share.Node, Sizing{state, p.WithHeadroom(share.Pages)}})
			}
		}
		all = append(all, reservation)
	}
	return all
}

func (p *Plan) isBound(option Option, page results.Size) bool {
	for i, area := range p.Load.Areas {
		if option.Placed[i] == results.Hugetlb.Pages(page) && len(p.usableNodes(area.Nodes)) < len(p.usableNodes(nil)) {
			return true
		}
	}
	return false
}

// held returns what the load has of a pool of the host that is planned for.
func (p *Plan) held(page results.Size) []Holding {
	if p.Load.Live == nil || p.HostSource != Local {
		return nil
	}
	return lists.Filter(p.Load.Live.Held, func(holding Holding) bool { return holding.Page == page })
}

func (p *Plan) hostState(page results.Size) PoolState {
	pool := hugetlb.Of(p.Host.Pools, page)
	state := PoolState{Present: Of(hugetlb.SetSize(pool))}
	for _, holding := range p.held(page) {
		state.Held = state.Held.Plus(Of(holding.Bytes).DivCeil(uint64(page)))
	}
	state.Others = Of(hugetlb.Taken(pool)).SaturatingSub(state.Held)
	return p.withOrphans(state, hugetlb.Pool{Page: page, Node: hugetlb.WholeHost})
}

func (p *Plan) withOrphans(state PoolState, pool hugetlb.Pool) PoolState {
	living := state.Others.SaturatingSub(p.orphanedPages(pool))
	if p.isRebooted {
		state.Others = living
	}
	state.Orphans = state.Others.Minus(living)
	return state
}

// nodeState allows for the kernel's reservations, which belong to no node: they may all be taken from the nodes
// that the load needs, so they are spread over those.
func (p *Plan) nodeState(id int, page results.Size, needed []int) PoolState {
	node, _ := lists.Find(p.Host.Nodes, func(node results.Node) bool { return node.ID == id })
	pool := hugetlb.Of(node.Pools, page)
	state := PoolState{Present: Of(hugetlb.SetSize(pool))}
	for _, holding := range p.held(page) {
		pages := Of(holding.Bytes).DivCeil(uint64(page))
		state.Held = state.Held.Plus(shareOf(id, pages, p.usableNodes(holding.Nodes)))
	}
	reserved := shareOf(id, Of(hugetlb.Of(p.Host.Pools, page).Reserved), needed)
	state.Others = Of(pool.Total).SaturatingSub(Of(pool.Free)).Plus(reserved).SaturatingSub(state.Held)
	return p.withOrphans(state, hugetlb.Pool{Page: page, Node: id})
}

// stateOn sums the pools of some nodes, or is the host's if none is named.
func (p *Plan) stateOn(nodes []int, page results.Size) (sum PoolState) {
	if len(nodes) == 0 {
		return p.hostState(page)
	}
	for _, node := range nodes {
		state := p.nodeState(node, page, nodes)
		sum.Present = sum.Present.Plus(state.Present)
		sum.Held = sum.Held.Plus(state.Held)
		sum.Others = sum.Others.Plus(state.Others)
	}
	return sum
}

// NodeShare is a NUMA node's part of a pool.
type NodeShare struct {
	Node  int    `json:"node"`
	Pages Amount `json:"pages"`
}

// NeedByNode spreads each area evenly over the nodes that it may use. It has every node with memory.
func (p *Plan) NeedByNode(option Option, page results.Size) []NodeShare {
	// Areas with the same nodes are added up first, so that rounding does not favour the first node for each.
	type group struct {
		nodes []int
		pages Amount
	}
	var groups []group
	for i, area := range p.Load.Areas {
		if option.Placed[i] != results.Hugetlb.Pages(page) {
			continue
		}
		nodes := p.usableNodes(area.Nodes)
		index := slices.IndexFunc(groups, func(other group) bool { return slices.Equal(other.nodes, nodes) })
		if index < 0 {
			index = len(groups)
			groups = append(groups, group{nodes: nodes})
		}
		groups[index].pages = groups[index].pages.Plus(p.BytesOf(option, i).DivCeil(uint64(page)))
	}
	var shares []NodeShare
	for _, node := range p.usableNodes(nil) {
		share := NodeShare{Node: node}
		for _, one := range groups {
			share.Pages = share.Pages.Plus(shareOf(node, one.pages, one.nodes))
		}
		shares = append(shares, share)
	}
	return shares
}

func nodesInNeed(shares []NodeShare) (nodes []int) {
	for _, share := range shares {
		if !share.Pages.IsZero() {
			nodes = append(nodes, share.Node)
		}
	}
	return nodes
}

// usableNodes returns those of the nodes that have memory on this host. If none does, it returns all that do.
func (p *Plan) usableNodes(wanted []int) []int {
	var all, usable []int
	for _, node := range p.Host.Nodes {
		if node.MemoryBytes == 0 {
			continue
		}
		all = append(all, node.ID)
		if slices.Contains(wanted, node.ID) {
			usable = append(usable, node.ID)
		}
	}
	if len(usable) == 0 {
		return all
	}
	return usable
}

// shareOf returns a node's part of pages that are dealt out in turn, as the kernel does.
func shareOf(node int, pages Amount, nodes []int) Amount {
	for i, other := range nodes {
		share := pages.DivCeil(uint64(len(nodes) - i))
		if other == node {
			return share
		}
		pages = pages.Minus(share)
	}
	return Amount{}
}

package holders

import (
	"fmt"
	"sort"

	"github.com/pagebench/pagebench/internal/arith"
	"github.com/pagebench/pagebench/internal/hugetlb"
	"github.com/pagebench/pagebench/results"
)

// rowKey is equal for the objects of one holder: all the memory of one process, or the like files of one folder.
type rowKey struct {
	kind     results.HolderKind
	name     string
	pid      int
	isOrphan bool
	isInUse  bool
}

// row is a holder that is being put together.
type row struct {
	results.Holder
	device string
	nodes  map[int]uint64
	paths  []string
	isUser map[int]bool
}

func (s *survey) holdersOf(pool results.Pool) []results.Holder {
	b := s.reconcile(pool)
	var rows []*row
	if b.isOvercounted { // The pool changed while it was read.
		b.unexplained = hugetlb.Taken(pool)
	} else {
		rows = append(s.objectRows(pool, b), s.mountRows(b)...)
	}
	sort.SliceStable(rows, func(i, j int) bool { return rows[i].PoolPages > rows[j].PoolPages })
	if b.unexplained > 0 {
		rows = append(rows, unknownRow(pool, rows, b.unexplained))
	}
	s.assignRemainingNodes(pool, rows)
	var holders []results.Holder
	for _, r := range rows {
		r.Pages = results.Hugetlb.Pages(pool.PageBytes)
		r.Processes = append([]results.ProcessName{}, r.Processes...)
		r.Nodes = []results.NodePages{}
		for _, node := range s.nodes {
			if pages := r.nodes[node.ID]; pages > 0 {
				r.Nodes = append(r.Nodes, results.NodePages{Node: node.ID, Pages: pages})
			}
		}
		holders = append(holders, r.Holder)
	}
	return holders
}

func (s *survey) keyOf(o *object) rowKey {
	key := rowKey{kind: o.kind, name: o.name, isOrphan: o.isOrphan}
	switch o.kind {
	case results.ProcessHolder:
		key.name = o.users[0].Name
		key.pid = o.users[0].PID
	case results.FileHolder:
		key.name = stemOf(o.name)
		key.isInUse = len(o.users) > 0
		key.isOrphan = !key.isInUse && s.seesAll
	default:
		key.pid = o.segment
		if len(o.users) > 0 {
			key.pid = o.users[0].PID // Two containers may each have a segment of that id.
		}
	}
	return key
}

func (s *survey) objectRows(pool results.Pool, b balance) (rows []*row) {
	byKey := map[rowKey]*row{}
	for _, o := range s.objects {
		if o.page != pool.PageBytes || o.pages(b.level) == 0 {
			continue
		}
		key := s.keyOf(o)
		if byKey[key] == nil {
			byKey[key] = newRow(key, o)
			rows = append(rows, byKey[key])
		}
		byKey[key].add(o, b.level)
	}
	for _, r := range rows {
		if r.Files > 1 {
			r.Name = stemOf(r.Name) + "*"
		}
		if r.Orphan && r.Kind == results.FileHolder {
			r.Command = s.removal(r.paths)
		}
		if r.Orphan {
			r.FreedPages = s.free(r, b)
		}
	}
	return rows
}

func newRow(key rowKey, first *object) *row {
	r := &row{device: first.device, nodes: map[int]uint64{}, isUser: map[int]bool{}}
	r.Holder = results.Holder{Kind: key.kind, Name: key.name, Orphan: key.isOrphan, ReservedPages: new(uint64)}
	if key.kind == results.FileHolder {
		r.Name = first.name
	}
	if key.isOrphan && key.kind == results.SegmentHolder {
		r.Command = fmt.Sprint("sudo ipcrm -m ", first.segment)
	}
	return r
}

func (r *row) add(o *object, level evidence) {
	pages := o.pages(level)
	r.PoolPages += pages
	if !o.isUsedExact && pages > o.used {
		r.ReservedPages = nil
	}
	if r.ReservedPages != nil {
		*r.ReservedPages += pages - o.used
	}
	if o.kind == results.FileHolder {
		r.Files++
		r.paths = append(r.paths, o.paths...)
	}
	for node, onNode := range o.nodes {
		r.nodes[node] += onNode
	}
	for _, user := range o.users {
		if !r.isUser[user.PID] {
			r.isUser[user.PID] = true
			r.Processes = append(r.Processes, user)
		}
	}
}

// free returns the pages that removing an orphan gives back to the pool, and takes it off its mount's count.
func (s *survey) free(orphan *row, b balance) uint64 {
	var minimum uint64
	for _, m := range s.mounts {
		if m.Device == orphan.device {
			minimum = m.minimum()
		}
	}
	before := b.onMounts[orphan.device]
	b.onMounts[orphan.device] -= orphan.PoolPages
	return arith.Max(before, minimum) - arith.Max(b.onMounts[orphan.device], minimum)
}

func (s *survey) mountRows(b balance) (rows []*row) {
	for _, m := range s.mounts {
		reserve := b.reserves[m]
		if reserve == 0 {
			continue
		}
		r := &row{Holder: results.Holder{Kind: results.MountHolder, Name: m.Point, PoolPages: reserve}}
		if m.isListed && s.seesAll { // Otherwise a file that was not seen may use some of the reserve.
			r.ReservedPages = &reserve
		}
		rows = append(rows, r)
	}
	return rows
}

func unknownRow(pool results.Pool, others []*row, pages uint64) *row {
	r := &row{Holder: results.Holder{Kind: results.UnknownHolder, PoolPages: pages}}
	reserved := pool.Reserved
	for _, other := range others {
		if other.ReservedPages == nil {
			return r
		}
		reserved = arith.SaturatingSub(reserved, *other.ReservedPages)
	}
	if reserved <= pages {
		r.ReservedPages = &reserved
	}
	return r
}

// assignRemainingNodes gives each node's remaining pages to the one holder that could not be placed, if there is only one.
func (s *survey) assignRemainingNodes(pool results.Pool, rows []*row) {
	var unplaced []*row
	for _, r := range rows {
		if r.ReservedPages == nil || sumOf(r.nodes) < r.PoolPages-*r.ReservedPages {
			unplaced = append(unplaced, r)
		}
	}
	if len(unplaced) != 1 {
		return
	}
	rest := map[int]uint64{}
	for _, node := range s.nodes {
		ofNode := hugetlb.Of(node.Pools, pool.PageBytes)
		rest[node.ID] = arith.SaturatingSub(ofNode.Total, ofNode.Free)
		for _, r := range rows {
			if r != unplaced[0] {
				rest[node.ID] = arith.SaturatingSub(rest[node.ID], r.nodes[node.ID])
			}
		}
	}
	unplaced[0].nodes = rest
}

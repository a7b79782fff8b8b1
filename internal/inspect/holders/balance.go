package holders

import (
	"github.com/pagebench/pagebench/internal/arith"
	"github.com/pagebench/pagebench/internal/hugetlb"
	"github.com/pagebench/pagebench/results"
)

// balance sets the objects of one pool against the kernel's own counts.
type balance struct {
	level evidence
	// reserves has what each mount keeps beyond its files.
	reserves map[*mount]uint64
	// onMounts has the pages of the objects on each device.
	onMounts    map[string]uint64
	unexplained uint64
	// isOvercounted means that the objects claim more than the pool has given out.
	isOvercounted bool
}

// reconcile prefers the evidence with which the counts agree exactly. Otherwise it infers no more than is likely and fits.
func (s *survey) reconcile(pool results.Pool) balance {
	for _, level := range []evidence{privateRanges, fileLengths, sharedRanges, usedOnly} {
		if b := s.reconcileAt(pool, level); !b.isOvercounted && b.unexplained == 0 {
			return b
		}
	}
	for _, level := range []evidence{privateRanges, sharedRanges} {
		if b := s.reconcileAt(pool, level); !b.isOvercounted {
			return b
		}
	}
	return s.reconcileAt(pool, usedOnly)
}

func (s *survey) reconcileAt(pool results.Pool, level evidence) balance {
	b := balance{level: level, reserves: map[*mount]uint64{}, onMounts: map[string]uint64{}}
	var pages, used, reserved uint64
	for _, o := range s.objects {
		if o.page != pool.PageBytes {
			continue
		}
		own := o.pages(level)
		pages += own
		used += o.used
		if o.isUsedExact {
			reserved += own - o.used
		}
		b.onMounts[o.device] += own
	}
	for _, m := range s.mounts {
		if m.Page == pool.PageBytes {
			b.reserves[m] = arith.SaturatingSub(m.minimum(), b.onMounts[m.Device])
			pages += b.reserves[m]
		}
	}
	b.isOvercounted = pages > hugetlb.Taken(pool) || used > arith.SaturatingSub(pool.Total, pool.Free) || reserved > pool.Reserved
	b.unexplained = arith.SaturatingSub(hugetlb.Taken(pool), pages)
	if b.isOvercounted {
		b.unexplained = arith.SaturatingSub(hugetlb.Taken(pool), used)
	}
	return b
}

func (m *mount) minimum() uint64 { return uint64(m.MinimumBytes / m.Page) }

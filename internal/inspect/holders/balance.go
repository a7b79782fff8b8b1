package holders

import (
	"github.com/pagebench/pagebench/internal/arith"
	"github.com/pagebench/pagebench/internal/hugetlb"
	"github.com/pagebench/pagebench/results"
)

// books sets the objects of one pool against the kernel's own counts.
type books struct {
	level evidence
	// reserves has what each mount keeps beyond its files.
	reserves map[*mount]uint64
	// onMounts has the pages of the objects on each device.
	onMounts    map[string]uint64
	unexplained uint64
	// isOverdrawn means that the objects claim more than the pool has given out.
	isOverdrawn bool
}

// settle prefers the evidence with which the books balance exactly. Otherwise it infers no more than is likely and fits.
func (s *survey) settle(pool results.Pool) books {
	for _, level := range []evidence{privateRanges, fileLengths, sharedRanges, usedOnly} {
		if b := s.settleAt(pool, level); !b.isOverdrawn && b.unexplained == 0 {
			return b
		}
	}
	for _, level := range []evidence{privateRanges, sharedRanges} {
		if b := s.settleAt(pool, level); !b.isOverdrawn {
			return b
		}
	}
	return s.settleAt(pool, usedOnly)
}

func (s *survey) settleAt(pool results.Pool, level evidence) books {
	b := books{level: level, reserves: map[*mount]uint64{}, onMounts: map[string]uint64{}}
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
	b.isOverdrawn = pages > hugetlb.Taken(pool) || used > arith.SaturatingSub(pool.Total, pool.Free) || reserved > pool.Reserved
	b.unexplained = arith.SaturatingSub(hugetlb.Taken(pool), pages)
	if b.isOverdrawn {
		b.unexplained = arith.SaturatingSub(hugetlb.Taken(pool), used)
	}
	return b
}

func (m *mount) minimum() uint64 { return uint64(m.MinimumBytes / m.Page) }

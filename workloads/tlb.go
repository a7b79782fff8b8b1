package workloads

import (
	"fmt"
	"math/bits"
	"runtime"
	"time"

	"github.com/pagebench/pagebench/results"
	"github.com/pagebench/pagebench/workloads/internal/loops"
)

const (
	firstSweepPoint = 8
	fineSweepEnd    = 128   // First-level TLBs come in multiples of 8 entries.
	shortCycleEnd   = 512   // No first level is beyond this.
	coarseSweepEnd  = 16384 // No second level is near this, so past it the points only double.
)

// sweepPoints lists the page counts to try: every 8th, then four in each doubling, then doublings.
func sweepPoints(pages uint64) []uint64 {
	var points []uint64
	for count := uint64(firstSweepPoint); count <= pages; {
		points = append(points, count)
		switch {
		case count < fineSweepEnd:
			count += firstSweepPoint
		case count < coarseSweepEnd:
			count += 1 << uint(bits.Len64(count)-3)
		default:
			count *= 2
		}
	}
	return points
}

// tlb chases one line in each base page, and then as many lines packed together. Both hold the
// same amount of data in the caches, so the difference is the cost of translation.
func (r *region) tlb() error { return r.sweep(r.Arm.RegionBytes, 1, r.quickestLap) }

// lapTimer returns the time of one step of a cycle through so many cache lines, one in each stride.
type lapTimer func(memory []byte, lines uint64, stride results.Size) (float64, error)

// sweep times ever longer cycles, spread and packed, until they cover that much of the region.
// It passes over the short cycles so many times, and keeps the quickest time of each.
func (r *region) sweep(bytes results.Size, passes int, timeLap lapTimer) error {
	points := sweepPoints(uint64(bytes / r.basePage))
	if len(points) == 0 {
		return fmt.Errorf("the sweep needs a --size of at least %s", firstSweepPoint*r.basePage)
	}
	quickest := make([]struct{ spread, packed float64 }, len(points))
	for pass := 0; pass < passes; pass++ {
		for i, count := range points {
			if pass > 0 && count > shortCycleEnd {
				break
			}
			spread, err := timeLap(r.sweptMemory(count), count, r.basePage)
			if err != nil {
				return err
			}
			packed, err := timeLap(r.sweptMemory(count), count, r.line)
			if err != nil {
				return err
			}
			if pass == 0 || spread < quickest[i].spread {
				quickest[i].spread = spread
			}
			if pass == 0 || packed < quickest[i].packed {
				quickest[i].packed = packed
			}
		}
	}
	for i, count := range points {
		workingSet := results.Size(count) * r.basePage
		r.record(results.Time, workingSet, quickest[i].spread, results.NsPerAccess)
		r.record(results.Control, workingSet, quickest[i].packed, results.NsPerAccess)
	}
	return nil
}

// sweptMemory returns the memory for a sweep over that many base pages. A small sweep fits in one large page,
// and the next trial may well get the same physical pages. So the seed chooses the large page to start at.
func (r *region) sweptMemory(basePages uint64) []byte {
	page := r.largestPage()
	half := r.Arm.RegionBytes / 2
	if page == r.basePage || page > half || results.Size(basePages)*r.basePage > half {
		return r.memory
	}
	return r.memory[results.Size(r.Seed)%(half/page)*page:]
}

// quickestBurst runs a few bursts. Whatever else shares the core only ever takes TLB entries away,
// so the quickest shows the hardware's own steps.
func quickestBurst(burst func() time.Duration) time.Duration {
	const bursts = 6
	quickest := time.Hour
	for i := 0; i < bursts; i++ {
		if took := burst(); took < quickest {
			quickest = took
		}
	}
	return quickest
}

// quickestLap returns the time of a load in the quickest burst.
func (r *region) quickestLap(memory []byte, links uint64, stride results.Size) (float64, error) {
	const (
		loads     = 128 * loops.Unroll
		mostLoads = 4 * coarseSweepEnd
	)
	chain := loops.Link(memory, links, uintptr(stride), uintptr(r.line), r.Seed)
	warmUp := uint64(results.Size(2 * links).RoundUp(loops.Unroll))
	if warmUp > mostLoads {
		warmUp = mostLoads
	}
	runtime.Gosched()
	chain.Chase(warmUp)
	quickest := quickestBurst(func() time.Duration { return chain.Chase(loads) })
	if !chain.Arrived() {
		return 0, errChainBroken
	}
	return float64(r.net(quickest, 1)) / loads, nil
}

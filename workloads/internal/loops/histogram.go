package loops

import (
	"math"
	"math/bits"
	"time"
)

const (
	precisionBits = 7 // Buckets are under 1% wide.
	buckets       = (64 - precisionBits) << precisionBits
)

// Histogram counts durations in a fixed space, however large the region.
type Histogram struct {
	counts [buckets]uint32
	Total  uint64
	Worst  time.Duration
}

// NewHistogram returns one whose memory is resident, so that counting in it causes no fault.
func NewHistogram() *Histogram {
	histogram := new(Histogram)
	for _, value := range []uint32{1, 0} {
		for i := range histogram.counts {
			histogram.counts[i] = value
		}
	}
	return histogram
}

// Add counts a duration that is not negative.
//
//go:nosplit
func (h *Histogram) Add(took time.Duration) {
	shift := bits.Len64(uint64(took) >> (precisionBits + 1))
	h.counts[shift<<precisionBits+int(took>>uint(shift))]++
	h.Total++
	if took > h.Worst {
		h.Worst = took
	}
}

// Merge adds another histogram's counts.
func (h *Histogram) Merge(other *Histogram) {
	for i, count := range other.counts {
		h.counts[i] += count
	}
	h.Total += other.Total
	if other.Worst > h.Worst {
		h.Worst = other.Worst
	}
}

// Quantile returns the nearest-rank quantile of the longest durations; among says how many of them count.
// The result is the middle of its bucket, and never more than the worst duration.
func (h *Histogram) Quantile(quantile float64, among uint64) time.Duration {
	rank := h.Total - among + uint64(math.Ceil(quantile*float64(among)))
	var seen uint64
	for bucket, count := range h.counts {
		seen += uint64(count)
		if seen < rank {
			continue
		}
		shift := bucket>>precisionBits - 1
		if shift <= 0 {
			return time.Duration(bucket)
		}
		middle := time.Duration(2*(bucket-shift<<precisionBits)+1) << uint(shift-1)
		if middle < h.Worst {
			return middle
		}
		break
	}
	return h.Worst
}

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
	counts [buckets]uint64
	Total  uint64
	Worst  time.Duration
}

// NewHistogram returns one whose memory is resident, so that counting in it causes no fault.
func NewHistogram() *Histogram {
	histogram := new(Histogram)
	histogram.clear()
	return histogram
}

// clear writes every count twice, since the compiler or the kernel may skip the writing of zeros.
func (h *Histogram) clear() {
	for _, value := range [...]uint64{1, 0} {
		for i := range h.counts {
			h.counts[i] = value
		}
	}
	h.Total = 0
	h.Worst = 0
}

//go:nosplit
func bucketOf(took time.Duration) int {
	shift := bits.Len64(uint64(took) >> (precisionBits + 1))
	return shift<<precisionBits + int(took>>uint(shift))
}

// AtLeast counts the durations from that one up, to within the width of a bucket.
func (h *Histogram) AtLeast(least time.Duration) (count uint64) {
	if least > h.Worst {
		return 0
	}
	for _, inBucket := range h.counts[bucketOf(least):] {
		count += inBucket
	}
	return count
}

// Add counts a duration that is not negative.
//
//go:nosplit
func (h *Histogram) Add(took time.Duration) {
	h.counts[bucketOf(took)]++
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
		seen += count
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

package loops

import (
	"testing"
	"time"
	"unsafe"
)

func TestOrderIsOneCycle(t *testing.T) {
	for _, count := range []uint64{1, 2, 3, 8, 96, 97, 1000, 4096, 5120, 70001} {
		for seed := uint64(0); seed < 4; seed++ {
			order := NewOrder(count, seed)
			seen := make([]bool, count)
			index := uint64(0)
			for step := uint64(0); step < count; step++ {
				if seen[index] {
					t.Fatalf("count %d, seed %d: back at %d after %d steps", count, seed, index, step)
				}
				seen[index] = true
				index = order.Next(index)
			}
			if index != 0 {
				t.Errorf("count %d, seed %d: a lap ends at %d", count, seed, index)
			}
		}
	}
}

func TestOrderGivesAPrefetcherNothing(t *testing.T) {
	const count = 1 << 16
	order := NewOrder(count, 1)
	strides := map[int64]int{}
	near := 0
	for index := uint64(0); index < count; index++ {
		stride := int64(order.Next(index)) - int64(index)
		strides[stride]++
		if strides[stride] > 32 {
			t.Fatalf("the stride %d recurs", stride)
		}
		if stride >= -64 && stride <= 64 {
			near++
		}
	}
	if near > 2*128 { // A random order has 128.
		t.Errorf("%d links stay within a page", near)
	}
}

func TestSpreadChainUsesEachPageOnceAndEveryCacheSetAlike(t *testing.T) {
	const (
		pages = 1024
		page  = 4096
		line  = 64
		sets  = 1024
	)
	memory := make([]byte, pages*page)
	chain := Link(memory, pages, page, line, 3)
	seenPages := map[uintptr]bool{}
	seenSets := map[uintptr]bool{}
	for at, step := chain.at, 0; step < pages; at, step = *(*unsafe.Pointer)(at), step+1 {
		offset := uintptr(at) - uintptr(chain.base)
		seenPages[offset/page] = true
		seenSets[offset/line%sets] = true
	}
	if len(seenPages) != pages || len(seenSets) != sets {
		t.Errorf("%d pages and %d sets, want %d and %d", len(seenPages), len(seenSets), pages, sets)
	}
}

func TestArrivedCatchesABrokenChain(t *testing.T) {
	memory := make([]byte, 1000*64)
	chain := Link(memory, 1000, 64, 64, 1)
	chain.Chase(40 * Unroll)
	if !chain.Arrived() {
		t.Error("a whole chain did not arrive")
	}
	*(*uintptr)(chain.at) = uintptr(chain.at)
	chain.Chase(Unroll)
	if chain.Arrived() {
		t.Error("a chain with a short loop arrived")
	}
}

func TestLoopsReachAllOfTheMemory(t *testing.T) {
	memory := make([]byte, 64<<10)
	faults := NewHistogram()
	if _, readings := WriteTimingFaults(memory, 4096, 16384, faults); faults.Total != 4 || readings != 8 {
		t.Errorf("%d faults timed with %d readings", faults.Total, readings)
	}
	var one [8]byte
	one[0] = 1
	if _, sum := Read(memory, 3); sum != 3*16*words(one[:])[0] {
		t.Errorf("sum of 3 passes over 16 written pages = %d", sum)
	}
	Update(memory, 1<<18, 1)
	for index, word := range words(memory) {
		if word == 0 {
			t.Fatalf("word %d was never updated", index)
		}
	}
}

func TestHistogramQuantiles(t *testing.T) {
	histogram := NewHistogram()
	other := NewHistogram()
	for i := 1; i <= 1000; i++ {
		histogram.Add(time.Duration(i) * time.Microsecond)
		other.Add(20) // Writes that did not fault.
	}
	histogram.Merge(other)
	for quantile, want := range map[float64]float64{0.5: 500e3, 0.99: 990e3, 1: 1000e3} {
		if got := float64(histogram.Quantile(quantile, 1000)); got < want*0.995 || got > want*1.005 {
			t.Errorf("quantile %g = %g, want %g", quantile, got, want)
		}
	}
	if got := histogram.Quantile(0.25, 2000); got != 20 {
		t.Errorf("lower quartile of all = %d, want 20", got)
	}
}

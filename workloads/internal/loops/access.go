package loops

import (
	"math/bits"
	"time"
	"unsafe"

	"github.com/pagebench/pagebench/workloads/internal/clock"
)

func words(memory []byte) []uint64 {
	return unsafe.Slice((*uint64)(unsafe.Pointer(&memory[0])), len(memory)/8)
}

// Update times updates of random words. No address depends on a load, so the misses overlap.
// It returns the generator's state for the next call.
//
//go:noinline
func Update(memory []byte, updates, state uint64) (time.Duration, uint64) {
	// A linear congruential generator, with Knuth's constants from MMIX.
	const (
		multiplier = 6364136223846793005
		increment  = 1442695040888963407
	)
	base := unsafe.Pointer(&memory[0])
	count := uint64(len(memory) / 8)
	start := clock.Now()
	for ; updates > 0; updates-- {
		state = state*multiplier + increment
		index, _ := bits.Mul64(state, count)
		*(*uint64)(unsafe.Add(base, uintptr(index)*8)) += state
	}
	return clock.Now() - start, state
}

// Read times passes over every word in address order, and returns their sum.
//
//go:noinline
func Read(memory []byte, passes uint64) (time.Duration, uint64) {
	var a, b, c, d uint64
	start := clock.Now()
	for ; passes > 0; passes-- {
		for rest := words(memory); len(rest) >= 8; rest = rest[8:] {
			a += rest[0] + rest[4]
			b += rest[1] + rest[5]
			c += rest[2] + rest[6]
			d += rest[3] + rest[7]
		}
	}
	return clock.Now() - start, a + b + c + d
}

// Write times one write in each step of the memory. The byte is not zero, since a kernel may
// take back large pages that hold only zeros.
//
//go:noinline
func Write(memory []byte, step int) time.Duration {
	start := clock.Now()
	for offset := 0; offset < len(memory); offset += step {
		memory[offset] = 1
	}
	return clock.Now() - start
}

// WriteTimingFaults is Write, and counts the time of the first write in each page, the one that
// faults, in faults. It returns the total and the number of clock readings within it.
//
//go:noinline
func WriteTimingFaults(memory []byte, step, page int, faults *Histogram) (took time.Duration, readings int) {
	start := clock.Now()
	last := start
	for first := 0; first < len(memory); first += page {
		memory[first] = 1
		now := clock.Now()
		faults.Add(now - last)
		readings++
		if page > step {
			for offset := first + step; offset < first+page && offset < len(memory); offset += step {
				memory[offset] = 1
			}
			now = clock.Now()
			readings++
		}
		last = now
	}
	return last - start, readings
}

package workloads

import (
	"errors"
	"sort"
	"time"

	"github.com/pagebench/pagebench/internal/arith"
	"github.com/pagebench/pagebench/results"
	"github.com/pagebench/pagebench/workloads/internal/loops"
)

// A figure is the median of short bursts, so that an interrupt spoils one burst and not the figure.
const (
	burstLoads   = 512 * loops.Unroll
	burstUpdates = 1 << 16
	burstBytes   = 4 * results.MiB  // the least that one burst of reading covers
	sliceBytes   = 64 * results.MiB // a larger region is read in slices of about this much

	fewestBursts = 5
	mostBursts   = 256
	enoughTime   = 8 * time.Millisecond
)

var errChainBroken = errors.New("the chain did not end where it must: the memory does not hold what was written to it")

// medianBurst runs one burst to warm up, then enough more, and returns their median in nanoseconds.
func (r *region) medianBurst(fewest int, burst func() time.Duration) float64 {
	times := make([]float64, 0, mostBursts)
	burst()
	for total := time.Duration(0); len(times) < fewest || total < enoughTime && len(times) < mostBursts; {
		took := r.net(burst(), 1)
		times = append(times, float64(took))
		total += took
	}
	sort.Float64s(times)
	return (times[(len(times)-1)/2] + times[len(times)/2]) / 2
}

// chase times dependent loads along a random cycle through every cache line.
func (r *region) chase() error {
	size := r.Arm.RegionBytes
	chain := loops.Link(r.memory, uint64(size/r.line), uintptr(r.line), uintptr(r.line), r.Seed)
	burst, err := r.threads.mean(func(thread int) (float64, error) {
		walker := chain.From(thread, r.threads.size())
		median := r.medianBurst(fewestBursts, func() time.Duration { return walker.Chase(burstLoads) })
		if !walker.Arrived() {
			return 0, errChainBroken
		}
		return median, nil
	})
	r.record(results.Time, size, burst/burstLoads, results.NsPerAccess)
	if r.Host.CanCountWalks && r.threads.size() == 1 {
		// Walks are counted apart from the timed loads, on lines that those did not bring into the caches.
		const loads = 4 * burstLoads
		walker := chain.From(1, 2)
		walker.Chase(burstLoads)
		var walks uint64
		walks, r.walksError = system.CountWalks(func() { walker.Chase(loads) })
		if r.walksError == nil {
			r.record(results.Walks, size, float64(walks)/loads, results.WalksPerAccess)
		}
	}
	return err
}

// random times updates whose addresses are known ahead, so that their misses overlap.
func (r *region) random() error {
	burst, err := r.threads.mean(func(thread int) (float64, error) {
		state := r.Seed + uint64(thread)*0x9e3779b97f4a7c15
		return r.medianBurst(fewestBursts, func() (took time.Duration) {
			took, state = loops.Update(r.memory, burstUpdates, state)
			return took
		}), nil
	})
	r.record(results.Time, r.Arm.RegionBytes, burst/burstUpdates, results.NsPerAccess)
	return err
}

// stream times reading the region in address order, each thread its own part.
// On a large region each burst reads the next slice, which costs as much for each byte as reading it all.
func (r *region) stream() error {
	size := r.Arm.RegionBytes
	passes := burstBytes.RoundUp(size) / size
	slices := arith.MaxSize(size/sliceBytes, 1)
	burst, err := r.threads.mean(func(thread int) (float64, error) {
		part := r.threads.share(r.memory, int(r.line), thread)
		length := results.Size(len(part)) / r.line / slices * r.line
		if length == 0 {
			return 0, errors.New("the region has fewer cache lines than there are threads; raise --size")
		}
		var next results.Size
		return r.medianBurst(3, func() time.Duration {
			took, _ := loops.Read(part[next*length:][:length], uint64(passes))
			next = (next + 1) % slices
			return took
		}), nil
	})
	r.record(results.Time, size, msPerGiB(burst, size/slices*passes), results.MsPerGiB)
	return err
}

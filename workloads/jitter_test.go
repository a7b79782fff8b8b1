//go:build linux || solaris

package workloads

import (
	"cmp"
	"testing"
	"time"

	"github.com/pagebench/pagebench/results"
)

// stepping is a clock on which each reading takes a microsecond, and every thousandth 50 more.
func stepping() func() time.Duration {
	var now time.Duration
	readings := 0
	return func() time.Duration {
		readings++
		now += time.Microsecond
		if readings%1000 == 0 {
			now += 50 * time.Microsecond
		}
		return now
	}
}

func TestJitterCountsAFaultForEachPageThatNeedsOne(t *testing.T) {
	for workload, faultsForEachPage := range map[results.Workload]float64{
		results.JitterLocked: 0, results.JitterCold: 1, results.JitterOnFault: 1, results.JitterFork: 1,
	} {
		r := testRegion(t, results.Mmap)
		if !r.Host.IsLinux() && workload == results.JitterOnFault {
			continue
		}
		r.Host.Limits.LockExempt = false // That keeps it from locking the whole test.
		r.Host.Limits.LockedBytes = cmp.Or(r.Host.Limits.LockedBytes, new(results.GiB))
		r.Period = 21 * time.Millisecond
		r.StallLimit = 10 * time.Microsecond
		values := map[results.Metric]float64{}
		for _, sample := range measureWith(t, r, workload, stepping()) {
			values[sample.Metric] = sample.Value
		}
		const strayFaults = 4 // The host may move a page meanwhile.
		faults, isCounted := values[results.LoopFaults]
		want := faultsForEachPage * float64(testBytes/r.basePage)
		if isCounted != r.Host.IsLinux() || isCounted && (faults < want || faults > want+strayFaults) {
			t.Errorf("%s: %g faults, want %g", workload, faults, want)
		}
		for _, loop := range []struct {
			results.Steps
			stalls, worst float64
		}{
			{r.steps.Memory, values[results.Stalls], values[results.Worst]},
			{r.steps.Control, values[results.ControlStalls], values[results.ControlWorst]},
		} {
			last := loop.Tail[len(loop.Tail)-1]
			isWhole := loop.Seconds >= 0.021 && int(1e6*loop.Seconds+0.5) == int(loop.Count)+50*int(loop.stalls)
			if !isWhole || loop.worst != 51 || loop.Tail[0].Steps != loop.Count || last.Nanoseconds != 50_000 ||
				float64(last.Steps) != loop.stalls {
				t.Errorf("%s: %+v", workload, loop)
			}
		}
	}
}

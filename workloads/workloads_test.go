//go:build linux || solaris

package workloads

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/pagebench/pagebench/advise"
	"github.com/pagebench/pagebench/internal/sys"
	"github.com/pagebench/pagebench/results"
	"github.com/pagebench/pagebench/workloads/internal/clock"
)

const (
	testBytes = results.MiB
	// Under the ticking clock, every timed interval lasts tick once the cost of a reading is taken out.
	tick        = 2 * time.Millisecond
	readingCost = 100 * time.Microsecond
	// tickPerGiB is one tick for testBytes: 2 ms for a 1024th of a GiB.
	tickPerGiB = 2048
)

// testRegion is real memory on base pages. Only its clock is scripted.
func testRegion(t *testing.T, kind results.Region) *region {
	t.Helper()
	host, err := sys.Host()
	if err != nil {
		t.Fatal(err)
	}
	host.CanCountWalks = false
	runtime.LockOSThread() // Faults are counted for a thread.
	arm := results.Arm{Region: kind, Pages: results.Plain.Pages(host.BasePageBytes), RegionBytes: testBytes}
	r := newRegion(Spec{Host: host, Arm: arm, CPUs: []int{0}, Dir: t.TempDir(), Seed: 1})
	r.clockCost = 0
	t.Cleanup(func() {
		_ = advise.UnlockAll(advise.All)
		r.close()
	})
	return r
}

func ticking(r *region) func() time.Duration {
	r.clockCost = readingCost
	var now time.Duration
	return func() time.Duration {
		now += tick + readingCost
		return now
	}
}

// measureWith runs a workload under a scripted clock. It skips the test if the user may not lock enough.
func measureWith(t *testing.T, r *region, name results.Workload, now func() time.Duration) []results.Sample {
	t.Helper()
	defer clock.Script(now)()
	workload := catalogue[slices.IndexFunc(catalogue, func(d definition) bool { return d.name == name })]
	err := r.measure(workload)
	limit := r.Host.Limits.LockedBytes
	if err != nil && limit != nil && !r.Host.Limits.LockExempt && (*limit < 2*testBytes || errors.As(err, new(fixableError))) {
		t.Skip("the locked-memory limit is too low:", err)
	}
	if err != nil {
		t.Fatal(err)
	}
	return r.samples
}

func wantSample(t *testing.T, samples []results.Sample, metric results.Metric, bytes results.Size, value float64,
	unit results.Unit) {
	t.Helper()
	for _, sample := range samples {
		if sample.Metric != metric || sample.WorkingSetBytes != bytes {
			continue
		}
		if math.Abs(sample.Value/value-1) > 1e-5 || sample.Unit != unit {
			t.Errorf("%s of %s = %g %s, want %g %s", metric, bytes, sample.Value, sample.Unit, value, unit)
		}
		return
	}
	t.Errorf("no %s of %s in %+v", metric, bytes, samples)
}

// figure is what a workload must report under the ticking clock.
type figure struct {
	metric results.Metric
	value  float64
	unit   results.Unit
}

func TestEveryWorkloadsValueAndUnit(t *testing.T) {
	perGiB := figure{results.Time, tickPerGiB, results.MsPerGiB}
	firstWrites := figure{results.FirstWrite, tickPerGiB, results.MsPerGiB}
	oneCall := figure{results.Time, 2000, results.Microseconds}
	worstStep := figure{results.Worst, 2100, results.Microseconds} // A step includes its reading of the clock.
	wanted := map[results.Workload][]figure{
		results.Chase:  {{results.Time, 2e6 / 16384.0, results.NsPerAccess}},
		results.Random: {{results.Time, 2e6 / 65536.0, results.NsPerAccess}},
		results.Stream: {{results.Time, tickPerGiB / 4, results.MsPerGiB}}, // Four passes make a burst of 4M.
		results.TLB: {{results.Time, 2e6 / 4096.0, results.NsPerAccess},
			{results.Control, 2e6 / 4096.0, results.NsPerAccess}},
		results.Touch:          {{results.FaultMax, 2000, results.Microseconds}},
		results.Lock:           {perGiB, {results.Sweep, 2000, results.Microseconds}},
		results.Unlock:         {perGiB},
		results.Relock:         {perGiB},
		results.LockCold:       {perGiB},
		results.UnlockAll:      {perGiB},
		results.LockOnFault:    {{results.Time, 2 * tickPerGiB, results.MsPerGiB}, firstWrites},
		results.Fork:           {perGiB, firstWrites},
		results.LockAll:        {oneCall},
		results.LockText:       {oneCall},
		results.LockData:       {oneCall},
		results.Sync:           {perGiB},
		results.SyncAsync:      {perGiB},
		results.SyncInvalidate: {perGiB},
		results.JitterLocked:   {{results.LockCall, tickPerGiB, results.MsPerGiB}, worstStep},
		results.JitterCold:     {worstStep},
		results.JitterOnFault:  {worstStep},
		results.JitterFork:     {worstStep},
	}
	testedApart := []results.Workload{results.Sparse, results.LockAllFuture}
	for _, name := range All() {
		locksOnFault := name == results.LockOnFault || name == results.JitterOnFault
		if slices.Contains(testedApart, name) || locksOnFault && runtime.GOOS != "linux" {
			continue
		}
		t.Run(string(name), func(t *testing.T) {
			kind := results.Mmap
			if name == results.Sync || name == results.SyncAsync || name == results.SyncInvalidate {
				kind = results.File
			}
			r := testRegion(t, kind)
			samples := measureWith(t, r, name, ticking(r))
			if len(wanted[name]) == 0 || samples[0].Workload != name || samples[0].Obtained != 1 {
				t.Fatalf("want %v, got %+v", wanted[name], samples)
			}
			for _, want := range wanted[name] {
				wantSample(t, samples, want.metric, testBytes, want.value, want.unit)
			}
		})
	}
}

// Time passes here only as pages are written, so the figure shows how many writes were timed.
func TestTouchTimesOneWriteToEachBasePage(t *testing.T) {
	r := testRegion(t, results.Mmap)
	var written int
	threeMicrosecondsAPage := func() time.Duration {
		// Reading ahead would fault a page in, so go by the resident memory instead.
		backing, _ := advise.Obtained(r.memory, 0)
		written = int(backing.ResidentBytes / r.basePage)
		return time.Duration(written) * 3 * time.Microsecond
	}
	samples := measureWith(t, r, results.Touch, threeMicrosecondsAPage)
	pagesPerGiB := float64(results.GiB / r.basePage)
	wantSample(t, samples, results.Time, testBytes, 0.003*pagesPerGiB, results.MsPerGiB)
	if written != int(testBytes/r.basePage) {
		t.Errorf("%d pages were written", written)
	}
}

// Time passes here only as words change, so the figure shows whether each update is counted once.
func TestRandomCountsItsUpdates(t *testing.T) {
	r := testRegion(t, results.Mmap)
	r.Arm.RegionBytes = 32 * results.MiB // So large that few updates of a burst meet in one word.
	var before []byte
	var now time.Duration
	aMicrosecondAWord := func() time.Duration {
		for offset := 0; offset < len(before); offset += 8 {
			if binary.NativeEndian.Uint64(before[offset:]) != binary.NativeEndian.Uint64(r.memory[offset:]) {
				now += time.Microsecond
			}
		}
		before = append(before[:0], r.memory...)
		return now
	}
	sample := measureWith(t, r, results.Random, aMicrosecondAWord)[0]
	if sample.Value < 985 || sample.Value > 1000 {
		t.Errorf("an update took %g %s, want just under 1000 ns", sample.Value, sample.Unit)
	}
}

func TestSparseReportsOneBasePageForEachStride(t *testing.T) {
	r := testRegion(t, results.Mmap)
	r.Arm.RegionBytes = 3 * sparseStride(r.Host)
	samples := measureWith(t, r, results.Sparse, ticking(r))
	wantSample(t, samples, results.Resident, r.Arm.RegionBytes, 3*float64(r.basePage), results.Bytes)
}

func TestLockAllFutureReportsOnlyWhatTheLockAdds(t *testing.T) {
	r := testRegion(t, results.Mmap)
	// Each of the three mappings is timed by two readings. The last, which is locked, takes two ticks more.
	// Four more readings belong to the writes that verify it, which must not count.
	intervals := []time.Duration{0, 9 * tick, 0, tick, 0, 3 * tick, 0, 50 * tick, 0, 50 * tick}
	var now time.Duration
	samples := measureWith(t, r, results.LockAllFuture, func() time.Duration {
		now += intervals[0]
		intervals = intervals[1:]
		return now
	})
	wantSample(t, samples, results.Time, testBytes, 2*tickPerGiB, results.MsPerGiB)
}

func TestTheMedianBurstLeavesOutTheWarmUp(t *testing.T) {
	milliseconds := []time.Duration{900, 5, 1, 70, 3, 4}
	got := new(region).medianBurst(5, func() time.Duration {
		took := milliseconds[0] * time.Millisecond
		milliseconds = milliseconds[1:]
		return took
	})
	if got != 4e6 || len(milliseconds) != 0 {
		t.Errorf("median = %g ns, with %d bursts left", got, len(milliseconds))
	}
}

func TestSweeps(t *testing.T) {
	if got := fmt.Sprint(lockSweep(64*results.MiB, 2*results.MiB)); got != "[64M 32M 16M 8M 2M]" {
		t.Errorf("lock sizes = %s", got)
	}
	if got := fmt.Sprint(sweepPoints(256)[13:]); got != "[112 120 128 160 192 224 256]" {
		t.Errorf("TLB points = %s", got)
	}
}

func TestGroups(t *testing.T) {
	names := []results.Workload{results.Fork, results.Lock, results.Sparse, results.Touch}
	if got := fmt.Sprint(Groups(names)); got != "[[touch lock] [sparse] [fork]]" {
		t.Errorf("groups = %s", got)
	}
}

//go:build linux || solaris

package workloads

import (
	"runtime/debug"
	"testing"

	"github.com/pagebench/pagebench/results"
)

func TestITLBTimesAJump(t *testing.T) {
	r := testRegion(t, results.Text)
	samples := measureWith(t, r, results.ITLB, ticking(r))
	if len(samples) != 2*len(sweepPoints(uint64(testBytes/r.basePage))) {
		t.Fatalf("samples: %+v", samples)
	}
	// Both points divide the 8192 jumps of a burst.
	wantSample(t, samples, results.Time, 8*r.basePage, 2e6/8192.0, results.NsPerAccess)
	wantSample(t, samples, results.Control, 16*r.basePage, 2e6/8192.0, results.NsPerAccess)
}

func TestExecutableMemoryCannotBeWritten(t *testing.T) {
	page, err := testRegion(t, results.Text).loadFunction(nil)
	if err != nil {
		t.Fatal(err)
	}
	defer page.Close()
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if recover() == nil {
			t.Error("the code can be written")
		}
	}()
	page.Bytes[0] = 0
}

func TestASweepKeepsTheQuickestOfItsPasses(t *testing.T) {
	r := testRegion(t, results.Mmap)
	measureWith(t, r, results.Chase, ticking(r)) // It gives the region its memory.
	r.samples = nil
	calls := map[results.Size]int{}
	err := r.sweep(8*r.basePage, 3, func(_ []byte, _ uint64, stride results.Size) (float64, error) {
		calls[stride]++
		if stride == r.line {
			return []float64{4, 5, 3}[calls[stride]-1], nil
		}
		return []float64{9, 7, 8}[calls[stride]-1], nil
	})
	if err != nil {
		t.Fatal(err)
	}
	wantSample(t, r.samples, results.Time, 8*r.basePage, 7, results.NsPerAccess)
	wantSample(t, r.samples, results.Control, 8*r.basePage, 3, results.NsPerAccess)
}

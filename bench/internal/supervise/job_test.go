package supervise

import (
	"testing"

	"github.com/pagebench/pagebench/bench/internal/policy"
	"github.com/pagebench/pagebench/results"
)

func TestTheKernelsPeakShowsWhatTheLooksMissed(t *testing.T) {
	const (
		mib = results.MiB
		own = 16 * results.MiB
	)
	for _, test := range []struct {
		seen, peak, want results.Size
		missed           bool
	}{{34 * mib, 42 * mib, 42 * mib, false}, {mib, 42 * mib, 42 * mib, true}, {mib, own, 7 * mib, false}} {
		observed := Observation{ResidentBytes: test.seen + 6*mib, fileBytes: 6 * mib,
			Largest: policy.Process{DataBytes: test.seen}}
		observed.checkAgainst(test.peak, own)
		if observed.Missed != test.missed || observed.ResidentBytes != test.want {
			t.Errorf("%+v: %+v", test, observed)
		}
	}
}

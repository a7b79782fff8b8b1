package supervise

import (
	"testing"
	"time"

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
			LargestBytes: test.seen}
		observed.checkAgainst(test.peak, own)
		if observed.Missed != test.missed || observed.ResidentBytes != test.want {
			t.Errorf("%+v: %+v", test, observed)
		}
	}
}

func TestMappingsAreReadRarelyWhereThatStallsTheProgram(t *testing.T) {
	// A program grows by 1 MiB a millisecond to 16 GiB, and reading its mappings takes 20 ms for each GiB.
	var last reading
	var stalled time.Duration
	now := time.Now()
	const steps = 16 << 10
	for step := 1; step <= steps; step++ {
		now = now.Add(time.Millisecond)
		resident := results.Size(step) * results.MiB
		if last.isDue(resident, now) {
			took := time.Duration(step) * 20 * time.Millisecond / 1024
			now = now.Add(took)
			stalled += took
			last = reading{resident: resident, ended: now, took: took}
		}
		if last.resident < resident/5*4 {
			t.Fatalf("at %s, the last reading was of %s", resident, last.resident)
		}
	}
	if stalled > steps*time.Millisecond/8 {
		t.Errorf("the program was stalled for %s", stalled)
	}
}

func TestThePolledSizeShowsWhatTheMappingsMissed(t *testing.T) {
	for poller, want := range map[*sizePoller]bool{
		{mostPolled: 100 * results.MiB, mostRead: 80 * results.MiB}: false,
		{mostPolled: 100 * results.MiB, mostRead: 40 * results.MiB}: true,
		{mostPolled: 2 * results.MiB}:                               false,
	} {
		if poller.missedPeak() != want {
			t.Errorf("%+v: want %t", poller, want)
		}
	}
}

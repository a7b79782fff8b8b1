//go:build linux || solaris

package bench_test

import (
	"context"
	"errors"
	"os"
	"strings"
	"testing"

	"github.com/pagebench/pagebench/bench"
	"github.com/pagebench/pagebench/results"
)

// This package's tests never call Serve, so that this also shows that a trial does not need it.
func TestMeasureIsOneCall(t *testing.T) {
	t.Setenv("PAGEBENCH_STATE_DIR", t.TempDir())
	options := bench.Options{
		Pages: []results.Pages{results.Default}, Workloads: []results.Workload{results.Chase}, Size: results.MiB, Rounds: 2,
	}
	run, err := bench.Measure(context.Background(), options)
	if err != nil || !run.Complete() || len(run.Trials) != 6 {
		t.Fatalf("%v: %+v", err, run)
	}
	for _, trial := range run.Trials {
		if len(trial.Samples) == 0 {
			t.Errorf("%+v", trial)
		}
	}

	options.Pages = []results.Pages{"128G"}
	_, err = bench.Measure(context.Background(), options)
	if err == nil || !strings.Contains(err.Error(), "nothing could be measured: this host has no 128G") {
		t.Error(err)
	}
}

func TestAProcessHasOneSessionAtATime(t *testing.T) {
	dir := t.TempDir()
	wantBusy := func() {
		t.Helper()
		var busy *bench.BusyError
		if _, err := bench.Open(dir + "/."); !errors.As(err, &busy) || busy.PID != os.Getpid() {
			t.Fatalf("a second session: %v", err)
		}
	}
	first, err := bench.Open(dir)
	if err != nil {
		t.Fatal(err)
	}
	wantBusy()
	if err := first.Close(); err != nil {
		t.Fatal(err)
	}
	second, err := bench.Open(dir)
	if err != nil {
		t.Fatal(err)
	}
	defer second.Close()
	_ = first.Close() // Closing it again must not release the second.
	wantBusy()
}

//go:build integration && linux

package inguest

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/pagebench/pagebench/results"
)

func faultsIn(run *results.Run, workload results.Workload, pages results.Pages) (total float64) {
	for _, trial := range run.Trials {
		for _, sample := range trial.Samples {
			if trial.Pages == pages && sample.Workload == workload && sample.Metric == results.LoopFaults {
				total += sample.Value
			}
		}
	}
	return total
}

func TestCompactionFaultsLockedMemoryOnlyIfItIsAllowedTo(t *testing.T) {
	const setting = "/proc/sys/vm/compact_unevictable_allowed"
	holder := newSpecimen(t, "anon=4,lock hold").start(t)
	set(t, "/proc/sys/kernel/numa_balancing", "0") // Its sampling faults locked memory too.
	done := make(chan struct{})
	defer close(done)
	go func() {
		for {
			select {
			case <-done:
				return
			default:
				_ = os.WriteFile("/proc/sys/vm/compact_memory", []byte("1"), 0) // The counts of the run show whether it worked.
			}
		}
	}()
	for _, allowed := range []string{"0", "1"} {
		set(t, setting, allowed)
		// A pass of compaction moves pages upwards once. Each trial has new ones, and some pass must fall in its loop.
		var faults float64
		for attempt := 0; attempt < 4 && faults == 0; attempt++ {
			run := measure(t, command("run --regions mmap --pages 4K --workloads jitter --size 32M --period 1s --rounds 2 -o -"))
			verified(t, run, results.Mmap, "4K")
			faults = faultsIn(run, results.JitterLocked, "4K")
			t.Logf("%s: %g faults, %+v", allowed, faults, run.Trials[0].Jitter.Meanwhile)
		}
		stdout, _ := finish(t, command(fmt.Sprint("inspect ", holder.Process.Pid)), 0)
		isNamed := strings.Contains(stdout, "vm.compact_unevictable_allowed")
		if isAllowed := allowed == "1"; (faults > 0) != isAllowed || isNamed != isAllowed {
			t.Errorf("with %s: %g faults, and inspect says:\n%s", allowed, faults, stdout)
		}
	}
}

func TestAForkCostsLockedMemoryOneFaultForEachPage(t *testing.T) {
	run := measure(t, command("run --regions mmap --workloads jitter,jitter-fork --size 8M --period 20ms --rounds 1 -o -"))
	base := results.Plain.Pages(run.Host.BasePageBytes)
	want := float64(8 * results.MiB / run.Host.BasePageBytes)
	if quiet, forked := faultsIn(run, results.JitterLocked, base), faultsIn(run, results.JitterFork, base); quiet != 0 ||
		forked != want {
		t.Errorf("%g faults, and %g after a fork; want 0 and %g", quiet, forked, want)
	}
}

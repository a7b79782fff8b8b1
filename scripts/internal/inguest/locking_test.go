//go:build integration && linux

package inguest

import (
	"errors"
	"fmt"
	"math/rand"
	"os"
	"regexp"
	"runtime"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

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

// leaveHoles leaves free pages scattered over the node of a processor. Compaction moves pages only into such holes.
func leaveHoles(t *testing.T, cpu int) (release func()) {
	t.Helper()
	const pages, pageBytes = 32768, 4096
	filled := make(chan []byte)
	go func() {
		runtime.LockOSThread() // The thread ends with this goroutine, and its affinity with it.
		var only unix.CPUSet
		only.Set(cpu)
		memory := must(unix.Mmap(-1, 0, pages*pageBytes, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON))
		err := errors.Join(unix.SchedSetaffinity(0, &only), unix.Madvise(memory, unix.MADV_NOHUGEPAGE),
			unix.Madvise(memory, unix.MADV_POPULATE_WRITE))
		for _, page := range rand.New(rand.NewSource(1)).Perm(pages)[:pages/2] {
			err = errors.Join(err, unix.Madvise(memory[page*pageBytes:][:pageBytes], unix.MADV_DONTNEED))
		}
		if err != nil {
			t.Error(err)
		}
		filled <- memory
	}()
	memory := <-filled
	return func() { _ = unix.Munmap(memory) }
}

// jitterWhileCompacting starts to compact only once the trial has locked its pages, which lie in the holes.
// An earlier pass would move them before the loop, and leave nothing to move.
func jitterWhileCompacting(t *testing.T) *results.Run {
	t.Helper()
	defer leaveHoles(t, 1)()
	done := make(chan struct{})
	defer close(done)
	go func() {
		hasLocked := false
		for {
			select {
			case <-done:
				return
			case <-time.After(500 * time.Millisecond):
			}
			if hasLocked {
				_ = os.WriteFile("/proc/sys/vm/compact_memory", []byte("1"), 0) // The counts of the run show whether it worked.
			}
			hasLocked = hasLockedMemory.MatchString(read(trialProcess() + "/status"))
		}
	}()
	return measure(t, command("run --regions mmap --pages 4K --workloads jitter --size 8M --cpu 1 --period 2s --rounds 1 -o -"))
}

var hasLockedMemory = regexp.MustCompile(`VmLck:\s+[1-9]\d{3,} kB`)

func TestCompactionFaultsLockedMemoryOnlyIfItIsAllowedTo(t *testing.T) {
	const setting = "/proc/sys/vm/compact_unevictable_allowed"
	holder := newSpecimen(t, "anon=4,lock hold").start(t)
	set(t, "/proc/sys/kernel/numa_balancing", "0") // Its sampling faults locked memory too.
	for _, allowed := range []string{"0", "1"} {
		set(t, setting, allowed)
		// The loop alternates with its control, so a pass of compaction may miss it.
		var faults float64
		attempts := map[string]int{"0": 3, "1": 8}[allowed]
		for attempt := 0; attempt < attempts && faults == 0; attempt++ {
			run := jitterWhileCompacting(t)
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

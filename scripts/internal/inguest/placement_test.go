//go:build integration && linux

package inguest

import (
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"github.com/pagebench/pagebench/results"
)

func mentions(t *testing.T, text string, wanted ...string) {
	t.Helper()
	for _, want := range wanted {
		if !strings.Contains(strings.Join(strings.Fields(text), " "), want) {
			t.Errorf("%q is missing from:\n%s", want, text)
		}
	}
}

// allOnNode checks that a run of 8 MiB had the processor and all the pages of that node. The guest numbers them alike.
func allOnNode(t *testing.T, run *results.Run, node int) {
	t.Helper()
	if run.Plan.CPUs[0] != node {
		t.Errorf("the processors are %v, want %d", run.Plan.CPUs, node)
	}
	verified(t, run, results.Mmap, "hugetlb:2M")
	for _, trial := range run.Trials {
		if trial.Backing == nil || len(trial.Backing.Nodes) != 1 || trial.Backing.Nodes[node] != 8*results.MiB {
			t.Errorf("%s on %s: %+v, want all on node %d", trial.Region, trial.Pages, trial.Backing, node)
		}
	}
}

func TestEveryArmIsOnTheProcessorsNode(t *testing.T) {
	only(t, "amd64")
	leavesHostAsFound(t)
	everyArm := func(flags string) *exec.Cmd {
		return oneRound("--tune-host --regions heap,stack,mmap,shm --size 8M --pages default,4K,thp:2M,hugetlb:2M " + flags)
	}
	allOnNode(t, measure(t, everyArm("")), 1)
	allOnNode(t, measure(t, everyArm("--cpu 0")), 0)
	allOnNode(t, measure(t, inCgroup(t, everyArm(""), "cpuset.mems", "1")), 1)
	allOnNode(t, measure(t, inCgroup(t, everyArm(""), "cpuset.mems", "0")), 0)
}

func TestPagesAreOnTheProcessorsNodeWhereBindingIsForbidden(t *testing.T) {
	only(t, "amd64")
	leavesHostAsFound(t)
	withoutBinding := func(flags string) *results.Run {
		run := oneRound(flags)
		run.Args = append([]string{"/work/specimen", "no-mbind", "exec"}, run.Args...)
		run.Path = run.Args[0]
		return measure(t, run)
	}
	allOnNode(t, withoutBinding("--tune-host --regions heap,mmap --size 8M --pages 4K,thp:2M,hugetlb:2M"), 1)
	verified(t, withoutBinding("--regions mmap --size 8M --pages 4K --threads 2"), results.Mmap, "4K")
}

func TestAPoolOutsideTheCpusetIsNotUsable(t *testing.T) {
	only(t, "amd64")
	set(t, nodePool(1), "32")
	stdout, _ := finish(t, inCgroup(t, command("host"), "cpuset.mems", "0"), 0)
	mentions(t, stdout, "pool of node 0 has 0 pages", "echo 32 | sudo tee "+nodePool(0), "memory to node 0")
	run := measure(t, inCgroup(t, oneRound("--regions mmap --size 8M --pages 4K,hugetlb:2M"), "cpuset.mems", "0"))
	skippedFor(t, run, "hugetlb:2M", "pool of node 0 has 0 pages")
}

func TestHugePagesThatCountAsMemoryAreKeptUnderItsLimit(t *testing.T) {
	only(t, "amd64")
	set(t, nodePool(1), "100")
	limited := inCgroup(t, oneRound("--regions mmap --size 200M --pages hugetlb:2M"), "memory.max", "100M")
	listing := inCgroup(t, command("host"), "memory.max", "100M")
	chargeHugePages(t)
	stdout, _ := finish(t, listing, 0)
	mentions(t, stdout, "memory.max, which counts hugetlb pages too")
	_, stderr := finish(t, limited, 3)
	mentions(t, stderr, "huge pages count against the cgroup's memory.max")
}

// chargeHugePages turns memory_hugetlb_accounting on for the length of a test.
func chargeHugePages(t *testing.T) {
	remount := func(options string) {
		if err := syscall.Mount("none", "/sys/fs/cgroup", "cgroup2", syscall.MS_REMOUNT, options); err != nil {
			t.Fatal(err)
		}
	}
	remount("memory_hugetlb_accounting")
	t.Cleanup(func() { remount("") })
}

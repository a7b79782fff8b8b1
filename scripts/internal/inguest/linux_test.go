//go:build integration && linux

package inguest

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/pagebench/pagebench/results"
)

func only(t *testing.T, arch string) {
	t.Helper()
	if runtime.GOARCH != arch {
		t.Skip("for the", arch, "guest")
	}
}

func TestArmObtainsEachHugetlbSize(t *testing.T) {
	only(t, "arm64")
	leavesHostAsFound(t)
	run := measure(t, oneRound("--tune-host --regions mmap,shm --pages hugetlb:64K,hugetlb:2M,hugetlb:32M"))
	for _, pages := range []results.Pages{"hugetlb:64K", "hugetlb:2M", "hugetlb:32M"} {
		verified(t, run, results.Mmap, pages)
		verified(t, run, results.Shm, pages)
	}
}

func TestGigabytePages(t *testing.T) {
	only(t, "amd64")
	leavesHostAsFound(t)
	verified(t, measure(t, oneRound("--tune-host --regions mmap --pages 1G")), results.Mmap, "hugetlb:1G")
}

func TestEveryTHPSizeAsRoot(t *testing.T) {
	only(t, "amd64")
	leavesHostAsFound(t)
	// 1G pages have a test of their own. Here they would bring baselines of 2G, which take minutes under emulation.
	const sizes = "4K,thp:16K,thp:32K,thp:64K,thp:128K,thp:256K,thp:512K,thp:1M,thp:2M,hugetlb:2M"
	run := measure(t, oneRound("--tune-host --regions heap,stack,mmap,shm --size 4M --pages "+sizes))
	for _, region := range []results.Region{results.Heap, results.Stack, results.Mmap, results.Shm} {
		for size := 16 * results.KiB; size < 2*results.MiB; size *= 2 {
			if evidence := verified(t, run, region, results.THP.Pages(size)); evidence != results.PageFlags {
				t.Errorf("%s on thp:%s: the evidence is %s", region, size, evidence)
			}
		}
		verified(t, run, region, "4K")
		verified(t, run, region, "thp:2M")
	}
	skippedFor(t, run, "hugetlb:2M", "cannot be hugetlb")
}

func TestSmallTHPSizesWithoutRoot(t *testing.T) {
	only(t, "amd64")
	set(t, thpDir+"hugepages-16kB/enabled", "madvise")
	set(t, thpDir+"hugepages-64kB/enabled", "always")
	run := measure(t, asNobody(oneRound("--regions mmap --size 8M --pages 4K,thp:16K,thp:64K --workloads chase,lock,sparse")))
	verified(t, run, results.Mmap, "4K")
	for _, pages := range []results.Pages{"thp:16K", "thp:64K"} {
		if evidence := verified(t, run, results.Mmap, pages); evidence != results.FaultCount {
			t.Errorf("%s: the evidence is %s", pages, evidence)
		}
	}
}

func TestUnderAlwaysTheBaseArmStillGetsBasePages(t *testing.T) {
	set(t, thpDir+"enabled", "always")
	run := measure(t, oneRound("--size 8M --pages 4K,default"))
	for _, trial := range run.Trials {
		want := map[results.Pages]results.Pages{"4K": "4K", results.Default: "thp:2M"}[trial.Pages]
		if trial.Backing == nil || trial.Backing.Mix[want] != 8*results.MiB {
			t.Errorf("%s on %s: %+v, want all %s", trial.Region, trial.Pages, trial.Backing, want)
		}
	}
	if len(run.Trials) != 6 {
		t.Errorf("%d trials", len(run.Trials))
	}
}

func TestUnderNeverTheCauseIsNamed(t *testing.T) {
	set(t, thpDir+"enabled", "never")
	run := measure(t, oneRound("--regions mmap --size 8M"))
	verified(t, run, results.Mmap, "4K")
	skippedFor(t, run, "thp:2M", "transparent_hugepage/enabled is never")
}

func TestTheRemedyForNeverIsTheTopLevelSetting(t *testing.T) {
	set(t, thpDir+"enabled", "never")
	stdout, _ := finish(t, command("host"), 0)
	mentions(t, stdout, "echo madvise | sudo tee "+thpDir+"enabled")
}

func TestTheGuestIsKnownToBeEmulated(t *testing.T) {
	if !measure(t, oneRound("--regions mmap --size 4M --pages 4K")).Host.Emulated {
		t.Error("its timings would get verdicts")
	}
}

func TestCgroupLimits(t *testing.T) {
	set(t, pool2M, "8")
	run := measure(t, inCgroup(t, oneRound("--regions mmap --size 8M --pages 4K,hugetlb:2M"), "hugetlb.2MB.max", "4194304"))
	skippedFor(t, run, "hugetlb:2M", "hugetlb cgroup limit of 4 MiB")
	_, stderr := finish(t, inCgroup(t, oneRound("--size 256M"), "memory.max", "200M"), 2)
	if !strings.Contains(stderr, "memory.max") {
		t.Errorf("the refusal does not name the limit: %s", stderr)
	}
}

// In a container the limit may be in a cgroup that cannot be seen, and shows only as SIGBUS.
func TestAHiddenHugetlbLimitIsExplained(t *testing.T) {
	set(t, pool2M, "8")
	command := inCgroup(t, oneRound("--regions mmap --size 8M --pages 4K,hugetlb:2M"), "hugetlb.2MB.max", "4194304")
	if err := syscall.Unmount("/sys/fs/cgroup", syscall.MNT_DETACH); err != nil {
		t.Fatal(err)
	}
	skippedFor(t, measure(t, command), "hugetlb:2M", "refused a hugetlb page at the first write (SIGBUS)")
}

func TestNodeIsHonoured(t *testing.T) {
	only(t, "amd64")
	leavesHostAsFound(t)
	for node, other := range map[string]string{"0": "1", "1": "0"} {
		running := command("run --regions mmap --pages 4K --workloads chase --size 32M --rounds 1000 -o /dev/null --node " +
			node + " --cpu " + other)
		if err := running.Start(); err != nil {
			t.Fatal(err)
		}
		eventually(t, "the region is on node "+node+" and the thread on the other", func() bool {
			trial := trialProcess()
			placed := false
			pinned := false
			for line := range strings.Lines(read(trial + "/numa_maps")) {
				placed = placed || strings.Contains(line, " bind:"+node+" ") && strings.Contains(line, " N"+node+"=8192 ")
			}
			for _, status := range must(filepath.Glob(trial + "/task/*/status")) {
				pinned = pinned || strings.Contains(read(status), "Cpus_allowed_list:\t"+other+"\n")
			}
			return placed && pinned && read(trial+"/oom_score_adj") == "1000"
		})
		_ = running.Process.Signal(os.Interrupt)
		_ = running.Wait()
	}
	verified(t, measure(t, oneRound("--tune-host --regions mmap --size 8M --pages hugetlb:2M --node 1")), results.Mmap,
		"hugetlb:2M")
	set(t, "/sys/devices/system/node/node0/hugepages/hugepages-2048kB/nr_hugepages", "8")
	skippedFor(t, measure(t, oneRound("--regions mmap --size 8M --pages 4K,hugetlb:2M --node 1")), "hugetlb:2M",
		"pool of node 1 has 0 pages")
}

func TestFileRegionOnMemoryFilesystems(t *testing.T) {
	leavesHostAsFound(t)
	for kind, mount := range map[string]struct {
		options string
		pages   results.Pages
	}{"tmpfs": {"huge=advise", "thp:2M"}, "hugetlbfs": {"pagesize=2M", "hugetlb:2M"}} {
		dir := must(os.MkdirTemp("/tmp", kind))
		if err := syscall.Mount("none", dir, kind, 0, mount.options); err != nil {
			t.Fatal(err)
		}
		run := measure(t, oneRound("--tune-host --regions file --size 8M --pages 2M --workloads lock --dir "+dir))
		verified(t, run, results.File, mount.pages)
		if left := must(os.ReadDir(dir)); run.Plan.Filesystem.Type != kind || len(left) > 0 {
			t.Errorf("%s: recorded as %s, left %v", kind, run.Plan.Filesystem.Type, left)
		}
	}
}

func TestSettingsComeBackHoweverARunEnds(t *testing.T) {
	only(t, "amd64")
	set(t, pool2M, "1") // Someone else's page.
	kill := func(t *testing.T, parent *os.Process) {
		t.Helper()
		_ = parent.Kill()
		_, _ = parent.Wait()
		if _, stderr := finish(t, asNobody(command("restore")), 2); !strings.Contains(stderr, "sudo pagebench restore") {
			t.Errorf("without root: %s", stderr)
		}
	}
	for name, end := range map[string]func(*testing.T, *os.Process, int){
		"Ctrl-C":  func(_ *testing.T, parent *os.Process, _ int) { _ = parent.Signal(os.Interrupt) },
		"hang-up": func(_ *testing.T, parent *os.Process, _ int) { _ = parent.Signal(syscall.SIGHUP) },
		"crash":   func(_ *testing.T, _ *os.Process, trial int) { _ = syscall.Kill(trial, syscall.SIGKILL) },
		"kill -9, then restore": func(t *testing.T, parent *os.Process, _ int) {
			kill(t, parent)
			finish(t, command("restore"), 0)
		},
		"kill -9, then a run": func(t *testing.T, parent *os.Process, _ int) {
			kill(t, parent)
			measure(t, oneRound("--regions mmap --pages 4K --size 1M"))
		},
	} {
		for _, pages := range []string{"hugetlb:2M", "thp:64K"} {
			t.Run(name+", "+pages, func(t *testing.T) {
				changed := leavesHostAsFound(t)
				running := command("run --tune-host --regions mmap --workloads chase --size 16M --rounds 3 -o " +
					"/dev/null --pages " + pages)
				if err := running.Start(); err != nil {
					t.Fatal(err)
				}
				var trial int
				eventually(t, "a trial is held", func() bool {
					trial, _ = strconv.Atoi(filepath.Base(trialProcess()))
					return trial != 0 && syscall.Kill(trial, syscall.SIGSTOP) == nil
				})
				if !changed() {
					t.Error("no setting is changed during the trial")
				}
				_, stderr := finish(t, asNobody(oneRound("")), 3)
				if !strings.Contains(stderr, "process "+strconv.Itoa(running.Process.Pid)) {
					t.Errorf("another user's run does not name this one: %s", stderr)
				}
				end(t, running.Process, trial)
				_ = running.Wait()
			})
		}
	}
}

func TestSignalsDoNotCutAPoolShort(t *testing.T) {
	only(t, "amd64")
	leavesHostAsFound(t)
	file := filepath.Join(t.TempDir(), "run.jsonl")
	running := command("run --tune-host --regions mmap --pages hugetlb:2M --size 256M --rounds 1 --workloads touch -o " + file)
	var stderr strings.Builder
	running.Stderr = &stderr
	if err := running.Start(); err != nil {
		t.Fatal(err)
	}
	ended := make(chan error, 1)
	go func() { ended <- running.Wait() }()
	// Any thread may be the one that fills the pool, so each is told that the terminal was resized.
	for len(ended) == 0 {
		for _, task := range must(filepath.Glob(fmt.Sprintf("/proc/%d/task/*", running.Process.Pid))) {
			thread := must(strconv.Atoi(filepath.Base(task)))
			_ = syscall.Tgkill(running.Process.Pid, thread, syscall.SIGWINCH) // It may have ended.
		}
		time.Sleep(time.Millisecond)
	}
	if err := <-ended; err != nil {
		t.Fatalf("%v: %s", err, &stderr)
	}
	verified(t, must(results.Read(bytes.NewReader(must(os.ReadFile(file))), file)), results.Mmap, "hugetlb:2M")
}

func TestDryRunOnlyPrints(t *testing.T) {
	leavesHostAsFound(t)
	stdout, _ := finish(t, asNobody(command("run --tune-host --dry-run")), 0)
	pool := map[string]string{"amd64": nodePool(1), "arm64": pool2M}[runtime.GOARCH]
	if !strings.Contains(stdout, "write 32 to "+pool) {
		t.Errorf("the change is not listed:\n%s", stdout)
	}
}

func TestCheckPassesOnAStockKernel(t *testing.T) {
	finish(t, command("check"), 0)
	finish(t, asNobody(command("check")), 0)
}

func TestCompareNamesAChangeOfTHP(t *testing.T) {
	cases := [][3]string{{"madvise", "never", "mmap on thp:2M is lost"},
		{"always", "madvise", "mmap on default is lost: it got thp:2M before"}}
	for _, change := range cases {
		for i, name := range []string{"old", "new"} {
			set(t, thpDir+"enabled", change[i])
			finish(t, command("run --regions mmap --workloads touch --size 4M --rounds 2 --force -o "+name+".jsonl"), 0)
		}
		stdout, _ := finish(t, command("compare old.jsonl new.jsonl"), 1)
		mentions(t, stdout, change[2], "transparent_hugepage/enabled went from "+change[0]+" to "+change[1])
		finish(t, command("compare new.jsonl new.jsonl"), 0)
	}
}

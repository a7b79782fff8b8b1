//go:build integration && linux

package inguest

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

const groupFile = "/proc/sys/vm/hugetlb_shm_group"

func nodePool(node int) string {
	return fmt.Sprintf("/sys/devices/system/node/node%d/hugepages/hugepages-2048kB/nr_hugepages", node)
}

// emit returns the lines that take effect, as the specimen's own user plans them.
func emit(t *testing.T, load *specimen, kind string) string {
	t.Helper()
	line := fmt.Sprintf("plan --pid %d --pages hugetlb:2M --emit %s", load.Process.Pid, kind)
	stdout, _ := finish(t, asNobody(command(line)), 0)
	return regexp.MustCompile(`(?m)^#.*\n`).ReplaceAllString(stdout, "")
}

// setLockLimit sets the limit that processes inherit from the test.
func setLockLimit(t *testing.T, soft, hard uint64) {
	t.Helper()
	var before unix.Rlimit
	if err := unix.Prlimit(0, unix.RLIMIT_MEMLOCK, &unix.Rlimit{Cur: soft, Max: hard}, &before); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = unix.Setrlimit(unix.RLIMIT_MEMLOCK, &before) })
}

func wantFailure(t *testing.T, load *specimen, why string) {
	t.Helper()
	// At a memory limit, some kernels retry the fault of a huge page for ever instead of sending SIGBUS.
	if load.reachesHold(t, 10*time.Second) {
		t.Errorf("it starts %s", why)
		_ = load.finish()
	}
}

func wantExit(t *testing.T, load *specimen) {
	t.Helper()
	if err := load.finish(); err != nil {
		t.Errorf("%v: %v, %s", load.Args, err, &load.errors)
	}
}

func TestALoadStartsOnExactlyItsSettings(t *testing.T) {
	for _, locking := range []string{"anon=12,lock", "anon=12 lockall"} {
		t.Run(locking, func(t *testing.T) {
			set(t, pool2M, "20")
			set(t, groupFile, "0")
			// The neighbour uses 10 pages, and has reserved 5 that it writes to at the end.
			neighbour := newSpecimen(t, "anon=20,pool shared=10,pool,later hold write").start(t)

			setLockLimit(t, 1<<30, 1<<30)
			before := newSpecimen(t, "anon=10,pool shared=20 sysv=30 "+locking+" hold").start(t)
			usual := unix.Rlimit{Cur: 8 << 20, Max: 8 << 20}
			if err := unix.Prlimit(before.Process.Pid, unix.RLIMIT_MEMLOCK, &usual, nil); err != nil {
				t.Fatal(err)
			}
			sysctl := emit(t, before, "sysctl")
			var limit uint64
			must(fmt.Sscanf(emit(t, before, "systemd"), "[Service]\nLimitMEMLOCK=%d\n", &limit))
			wantExit(t, before)
			if want := fmt.Sprintf("vm.nr_hugepages = 45\nvm.hugetlb_shm_group = %d\n", nobodyID); sysctl != want {
				t.Fatalf("got\n%swant\n%s", sysctl, want)
			}

			after := "anon=10,pool shared=20,pool sysv=30,pool " + locking + " hold"
			for line := range strings.Lines(sysctl) {
				name, value, _ := strings.Cut(line, " = ")
				write(t, "/proc/sys/"+strings.ReplaceAll(name, ".", "/"), value)
			}
			setLockLimit(t, 8<<20, 8<<20)
			wantFailure(t, newSpecimen(t, after), "on the usual locked-memory limit")
			setLockLimit(t, limit, limit)
			write(t, groupFile, "0")
			wantFailure(t, newSpecimen(t, after), "without the group")
			write(t, groupFile, fmt.Sprint(nobodyID))
			write(t, pool2M, "44")
			wantFailure(t, newSpecimen(t, after), "on one page fewer")
			write(t, pool2M, "45")

			load := newSpecimen(t, after).start(t)
			if again := emit(t, load, "sysctl"); again != sysctl {
				t.Errorf("once it runs on the pool, the plan becomes\n%s", again)
			}
			wantExit(t, neighbour)
			wantExit(t, load)
		})
	}
}

func TestABoundLoadStartsOnExactlyItsNodesPool(t *testing.T) {
	only(t, "amd64")
	for name, bound := range map[string]func(steps string) *specimen{
		"by a policy": func(steps string) *specimen { return newSpecimen(t, "bind=1 "+steps) },
		"by a cpuset": func(steps string) *specimen {
			load := newSpecimen(t, steps)
			inCgroup(t, load.Cmd, "cpuset.mems", "1")
			return load
		},
	} {
		t.Run(name, func(t *testing.T) {
			set(t, nodePool(0), "30") // These are free, but of no use to the load.
			set(t, nodePool(1), "8")
			neighbour := bound("anon=10,pool shared=6,pool,later hold write").start(t)
			before := bound("shared=40 hold").start(t)
			commands := emit(t, before, "sysfs")
			cmdline := emit(t, before, "cmdline")
			wantExit(t, before)
			if commands != "echo 28 | sudo tee "+nodePool(1)+"\n" || cmdline != "hugepagesz=2M hugepages=0:30,1:28\n" {
				t.Fatalf("got\n%s%s", commands, cmdline)
			}

			write(t, nodePool(1), "28")
			load := bound("shared=40,pool hold").start(t)
			wantExit(t, neighbour)
			wantExit(t, load)
			bound("anon=16,pool hold").start(t) // The kernel keeps no reservation for a node, so this one uses all 8.
			write(t, nodePool(1), "27")
			wantFailure(t, bound("shared=40,pool hold"), "on one page fewer")
		})
	}
}

func TestAPodsMemoryLimitHoldsWhereHugePagesAreCharged(t *testing.T) {
	only(t, "amd64")
	set(t, pool2M, "100")
	stdout, _ := finish(t, command("plan --shared 200M --emit kubernetes"), 0)
	amounts := regexp.MustCompile(`memory: (\d+)Mi`).FindAllStringSubmatch(stdout, 2)
	limitedTo := func(mebibytes string) *specimen {
		load := newSpecimen(t, "shared=200,pool hold")
		inCgroup(t, load.Cmd, "memory.max", fmt.Sprint(must(strconv.Atoi(mebibytes))<<20))
		return load
	}
	onRequest := limitedTo(amounts[0][1])
	onLimit := limitedTo(amounts[1][1])
	chargeHugePages(t)
	wantFailure(t, onRequest, "on a limit without its huge pages")
	wantExit(t, onLimit.start(t))
}

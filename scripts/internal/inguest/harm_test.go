//go:build integration && linux

package inguest

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/pagebench/pagebench/internal/sys"
)

// besideNeighbour puts the command into a cgroup of 270 MiB in which another process holds 120.
func besideNeighbour(t *testing.T, measuring *exec.Cmd) (neighbour *specimen) {
	t.Helper()
	neighbour = newSpecimen(t, "anon=120 hold sum")
	inCgroup(t, neighbour.Cmd, "memory.max", "270M")
	measuring.SysProcAttr.UseCgroupFD = true
	measuring.SysProcAttr.CgroupFD = neighbour.SysProcAttr.CgroupFD
	return startService(t, neighbour)
}

func TestAnArmThatWouldGrowPastItsRoomIsNotRun(t *testing.T) {
	needShell(t)
	measuring := command(execOneRound + "--pages default,thp:2M -- /work/specimen malloc=300,sparse sleep=500")
	neighbour := besideNeighbour(t, measuring)
	run := measure(t, measuring)
	skippedFor(t, run, "thp:2M", "large pages would add 29")
	if neighbour.next(t) == "" || run.End.OOMKills > 0 {
		t.Errorf("%+v", run.End)
	}
}

func TestIfMemoryRunsOutAllTheSameTheProgramIsKilledAndThatIsReported(t *testing.T) {
	needShell(t)
	measuring := command(execOneRound + "--pages default -o /tmp/oom.jsonl -- /work/specimen anon=180")
	neighbour := besideNeighbour(t, measuring)
	_, stderr := finish(t, measuring, 3)
	mentions(t, stderr, "OOM killer ran on this host during the run", "memory.max")
	stdout, _ := finish(t, command("report /tmp/oom.jsonl --format json"), 0)
	mentions(t, stdout, `"code": "oom-kill"`)
	neighbour.next(t)
}

func TestCopiesOfCodeLeaveOutWhatIsNotLoaded(t *testing.T) {
	needShell(t)
	const program = "/tmp/with-debug-sections"
	if err := os.WriteFile(program, must(os.ReadFile("/work/code")), 0o755); err != nil {
		t.Fatal(err)
	}
	defer os.Remove(program)
	write(t, program+".data", "")
	if err := os.Truncate(program, 300<<20); err != nil {
		t.Fatal(err)
	}
	measuring := command(execOneRound + "--text --pages default -- " + program)
	neighbour := besideNeighbour(t, measuring)
	run := measure(t, measuring)
	if neighbour.next(t) == "" || len(proofs(t, run, "default+text")[""].Samples) == 0 || run.End.OOMKills > 0 {
		t.Errorf("%+v, %+v", proofs(t, run, "default+text"), run.End)
	}
}

func TestSwitchingTHPLeavesTheHostsOwnReserve(t *testing.T) {
	const reserve = "/proc/sys/vm/min_free_kbytes"
	set(t, thpDir+"enabled", "never")
	set(t, reserve, "12345")
	leavesHostAsFound(t)
	_, stderr := finish(t, oneRound("--tune-host --regions mmap --size 4M --pages thp:2M"), 0)
	mentions(t, stderr, "put back as they were: transparent_hugepage/")
	if now := read(reserve); now != "12345" {
		t.Errorf("it is %s", now)
	}
}

func TestASettingThatSomeoneElseChangedIsLeftAndReported(t *testing.T) {
	needShell(t)
	set(t, thpDir+"defrag", "madvise")
	measuring := command(execOneRound + "--tune-host --pages default --variant-host lazy:defrag=defer -- /bin/sh -c")
	measuring.Args = append(measuring.Args,
		`read mode <$0; case $mode in *"[defer]"*) echo never >$0; esac; /work/specimen sleep=200`, thpDir+"defrag")
	left := measure(t, measuring).End.LeftChanged
	if len(left) == 0 || left[0].Value != "never" || left[0].Before != "madvise" {
		t.Errorf("%+v", left)
	}
}

func TestAnOrdinaryUsersLeftoversAreEndedByThatUserOrByRoot(t *testing.T) {
	needShell(t)
	for _, restore := range []*exec.Cmd{asNobody(command("restore")), command("restore")} {
		running := asNobody(command(execOneRound + "--prepare"))
		running.Args = append(running.Args, "/work/specimen sleep=600000 &", "--", "/work/specimen", "sleep=600000")
		if err := running.Start(); err != nil {
			t.Fatal(err)
		}
		var tree []int
		eventually(t, "both are in the journal", func() bool {
			tree = sys.Descendants(running.Process.Pid)
			entries := must(filepath.Glob("/tmp/.pagebench-" + strconv.Itoa(nobodyID) + "/*.json"))
			if len(tree) != 3 || len(entries) != 1 {
				return false
			}
			entry, _ := os.ReadFile(entries[0]) // If it is gone, the wait goes on.
			return strings.Contains(string(entry), fmt.Sprintf(`"pid":%d,`, tree[2]))
		})
		_ = running.Process.Signal(syscall.SIGSTOP) // Otherwise it would see its supervisor die, and end the rest itself.
		_ = syscall.Kill(tree[0], syscall.SIGKILL)
		_ = running.Process.Kill()
		_ = running.Wait()
		stdout, _ := finish(t, restore, 0)
		mentions(t, stdout, "ended what was left running")
		for _, pid := range tree[1:] {
			if _, ended := sys.ReadProcessStatus(pid); ended == nil {
				t.Errorf("process %d lives", pid)
			}
		}
		finish(t, asNobody(command("restore")), 0)
	}
}

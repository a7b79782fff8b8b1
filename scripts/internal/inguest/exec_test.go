//go:build integration && linux

package inguest

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/pagebench/pagebench/results"
)

// proofs returns an arm's last proof of each kind, and under "" its last timed trial.
func proofs(t *testing.T, run *results.Run, pages results.Pages) map[results.Proof]results.Trial {
	t.Helper()
	found := map[results.Proof]results.Trial{}
	for _, trial := range run.Trials {
		if trial.Pages == pages {
			found[trial.Proof] = trial
		}
	}
	return found
}

// needShell makes /bin/sh, which the guests lack.
func needShell(t *testing.T) {
	t.Helper()
	only(t, "amd64")
	_ = os.Mkdir("/bin", 0o755) // It may exist.
	if err := os.Symlink("/work/sh", "/bin/sh"); err != nil && !os.IsExist(err) {
		t.Fatal(err)
	}
}

const execOneRound = "exec --rounds 1 -o - "

func TestExecTriesTheHostsSettingAndPutsItBack(t *testing.T) {
	needShell(t)
	set(t, thpDir+"enabled", "madvise")
	leavesHostAsFound(t)
	const always = "echo always | sudo tee " + thpDir + "hugepages-2048kB/enabled && /work/specimen "
	for steps, want := range map[string]struct {
		effect results.Effect
		starts string
	}{
		"shared=40,advise": {results.MoreOnPages, "echo advise | sudo tee " + thpDir + "shmem_enabled && /work/specimen "},
		"anon=40":          {results.MoreOnPages, always},
		"split=20":         {results.MoreMemory, always},
	} {
		run := measure(t, command(execOneRound+"--tune-host --pages default,thp:2M -- /work/specimen "+steps+" sleep=300"))
		found := proofs(t, run, "thp:2M")
		timed := found[""]
		if timed.Effect != want.effect || !strings.HasPrefix(found[results.ProofOfLine].Apply, want.starts) {
			t.Errorf("%s: %+v", steps, found)
		}
		if peak := found[results.ProofAfter].Samples; len(peak) == 0 || peak[0].Value < float64(40*results.MiB) {
			t.Errorf("%s: the peak is %+v", steps, peak)
		}
	}
}

// pagebench itself serves as a Go program with a large heap.
func TestExecBlamesTheUsersOwnVariable(t *testing.T) {
	only(t, "amd64")
	set(t, thpDir+"enabled", "madvise")
	// compare holds a whole line in memory, which makes it a Go program with a heap of some size.
	if err := os.WriteFile("/tmp/long.txt", []byte("BenchmarkA 1 5 ns/op\n"+strings.Repeat("x", 12<<20)), 0o644); err != nil {
		t.Fatal(err)
	}
	running := command(execOneRound + "--tune-host --pages default,thp:2M -- pagebench compare /tmp/long.txt /tmp/long.txt")
	running.Env = append(os.Environ(), "GODEBUG=disablethp=1")
	skippedFor(t, measure(t, running), "thp:2M", "GODEBUG has disablethp=1")
}

// Under "always", base pages need a line too, and it must not change the host.
func TestExecGivesBasePagesToOneProcessOrNoLine(t *testing.T) {
	needShell(t)
	set(t, thpDir+"enabled", "always")
	run := measure(t, command(execOneRound+"--pages default,4K -- /work/specimen anon=40 sleep=300"))
	line := proofs(t, run, "4K")[results.ProofOfLine]
	if line.Line == nil || line.Apply != "" { // The guest has no perl, and so no line can give them.
		t.Errorf("%+v", line)
	}
}

func TestExecCollapsesWithoutASetting(t *testing.T) {
	only(t, "amd64")
	set(t, thpDir+"enabled", "madvise")
	leavesHostAsFound(t)
	const line = execOneRound + "--collapse --pages default -- /work/specimen anon=20 shared=20 sleep=1500"
	found := proofs(t, measure(t, command(line)), "thp:2M+collapse")
	if proof := found[results.ProofAfter]; found[""].Effect == "" || proof.Backing.Mix["thp:2M"] != 40*results.MiB {
		t.Errorf("%+v", found)
	}
	skippedFor(t, measure(t, asNobody(command(line))), "thp:2M+collapse", "only root")
}

func TestExecExplainsADeathAtTheHugetlbLimitAndGoesOn(t *testing.T) {
	only(t, "amd64")
	set(t, thpDir+"enabled", "madvise")
	set(t, pool2M, "40")
	running := command(execOneRound + "--pages default,thp:2M,hugetlb:2M -- /work/specimen malloc=40 sleep=300")
	run := measure(t, inCgroup(t, running, "hugetlb.2MB.max", "10M"))
	skippedFor(t, run, "hugetlb:2M", "bus error, under this policy and not under the baseline. Its cgroup has a limit of 10 MiB")
	if _, timed := proofs(t, run, "thp:2M")[""]; !timed || !run.Complete() {
		t.Errorf("the other arms did not go on: %+v", run.Trials)
	}
}

func TestExecPutsAVariantsSettingsBackAndEndsItsServer(t *testing.T) {
	needShell(t)
	set(t, thpDir+"enabled", "madvise")
	hasChanged := leavesHostAsFound(t)
	serving := func(settings string) *exec.Cmd {
		line := command(execOneRound + "--tune-host --pages default --windows 1 --ready true")
		line.Args = append(line.Args, "--variant-host", "mongo:"+settings, "--server", "/work/specimen anon=40 sleep=600000",
			"--", "/work/specimen", "sleep=1000")
		return line
	}
	const mongo = "enabled=always khugepaged/max_ptes_none=0"
	timed := proofs(t, measure(t, serving(mongo)), "default+mongo")[""]
	if timed.Backing == nil || timed.Backing.Mix["thp:2M"] < 40*results.MiB {
		t.Errorf("%+v", timed)
	}
	for settings, want := range map[string]string{"enabled=often": "often", "enable=always": "has no setting",
		"../ksm/run=1": "--variant-host"} {
		_, stderr := finish(t, serving(settings), 2)
		mentions(t, stderr, want)
	}

	servers := func() []string {
		return slices.DeleteFunc(must(filepath.Glob("/proc/[0-9]*/cmdline")), func(file string) bool {
			return !strings.HasPrefix(read(file), "/work/specimen\x00anon=40")
		})
	}
	for _, ending := range []syscall.Signal{syscall.SIGINT, syscall.SIGKILL} {
		running := serving(mongo)
		if err := running.Start(); err != nil {
			t.Fatal(err)
		}
		eventually(t, "the variant's server runs", func() bool { return hasChanged() && len(servers()) > 0 })
		_ = running.Process.Signal(ending)
		_ = running.Wait()
		if ending == syscall.SIGKILL {
			finish(t, command("restore"), 0)
		}
		if hasChanged() || read(thpDir+"khugepaged/max_ptes_none") == "0" || len(servers()) > 0 {
			t.Errorf("after %s: %v, %v", ending, settings(), servers())
		}
	}
}

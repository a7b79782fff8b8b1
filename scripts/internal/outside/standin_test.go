//go:build integration && linux

package outside

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/pagebench/pagebench/results"
)

// standIn is one of the real builds, on a machine that scripts/standin plays.
type standIn struct {
	*testing.T
	system, pages string
	sizes         []results.Pages
	dir           string
}

// onEachStandIn runs the test for both builds. A function that the stand-in lacks fails it, whichever process called.
func onEachStandIn(t *testing.T, test func(s standIn)) {
	for _, s := range []standIn{
		{system: "illumos", pages: "x86", sizes: []results.Pages{"4K", "2M", "1G"}},
		{system: "solaris", pages: "sparc", sizes: []results.Pages{"8K", "64K", "4M", "256M", "2G"}},
	} {
		t.Run(s.system, func(t *testing.T) {
			t.Parallel()
			s.T = t
			s.dir = t.TempDir()
			defer func() {
				if stops := s.traced("stopped: .*"); len(stops) > 0 {
					t.Error(stops)
				}
			}()
			test(s)
		})
	}
}

func (s standIn) path(name string) string { return filepath.Join(s.dir, name) }
func (s standIn) build() string           { return filepath.Join(binaries, "proof-"+s.system) }

// command prepares any command. settings are variables of scripts/standin/enter.
func (s standIn) command(settings []string, words ...string) *exec.Cmd {
	command := exec.Command(filepath.Join(binaries, "standin", "enter"), words...)
	command.Dir = s.dir
	command.Env = append(os.Environ(), "STANDIN_SYSTEM="+s.system, "STANDIN_PAGES="+s.pages,
		"STANDIN_TRACE="+s.path("trace"), "PAGEBENCH_STATE_DIR="+s.dir)
	command.Env = append(command.Env, settings...)
	return command
}

func (s standIn) pagebench(line string, settings ...string) *exec.Cmd {
	return s.command(settings, append([]string{filepath.Join(s.build(), "pagebench")}, strings.Fields(line)...)...)
}

// traced returns the lines of the trace that match.
func (s standIn) traced(pattern string) []string {
	trace, _ := os.ReadFile(s.path("trace")) // There is none until something is traced.
	return regexp.MustCompile("(?m)^"+pattern+"$").FindAllString(string(trace), -1)
}

// usualSizes leaves out the giant pages, whose regions take gigabytes.
func (s standIn) usualSizes() string {
	names := "default,auto,ism,dism"
	for _, pages := range s.sizes {
		if pages.Size() <= 4*results.MiB {
			names += "," + string(pages)
		}
	}
	return names
}

// This runs every command, and the tests of the packages that call the system, those of exec and plan --pid among them.
func TestStandInPassesTheProofForARealHost(t *testing.T) {
	onEachStandIn(t, func(s standIn) {
		settings := []string{"PROOF=" + s.build(), "ROUNDS=1", "PAGES=" + s.usualSizes()}
		finish(s.T, s.command(settings, "sh", filepath.Join(repo, "scripts/prove-host"), "run"), 0)
		summary := finish(s.T, exec.Command("tar", "-xzOf", filepath.Join(s.build(), "proof.tar.gz"), "results/summary.txt"), 0)
		contains(s.T, summary, "passed check", "passed exec", "passed plan", "passed test-cmd-pagebench")

		run := must(results.ReadFile(filepath.Join(s.build(), "results/run.jsonl")))
		if !run.Host.Emulated || run.Host.OS != s.system {
			s.Errorf("the run file does not say where it ran: %+v", run.Host)
		}
		measured := map[results.Region]bool{}
		for _, trial := range run.Trials {
			unverified := slices.ContainsFunc(trial.Samples, func(sample results.Sample) bool { return sample.Obtained != 1 })
			if trial.Failure != "" || len(trial.Skipped) > 0 || unverified {
				s.Errorf("%s on %s: %s %+v %+v", trial.Region, trial.Pages, trial.Failure, trial.Skipped, trial.Backing)
			}
			measured[trial.Region] = true
		}
		if len(measured) != 5 {
			s.Errorf("the regions were %v", measured)
		}
	})
}

func TestStandInIsAdvisedEachSizeForARangeTheHeapAndTheStack(t *testing.T) {
	onEachStandIn(t, func(s standIn) {
		for _, pages := range s.sizes {
			line := fmt.Sprintf("run --pages %s --size 8M --workloads touch --rounds 1 --force -o run.jsonl", pages)
			finish(s.T, s.pagebench(line), 0)
			for _, target := range []string{"range", "heap", "stack"} {
				if len(s.traced(fmt.Sprintf("advise %s page=%d errno=0 .*", target, uint64(pages.Size())))) != 1 {
					s.Errorf("%s was not advised once for the %s: %q", pages, target, s.traced("advise.*"))
				}
			}
			run := must(results.ReadFile(s.path("run.jsonl")))
			for _, trial := range run.Trials {
				if trial.Backing == nil || trial.Backing.Mix[pages] != trial.RegionBytes {
					s.Errorf("%s on %s: %+v", trial.Region, pages, trial)
				}
			}
		}
	})
}

func TestStandInRunsJumpsOnAdvisedPages(t *testing.T) {
	onEachStandIn(t, func(s standIn) {
		sizes := s.sizes[:2]
		line := fmt.Sprintf("run --pages %s,%s --size 8M --workloads itlb --rounds 1 -o run.jsonl", sizes[0], sizes[1])
		finish(s.T, s.pagebench(line), 0)
		wantJumpsOn(s.T, s.path("run.jsonl"), sizes...)
		if len(s.traced(fmt.Sprintf("advise range page=%d errno=0 .*", uint64(sizes[1].Size())))) != 1 {
			s.Errorf("%s was not advised once: %q", sizes[1], s.traced("advise.*"))
		}
	})
}

// Unasked, the system gives 4M at most. So only advice on the grown segment can give 256M.
func TestStandInGetsAutoAfterTheSegmentHasGrown(t *testing.T) {
	onEachStandIn(t, func(s standIn) {
		line := "run --pages auto,default --size 256M --workloads touch --rounds 1 -o run.jsonl"
		finish(s.T, s.pagebench(line, "STANDIN_PAGES=sparc"), 0)
		for _, trial := range must(results.ReadFile(s.path("run.jsonl"))).Trials {
			want := map[results.Pages]results.Pages{results.Auto: "256M", results.Default: "4M"}[trial.Pages]
			if trial.Backing == nil || trial.Backing.Share(want) != 1 {
				s.Errorf("%s on %s: %+v", trial.Region, trial.Pages, trial)
			}
		}
	})
}

func TestStandInListsOneGigabyteForBothBuildsOnBothSystems(t *testing.T) {
	onEachStandIn(t, func(s standIn) {
		for _, libc := range []string{"illumos", s.system} {
			output := finish(s.T, s.pagebench("host", "STANDIN_PAGES=x86", "STANDIN_SYSTEM="+libc), 0)
			contains(s.T, output, "4K, 2M, 1G", "emulated by a stand-in")
		}
	})
}

func TestStandInRunsTheJitterWorkloadsAndSaysThatFaultsAreNotCounted(t *testing.T) {
	onEachStandIn(t, func(s standIn) {
		const line = "run --regions mmap --size 8M --workloads jitter,jitter-cold,jitter-onfault,jitter-fork --period 5ms " +
			"--rounds 1 --force -o run.jsonl"
		contains(s.T, finish(s.T, s.pagebench(line+" --pages "+string(s.sizes[0]+","+s.sizes[1])), 0),
			"keeps no full count", "jitter "+string(s.sizes[1])+" not counted", "jitter-cold", "jitter-fork",
			"only Linux can lock on fault")
		// Giant pages have regions of their own size, and fill the screen.
		contains(s.T, finish(s.T, s.pagebench(line), 0),
			"Locked memory was timed", "does not count its faults", "jitter "+string(s.sizes[1])+" at 8 MiB not counted")
	})
}

func TestStandInRefusesLocksByPrivilegeAndByControl(t *testing.T) {
	onEachStandIn(t, func(s standIn) {
		const line = "run --pages default --regions mmap --size 16M --workloads lock --rounds 1 --force -o run.jsonl"
		contains(s.T, finish(s.T, s.pagebench(line, "STANDIN_MAY_LOCK=no"), 3), "pfexec ppriv")
		if output := finish(s.T, s.pagebench(line, "STANDIN_LOCK_LIMIT=0"), 3); strings.Contains(output, "ppriv") {
			s.Errorf("the privilege does not lift a limit: %s", output)
		}
		finish(s.T, s.pagebench(line, "STANDIN_LOCK_LIMIT=8388608"), 0)
		lock := must(results.ReadFile(s.path("run.jsonl"))).Trials[0].Samples[0]
		if lock.WorkingSetBytes != 8*results.MiB {
			s.Errorf("under a limit of 8M: %+v", lock)
		}

		output := finish(s.T, s.pagebench("plan --shared 8G --emit solaris", "STANDIN_SHM_LIMIT=1073741824"), 0)
		contains(s.T, output, "projmod -sK 'project.max-shm-memory=", "limit is 1 GiB",
			"project.max-locked-memory needs no setting: there is no limit")
	})
}

// Polling xmap would read it thousands of times in these two proofs.
func TestStandInHasItsXmapReadRarely(t *testing.T) {
	onEachStandIn(t, func(s standIn) {
		finish(s.T, s.pagebench("exec --pages default --rounds 1 -o run.jsonl -- sleep 0.5"), 0)
		if reads := len(s.traced("xmap .*")); reads == 0 || reads > 40 {
			s.Errorf("xmap was read %d times", reads)
		}
	})
}

func TestStandInIsAskedForNoGiantPageOnAProgramsStack(t *testing.T) {
	onEachStandIn(t, func(s standIn) {
		giant := s.sizes[len(s.sizes)-1]
		line := fmt.Sprintf("exec --pages %s --rounds 1 -o run.jsonl -- %s/pagebench --version", giant, s.build())
		_ = s.pagebench(line).Run() // The program is too small for such pages, and only the calls matter.
		onHeap := s.traced(fmt.Sprintf("advise heap page=%d errno=0 .*", uint64(giant.Size())))
		if len(onHeap) == 0 || len(s.traced("advise stack .*")) > 0 {
			s.Errorf("the advice was %q", s.traced("advise.*"))
		}
		output := finish(s.T, s.pagebench("exec --rounds 1 -o all.jsonl -- sleep 0.1"), 0)
		contains(s.T, output, "name the size in --pages")
	})
}

func TestStandInIsTheFarEndOfARemoteRun(t *testing.T) {
	onEachStandIn(t, func(s standIn) {
		check(s.T, os.Symlink(filepath.Join(s.build(), "pagebench"), s.path("pagebench-"+s.system+"-amd64")))
		ssh := fmt.Sprintf("#!/bin/sh\nexec %s/standin/enter sh -c \"$2\"\n", binaries)
		check(s.T, os.WriteFile(s.path("ssh"), []byte(ssh), 0o755))
		const line = "run --host far --ssh ./ssh --size 4M --workloads chase --rounds 1 -o run.jsonl --pages"
		near := pagebench(line, string(s.sizes[1]))
		near.Dir = s.dir
		near.Env = append(s.command(nil).Env, "PAGEBENCH_BINARIES="+s.dir)
		finish(s.T, near, 0)
		run := must(results.ReadFile(s.path("run.jsonl")))
		if !run.Complete() || run.Host.OS != s.system || len(run.Trials) != 3 || run.Trials[0].Backing.Share(s.sizes[1]) != 1 {
			s.Errorf("%+v", run)
		}
	})
}

func TestStandInNamesAFunctionThatItLacks(t *testing.T) {
	s := standIn{T: t, system: "illumos", pages: "x86", dir: t.TempDir()}
	program := must(os.ReadFile(filepath.Join(s.build(), "pagebench")))
	misspelt := strings.ReplaceAll(string(program), "\x00memcntl\x00", "\x00memctnl\x00")
	check(t, os.WriteFile(s.path("misspelt"), []byte(misspelt), 0o755))
	contains(t, finish(t, s.command(nil, "./misspelt", "host"), 99), "memctnl is not provided")
	if len(s.traced("stopped: memctnl is not provided")) != 1 {
		t.Error("the trace does not say so")
	}
}

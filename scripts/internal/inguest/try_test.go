//go:build integration && linux

package inguest

import (
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/pagebench/pagebench/internal/boot"
	"github.com/pagebench/pagebench/internal/inspect"
	"github.com/pagebench/pagebench/internal/sys"
	"github.com/pagebench/pagebench/results"
)

// The tests whose names start with TestTry change no setting, so they run on the host's own kernel too.

// service has dense memory, and beside it each kind that must be left alone. Its dense memory is the last.
const (
	service    = "anon=64,sparse anon=4,lock shared=8 anon=8,advise anon=8,refuse anon=100 "
	denseBytes = 100 * results.MiB
)

func (s *specimen) total(field string) results.Size {
	rollup := must(os.ReadFile(fmt.Sprintf("/proc/%d/smaps_rollup", s.Process.Pid)))
	found := regexp.MustCompile(`(?m)^` + field + `: +(\d+)`).FindStringSubmatch(string(rollup))
	return results.Size(must(strconv.Atoi(found[1]))) * results.KiB
}

// startService leaves memory alone that nothing advises, which is the case that try is for.
func startService(t *testing.T, s *specimen) *specimen {
	t.Helper()
	if read(thpDir+"enabled") != "madvise" {
		if isOnHost {
			t.Fatal("this needs THP on madvise")
		}
		set(t, thpDir+"enabled", "madvise")
	}
	return s.start(t)
}

// unharmed returns a check that the service is as it is now. Its next two steps must be sum.
func unharmed(t *testing.T, s *specimen) (check func()) {
	t.Helper()
	sum := s.next(t)
	large := s.total("AnonHugePages")
	resident := s.total("Rss")
	return func() {
		t.Helper()
		if now := s.total("Rss"); s.total("AnonHugePages") != large || now > resident+resident/100 ||
			now < resident-resident/100 {
			t.Errorf("%s on THP and %s resident became %s and %s", large, resident, s.total("AnonHugePages"), now)
		}
		if now := s.next(t); now != sum {
			t.Errorf("the checksum %s became %s", sum, now)
		}
	}
}

func tryOn(s *specimen, flags, load string) *exec.Cmd {
	return command(fmt.Sprintf("try %d -o - %s -- %s %s", s.Process.Pid, flags, specimenFile, load))
}

// whileMoved starts try, and returns once the dense memory is on THP. wait returns its status and its messages.
func whileMoved(t *testing.T, s *specimen, rounds int) (running *exec.Cmd, wait func() (int, string)) {
	t.Helper()
	before := s.total("AnonHugePages")
	// With this seed THP has the first turn, so the memory stays there from the first move to the end of that load.
	running = tryOn(s, fmt.Sprintf("--seed %d --rounds %d", seedWithTHPFirst, rounds), "sleep=1500")
	var stderr strings.Builder
	running.Stderr = &stderr
	if err := running.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = running.Process.Kill() }) // Most tests have ended it already.
	eventually(t, "the memory is moved", func() bool { return s.total("AnonHugePages") == before+denseBytes })
	return running, func() (int, string) {
		_ = running.Wait() // The status tells.
		return running.ProcessState.ExitCode(), stderr.String()
	}
}

const seedWithTHPFirst = 2

func TestTryMovesOnlyWhatItCanPutBack(t *testing.T) {
	s := startService(t, newSpecimen(t, service+"hold sum sum"))
	check := unharmed(t, s)
	stdout, _ := finish(t, command(fmt.Sprintf("try %d --dry-run", s.Process.Pid)), 0)
	mentions(t, stdout, "100 MiB of the", "4 MiB is locked", "8 MiB is shared memory", "8 MiB is on large pages already",
		"8 MiB is kept from THP by the process", "in blocks that are not nearly full")
	stdout, _ = finish(t, command(fmt.Sprintf("inspect %d", s.Process.Pid)), 0)
	mentions(t, stdout, fmt.Sprintf("sudo pagebench try %d", s.Process.Pid))

	run := measure(t, tryOn(s, "--rounds 3", "sleep=10"))
	timed := 0
	for _, trial := range run.Trials {
		if trial.Proof != "" {
			continue
		}
		timed++
		want := 8 * results.MiB
		if trial.Pages == "thp:2M" {
			want += denseBytes
		}
		if trial.Backing.Mix["thp:2M"] != want || !trial.Counts(trial.Samples[0].Obtained) {
			t.Errorf("%s: %+v", trial.Pages, trial.Backing)
		}
	}
	if timed != 6 || *run.Plan.Live.ExtraBytes < 60*results.MiB {
		t.Errorf("%d timed trials of %+v", timed, run.Plan.Live)
	}
	check()
}

func TestTryPutsBackHoweverItEnds(t *testing.T) {
	for _, ending := range []syscall.Signal{syscall.SIGINT, syscall.SIGTERM, syscall.SIGKILL} {
		s := startService(t, newSpecimen(t, service+"hold sum sum"))
		check := unharmed(t, s)
		running, wait := whileMoved(t, s, 100)
		_ = running.Process.Signal(ending)
		status, stderr := wait()
		want := "Nothing to restore"
		if ending == syscall.SIGKILL {
			want = "put 100 MiB of process"
			_, refusal := finish(t, asNobody(command("restore")), 2)
			mentions(t, refusal, "sudo pagebench restore")
		} else if status != 130 {
			t.Errorf("%s: status %d: %s", ending, status, stderr)
		}
		stdout, _ := finish(t, command("restore"), 0)
		mentions(t, stdout, want)
		check()
	}
}

func TestTryPutsBackIfTheLoadFails(t *testing.T) {
	s := startService(t, newSpecimen(t, service+"hold sum sum"))
	check := unharmed(t, s)
	running, wait := whileMoved(t, s, 100)
	eventually(t, "the load runs", func() bool {
		for _, pid := range sys.Descendants(running.Process.Pid) {
			if strings.HasSuffix(read(fmt.Sprintf("/proc/%d/comm", pid)), "specimen") {
				return syscall.Kill(pid, syscall.SIGUSR1) == nil
			}
		}
		return false
	})
	if status, stderr := wait(); status != 3 || !strings.Contains(stderr, "the command ended with the signal") {
		t.Errorf("status %d: %s", status, stderr)
	}
	check()
}

func TestTryFollowsAProcessThatChanges(t *testing.T) {
	t.Run("it unmaps and maps", func(t *testing.T) {
		s := startService(t, newSpecimen(t, "anon=100 hold unmap anon=60 hold"))
		_, wait := whileMoved(t, s, 2)
		s.next(t)
		if status, stderr := wait(); status != 0 || s.total("AnonHugePages") != 0 {
			t.Errorf("status %d, with %s on THP: %s", status, s.total("AnonHugePages"), stderr)
		}
	})
	t.Run("it gives half of each page back", func(t *testing.T) {
		s := startService(t, newSpecimen(t, "anon=100 hold purge hold"))
		running, wait := whileMoved(t, s, 100)
		held := func() results.Size { return must(inspect.Examine(must(sys.Host()), s.Process.Pid)).HeldBytes }
		_ = running.Process.Signal(syscall.SIGSTOP)
		s.next(t)
		before := held()
		_ = running.Process.Signal(syscall.SIGINT)
		_ = running.Process.Signal(syscall.SIGCONT)
		if status, stderr := wait(); status != 130 || before != 50*results.MiB || held() != 0 {
			t.Errorf("status %d, and large pages held %s and then %s unseen: %s", status, before, held(), stderr)
		}
	})
	t.Run("it exits", func(t *testing.T) {
		s := startService(t, newSpecimen(t, "anon=100 hold"))
		_, wait := whileMoved(t, s, 100)
		_ = s.input.Close()
		if status, stderr := wait(); status != 3 || !strings.Contains(stderr, "it ended during the run") {
			t.Errorf("status %d: %s", status, stderr)
		}
	})
	t.Run("it forks", func(t *testing.T) {
		s := startService(t, newSpecimen(t, "anon=100 hold sum forks=1 hold sum"))
		check := unharmed(t, s)
		running, wait := whileMoved(t, s, 100)
		s.next(t)
		_ = running.Process.Signal(syscall.SIGINT)
		if status, stderr := wait(); status != 3 || !strings.Contains(stderr, "100 MiB of process") {
			t.Errorf("status %d: %s", status, stderr)
		}
		finish(t, command("restore"), 3)
		child := sys.Descendants(s.Process.Pid)[0]
		_ = syscall.Kill(child, syscall.SIGKILL)
		eventually(t, "the child has ended", func() bool {
			return strings.Contains(read(fmt.Sprintf("/proc/%d/stat", child)), " Z ")
		})
		finish(t, command("restore"), 0)
		check()
	})
}

func TestTrySaysWhyItCannotWork(t *testing.T) {
	for steps, want := range map[string]string{
		"no-thp anon=100":       "kept from THP by the process",
		"anon=40 shared=100":    "100 MiB is shared memory",
		"anon=100 forks=1":      "still shared with a forked process",
		"anon=100,advise":       "100 MiB is on large pages already",
		"anon=2000,sparse":      "in blocks that are not nearly full",
		"anon=100 without root": "only root may",
	} {
		steps, isUnprivileged := strings.CutSuffix(steps, " without root")
		s := startService(t, newSpecimen(t, steps+" hold"))
		trying := tryOn(s, "", "sleep=1")
		if isUnprivileged {
			asNobody(trying)
		}
		_, stderr := finish(t, trying, 3)
		mentions(t, stderr, want, "pagebench exec --server")
		_ = s.finish()
	}
}

func TestTryLeavesThePagesThatAProcessGotByItself(t *testing.T) {
	for _, ending := range []syscall.Signal{syscall.SIGINT, syscall.SIGKILL} {
		s := startService(t, newSpecimen(t, "anon=100 hold refill hold"))
		running, wait := whileMoved(t, s, 100)
		_ = running.Process.Signal(syscall.SIGSTOP)
		s.next(t)
		_ = running.Process.Signal(ending)
		_ = running.Process.Signal(syscall.SIGCONT)
		_, said := wait()
		restored, _ := finish(t, command("restore"), 0)
		mentions(t, said+restored, "because it may have got those pages by itself")
		if large := s.total("AnonHugePages"); large != denseBytes {
			t.Errorf("after %s, %s is on THP", ending, large)
		}
	}
}

func TestTryNamesTheProcessOfAThread(t *testing.T) {
	s := startService(t, newSpecimen(t, "arenas=16 hold"))
	threads := must(os.ReadDir(fmt.Sprintf("/proc/%d/task", s.Process.Pid)))
	other := slices.IndexFunc(threads, func(thread os.DirEntry) bool { return thread.Name() != fmt.Sprint(s.Process.Pid) })
	_, stderr := finish(t, command("try --dry-run "+threads[other].Name()), 3)
	mentions(t, stderr, fmt.Sprint("it is a thread of process ", s.Process.Pid))
}

// Before Linux 6.18 the kernel refuses the memory that was written only before the fork.
func TestTryMovesAProcessThatHasForkedOrSaysWhyNot(t *testing.T) {
	s := startService(t, newSpecimen(t, "anon=90 forked anon=10 hold"))
	if !boot.IsLinuxAtLeast(read("/proc/sys/kernel/osrelease"), 6, 18) {
		_, stderr := finish(t, tryOn(s, "--rounds 1", "sleep=10"), 3)
		mentions(t, stderr, "only 10 MiB could be moved", "has not been written since a fork")
		return
	}
	if moving := measure(t, tryOn(s, "--rounds 1", "sleep=10")).Trials[0].Moving; moving.MovedBytes != denseBytes {
		t.Errorf("%+v", moving)
	}
}

// pagesByNode counts those of the first two nodes.
func (s *specimen) pagesByNode() (pages [2]int) {
	shares := regexp.MustCompile(` N([01])=(\d+)`)
	for _, share := range shares.FindAllStringSubmatch(read(fmt.Sprintf("/proc/%d/numa_maps", s.Process.Pid)), -1) {
		pages[must(strconv.Atoi(share[1]))] += must(strconv.Atoi(share[2]))
	}
	return pages
}

func TestAnInterleavedProcessKeepsItsPagesOnEachNode(t *testing.T) {
	for steps, wantStatus := range map[string]int{"interleave anon=100 hold": 3, "bind=1 anon=50 interleave anon=50 hold": 0} {
		s := startService(t, newSpecimen(t, steps))
		before := s.pagesByNode()
		trying := tryOn(s, "--rounds 1", "sleep=10")
		output, _ := trying.CombinedOutput()
		after := s.pagesByNode()
		t.Logf("%s: %v pages became %v", steps, before, after)
		if drift := after[0] - before[0]; max(drift, -drift) > before[0]/50 || trying.ProcessState.ExitCode() != wantStatus {
			t.Errorf("%s: status %d\n%.300s", steps, trying.ProcessState.ExitCode(), output)
		}
		if wantStatus != 0 {
			mentions(t, string(output), "spread over NUMA nodes")
		}
	}
}

func TestNearItsCgroupsLimitAProcessIsTriedOrLeftAlone(t *testing.T) {
	for limit, want := range map[string]int{"130M": 0, "108M": 3} {
		s := newSpecimen(t, "anon=100 hold sum sum")
		inCgroup(t, s.Cmd, "memory.max", limit)
		check := unharmed(t, startService(t, s))
		_, stderr := finish(t, tryOn(s, "--rounds 2", "sleep=10"), want)
		if want != 0 {
			mentions(t, stderr, "to spare", "memory.max")
		}
		check()
	}
}

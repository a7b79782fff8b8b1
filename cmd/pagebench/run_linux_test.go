//go:build gc

package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/pagebench/pagebench/cmd/pagebench/internal/cli"
	"github.com/pagebench/pagebench/results"
)

func init() {
	misbehaviours["lose THP"] = func() { _ = unix.Prctl(unix.PR_SET_THP_DISABLE, 1, 0, 0, 0) }
	misbehaviours["stop"] = func() { _ = unix.Kill(os.Getpid(), unix.SIGSTOP) }
}

// usableTHP returns the largest THP size and a region of two such pages.
func usableTHP(t *testing.T) (results.Pages, results.Size) {
	t.Helper()
	host := thisHost(t)
	pages := results.THP.Pages(host.THPBytes)
	if !slices.ContainsFunc(host.PageSizes, func(size results.PageSize) bool { return size.Pages == pages && size.Usable }) {
		t.Skip("transparent huge pages are off")
	}
	return pages, 2 * host.THPBytes
}

func TestLargePagesOnHeapStackAndMmap(t *testing.T) {
	workspace(t)
	pages, size := usableTHP(t)
	expect(t, cli.Done, fmt.Sprintf("run --pages %s --size %s --workloads touch,sparse --rounds 1 -o run.jsonl", pages, size))
	run := mustRead(t, "run.jsonl")
	if len(run.Trials) != 6 {
		t.Errorf("%d trials, want two for each region", len(run.Trials))
	}
	for _, trial := range run.Trials {
		if trial.Backing == nil || trial.Backing.Mix[pages] != size || trial.Samples[0].Obtained != 1 {
			t.Errorf("%s %v: %+v, %+v", trial.Region, trial.Workloads, trial.Backing, trial.Skipped)
		}
	}
}

func TestAdviceThatIsAcceptedButNotFollowedGetsNoClaim(t *testing.T) {
	workspace(t)
	pages, size := usableTHP(t)
	t.Setenv(misbehaviour, "lose THP")
	stdout, _ := expect(t, cli.Done, fmt.Sprintf("%s,%s --size %s --rounds 6 -o run.jsonl", quickRun, pages, size))
	contains(t, stdout, "Unsettled: no large page could be measured", "accepted the advice but delivered "+basePages)
	stdout, _ = expect(t, cli.Done, "report run.jsonl --format json")
	contains(t, stdout, `"comparisons": []`, `"code": "not-obtained"`)
}

func processState(pid string) string {
	stat, _ := os.ReadFile("/proc/" + pid + "/stat")
	_, rest, _ := strings.Cut(string(stat), ") ")
	return rest
}

func TestEvenAStoppedChildDiesWithItsParent(t *testing.T) {
	workspace(t)
	t.Setenv(misbehaviour, "stop")
	parent := background(t, quickRun+" -o run.jsonl")
	var child string
	eventually(t, "the child has stopped", func() bool {
		paths, _ := filepath.Glob("/proc/[0-9]*")
		return slices.ContainsFunc(paths, func(path string) bool {
			child = filepath.Base(path)
			return strings.HasPrefix(processState(child), fmt.Sprintf("T %d ", parent.Process.Pid))
		})
	})
	if err := parent.Process.Kill(); err != nil {
		t.Fatal(err)
	}
	eventually(t, "the child is gone", func() bool { return hasEnded(child) })
}

func TestAFullDiskIsReported(t *testing.T) {
	workspace(t)
	_, stderr := expect(t, cli.BadInput, quickRun+" -o /dev/full")
	contains(t, stderr, "no space left")
	expect(t, cli.Done, quickRun+" --rounds 1 -o run.jsonl")
	_, stderr = expect(t, cli.BadInput, "report run.jsonl -o /dev/full")
	contains(t, stderr, "cannot write /dev/full: no space left")
}

// The outcome depends on real timings, so this asserts only on what holds for every outcome.
func TestARunStopsByItselfOnOneScreen(t *testing.T) {
	workspace(t)
	pages, size := usableTHP(t)
	stdout, stderr := expect(t, cli.Done,
		fmt.Sprintf("run --regions mmap --size %s,%s --time-limit 1ms -o run.jsonl", 2*size, size))
	if lines := strings.Count(stdout+stderr, "\n"); lines > 30 {
		t.Errorf("%d lines:\n%s%s", lines, stdout, stderr)
	}
	contains(t, stdout, string(pages), "6 rounds")
	for _, workingSet := range []results.Size{size, 2 * size} {
		if !strings.Contains(stdout, "\n"+workingSet.Rounded()+"  ") {
			t.Errorf("no row for %s in:\n%s", workingSet, stdout)
		}
	}

	run := mustRead(t, "run.jsonl")
	if !run.Complete() || run.Plan.Stopping == nil || run.Plan.Stopping.LimitSeconds != 0.001 {
		t.Fatalf("plan = %+v, end = %+v", run.Plan, run.End)
	}
	defaultIsBase := !slices.ContainsFunc(run.Trials, func(trial results.Trial) bool {
		return trial.Pages == results.Default && trial.Backing.Share(results.Pages(basePages)) < 1
	})
	for _, trial := range run.Trials {
		repeats := defaultIsBase && string(trial.Pages) == basePages && trial.Round > 1
		if repeats != (trial.MeasuredAs == results.Default) {
			t.Errorf("round %d on %s was measured as %q", trial.Round, trial.Pages, trial.MeasuredAs)
		}
	}
	stdout, _ = expect(t, cli.Done, "report run.jsonl --format json")
	contains(t, stdout, `"baseline": "default"`, `"baseline": "`+basePages+`"`)
}

func TestTHPThatIsOffExceptWhereAdvisedIsNamedAndRecorded(t *testing.T) {
	workspace(t)
	pages, size := usableTHP(t)
	const exceptAdvised = 2
	if err := unix.Prctl(unix.PR_SET_THP_DISABLE, 1, exceptAdvised, 0, 0); err != nil {
		t.Skip("the flag needs Linux 6.18:", err)
	}
	defer func() { _ = unix.Prctl(unix.PR_SET_THP_DISABLE, 0, 0, 0, 0) }()

	listing, _ := expect(t, cli.Done, "host")
	contains(t, listing, "PR_THP_DISABLE_EXCEPT_ADVISED")
	expect(t, cli.Done, fmt.Sprintf("run --regions mmap --pages %s --size %s --rounds 1 -o a.jsonl", pages, size))
	run := mustRead(t, "a.jsonl")
	if !run.Host.THPOnlyAdvised || run.Host.THPDisabled || run.Trials[0].Backing.Mix[pages] != size {
		t.Errorf("host %+v, pages %+v", run.Host, run.Trials[0].Backing)
	}
}

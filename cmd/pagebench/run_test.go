//go:build gc && (linux || solaris)

package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/pagebench/pagebench/cmd/pagebench/internal/cli"
	"github.com/pagebench/pagebench/results"
	"github.com/pagebench/pagebench/workloads"
)

func TestEveryWorkloadOnEveryRegionIsMeasuredOrExplained(t *testing.T) {
	workspace(t)
	expect(t, cli.Done, "run --regions all --workloads all --period 20ms --size 4M --rounds 1 --pages "+basePages)
	names, _ := filepath.Glob("*")
	if len(names) != 2 || filepath.Ext(names[0]) != ".html" {
		t.Fatalf("the folder holds %v, want a page and a run file", names)
	}
	run := mustRead(t, names[1])
	measured := map[string]bool{}
	skipped := map[string]bool{}
	skips := run.Plan.Skipped
	for _, trial := range run.Trials {
		skips = append(skips, trial.Skipped...)
		if trial.Failure != "" {
			t.Errorf("%s: %s", trial.Region, trial.Failure)
		}
		for _, sample := range trial.Samples {
			verified := sample.Obtained == 1 || sample.Workload == results.LockAllFuture // That one fills before the advice.
			measured[fmt.Sprint(trial.Region, " ", sample.Workload)] = verified && sample.Evidence != ""
		}
	}
	for _, skip := range skips {
		mayLack := strings.Contains(string(skip.Workload), "lock") && (!run.Host.Limits.LockExempt || !run.Host.IsLinux())
		never := skip.Region != results.File && strings.HasPrefix(string(skip.Workload), "sync") ||
			skip.Region == results.Stack && skip.Workload == results.LockAllFuture
		needsUntouched := skip.Workload == results.Sparse || skip.Workload == results.JitterCold
		onlyOnLinux := skip.Region == results.Stack && needsUntouched || skip.Workload == results.JitterOnFault
		never = never || onlyOnLinux && !run.Host.IsLinux()
		skipped[fmt.Sprint(skip.Region, " ", skip.Workload)] = skip.Reason != "" && (mayLack || never)
	}
	for _, region := range []string{"heap", "stack", "mmap", "shm", "file"} {
		for _, workload := range workloads.All() {
			if name := region + " " + string(workload); measured[name] == skipped[name] {
				t.Errorf("%s: measured %t, skipped with good cause %t; %+v", name, measured[name], skipped[name], skips)
			}
		}
	}
}

func TestRoundsAreShuffledByTheSeed(t *testing.T) {
	workspace(t)
	order := func(seed string) (rounds [4]string) {
		stdout, _ := expect(t, cli.Done, quickRun+",default,default,default --rounds 4 -o - --seed "+seed)
		run, err := results.Read(strings.NewReader(stdout), "stdout")
		if err != nil || !run.Complete() || len(run.Trials) != 16 || !strings.HasSuffix(stdout, "}}\n") {
			t.Fatalf("standard output is not just the run file: %v\n%s", err, stdout)
		}
		for _, trial := range run.Trials {
			rounds[trial.Round-1] += string(trial.Pages) + " "
		}
		return rounds
	}
	first := order("1")
	if first != order("1") || first == order("2") || len(slices.Compact(first[:])) == 1 {
		t.Errorf("seed 1 gave %q", first)
	}
}

func TestATrialThatCrashesOrHangsIsRecordedAndTheRunGoesOn(t *testing.T) {
	cases := map[string]string{
		"crash once": "in chase, the process ended with exit status 2: panic: scripted crash",
		"hang once":  "killed after 3s",
	}
	for fault, want := range cases {
		workspace(t)
		t.Setenv(misbehaviour, fault)
		stdout, stderr := expect(t, cli.Done, quickRun+" --rounds 2 --timeout 3s -o run.jsonl")
		contains(t, stdout, want)
		contains(t, stderr, want)
		if run := mustRead(t, "run.jsonl"); !run.Complete() || run.Trials[0].Failure == "" || len(run.Trials[1].Samples) != 1 {
			t.Errorf("%s: %+v", fault, run.Trials)
		}
	}
}

func finishedTrials(path string) int {
	content, _ := os.ReadFile(path)
	return strings.Count(string(content), "\n{\"trial\"")
}

func TestARunThatIsEndedKeepsItsTrialsAndFreesTheHost(t *testing.T) {
	for signal, wantStatus := range map[syscall.Signal]int{syscall.SIGINT: 130, syscall.SIGTERM: 130, syscall.SIGKILL: -1} {
		workspace(t)
		first := background(t, quickRun+" --rounds 10000 -o first.jsonl")
		eventually(t, "three trials are done", func() bool { return finishedTrials("first.jsonl") >= 3 })
		_, stderr := expect(t, cli.NotMeasured, quickRun+" -o second.jsonl")
		contains(t, stderr, fmt.Sprint("another run is measuring on this host (process ", first.Process.Pid))
		if err := first.Process.Signal(signal); err != nil {
			t.Fatal(err)
		}
		_ = first.Wait()
		if first.ProcessState.ExitCode() != wantStatus {
			t.Errorf("%s: %s", signal, first.ProcessState)
		}
		stdout, _ := expect(t, cli.Done, "report first.jsonl")
		contains(t, stdout, "Incomplete run.", fmt.Sprintf("it has %d trials", finishedTrials("first.jsonl")))
		expect(t, cli.Done, quickRun+" --rounds 1 -o second.jsonl")
	}
}

func TestNoEarlierFileIsHarmed(t *testing.T) {
	workspace(t)
	expect(t, cli.Done, quickRun+" --rounds 1 -o run.jsonl")
	expect(t, cli.Done, "report run.jsonl -o out.csv")
	before, _ := os.ReadFile("run.jsonl")
	_, stderr := expect(t, cli.BadInput, quickRun+" -o run.jsonl")
	contains(t, stderr, "--force")
	_, stderr = expect(t, cli.BadInput, "report run.jsonl -o run.jsonl")
	contains(t, stderr, "would destroy it")
	expect(t, cli.BadInput, "report run.jsonl missing.jsonl -o out.csv")
	after, _ := os.ReadFile("run.jsonl")
	table, _ := os.ReadFile("out.csv")
	if left, _ := os.ReadDir("."); string(after) != string(before) || strings.Count(string(table), "\n") != 2 || len(left) != 2 {
		t.Errorf("files changed: %v\n%s", left, table)
	}
	expect(t, cli.Done, quickRun+" --rounds 2 -o run.jsonl --force")
	if finishedTrials("run.jsonl") != 2 {
		t.Error("--force did not overwrite")
	}
}

func TestNothingToMeasureIsStatusThree(t *testing.T) {
	workspace(t)
	stdout, _ := expect(t, cli.NotMeasured, "run --pages 512G -o run.jsonl")
	contains(t, stdout, "Nothing could be measured", "this host has no 512G pages")
}

func TestReportsOnTheReleasedFormats(t *testing.T) {
	for _, format := range []string{"text", "markdown", "html", "json", "csv"} {
		for version := 1; version <= results.Version; version++ {
			stdout, _ := expect(t, cli.Done,
				fmt.Sprintf("report ../../results/testdata/version-%d.jsonl --format %s", version, format))
			contains(t, stdout, "thp:2M", "chase")
		}
	}
}

func TestPlotsInEachFormat(t *testing.T) {
	dir := t.TempDir()
	for format, start := range map[string]string{"svg": "<?xml", "png": "\x89PNG", "pdf": "%PDF"} {
		expect(t, cli.Done, "report ../../results/testdata/version-1.jsonl --plot-format "+format+" --plots", dir)
		picture, err := os.ReadFile(filepath.Join(dir, "mmap-4M-ratios."+format))
		if err != nil || !strings.HasPrefix(string(picture), start) {
			t.Errorf("%s: %.20q, %v", format, picture, err)
		}
	}
}

func TestAClosedPipeIsQuiet(t *testing.T) {
	reader, writer, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	reader.Close()
	defer writer.Close()
	var stderr strings.Builder
	status := pagebench(t.Context(), []string{"report", "../../results/testdata/version-1.jsonl"}, writer, &stderr)
	if status != cli.Done || stderr.Len() > 0 {
		t.Errorf("status %d: %s", status, &stderr)
	}
}

//go:build gc && (linux || solaris)

package main

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/pagebench/pagebench/cmd/pagebench/internal/cli"
	"github.com/pagebench/pagebench/internal/inspect/inspected"
	"github.com/pagebench/pagebench/results"
)

func inspectedJSON(t *testing.T, line string) (found inspected.Inspection) {
	t.Helper()
	stdout, _ := expect(t, cli.Done, "inspect --format json "+line)
	if err := json.Unmarshal([]byte(stdout), &found); err != nil {
		t.Fatal(err)
	}
	return found
}

func TestInspectFindsEachMappingOfALiveProcess(t *testing.T) {
	large := largePages(t)
	t.Setenv("PAGEBENCH_PAGES", string(large))
	pid := startSpecimen(t, "mappings")
	bySize := map[results.Size]inspected.Mapping{}
	found := inspectedJSON(t, fmt.Sprint(pid))
	for _, mapping := range found.Mappings {
		bySize[mapping.Bytes] = mapping
	}
	advised := bySize[specimenAdvised]
	if advised.PID != pid || advised.LargeBytes != specimenAdvised || advised.Cause != nil ||
		found.Large[large] < specimenAdvised {
		t.Errorf("the advised mapping: %+v", advised)
	}
	sparse := bySize[specimenSparse]
	written := results.Size(os.Getpagesize()) * (specimenSparse / large.Size())
	if sparse.ResidentBytes != written || sparse.LargeBytes != 0 || sparse.Cause == nil {
		t.Fatalf("the sparse mapping: %+v", sparse)
	}
	stdout, _ := expect(t, cli.Done, fmt.Sprint("inspect ", pid))
	contains(t, stdout, "Large pages", string(large), "program text")
	if lines := strings.Count(stdout, "\n"); lines > 30 {
		t.Errorf("%d lines:\n%s", lines, stdout)
	}
	if !thisHost(t).IsLinux() {
		return // xmap shows neither advice nor density.
	}
	if *sparse.Cause != results.AdvisedAgainst || *sparse.ExtraBytes != specimenSparse-written {
		t.Errorf("the sparse mapping: %s, %s", *sparse.Cause, sparse.ExtraBytes)
	}
	contains(t, stdout, "sparsely used")
}

func TestAWatchEndsWithItsTimeOrItsProcess(t *testing.T) {
	pid := startSpecimen(t, "daemon")
	history := inspectedJSON(t, fmt.Sprint("--watch 300ms ", pid)).History
	if len(history) < 2 || history[len(history)-1].Seconds < 0.3 || history[0].ResidentBytes == 0 {
		t.Errorf("history = %+v", history)
	}
	stdout, _ := expect(t, cli.Done, fmt.Sprint("inspect --watch 200ms --format html ", pid))
	contains(t, stdout, "<svg", "Resident memory over time", "the share on large pages")

	time.AfterFunc(2*time.Second, func() { _ = syscall.Kill(pid, syscall.SIGKILL) })
	stdout, _ = expect(t, cli.Done, fmt.Sprint("inspect --watch 30s ", pid))
	contains(t, stdout, "The watch ended early")
}

func TestInspectSaysWhyItCannot(t *testing.T) {
	workspace(t)
	zombie := exec.Command("true")
	if err := zombie.Start(); err != nil {
		t.Fatal(err)
	}
	defer zombie.Wait() //nolint:errcheck // It only reaps.
	ended := strconv.Itoa(zombie.Process.Pid)
	eventually(t, "it has ended", func() bool { return hasEnded(ended) })
	if err := os.WriteFile("paste", []byte("HugePages_Total: 1\n"), 0o644); err != nil {
		t.Fatal(err)
	}
	for line, want := range map[string]string{
		"":                 "name a process",
		"2147483647":       "there is no process",
		ended:              "has ended",
		"1 2":              "name one process only",
		"postgres":         "pgrep NAME",
		".":                "name the folder that holds the copies",
		"paste --watch 1s": "needs a live process",
		"paste -o paste":   "would destroy it",
	} {
		_, stderr := expect(t, cli.BadInput, "inspect "+line)
		contains(t, stderr, want)
	}
}

//go:build gc

package main

import (
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/pagebench/pagebench/cmd/pagebench/internal/cli"
	"github.com/pagebench/pagebench/results"
)

const asSubject = "PAGEBENCH_TEST_SUBJECT"

// As a subject, the test binary fills memory that it advises as PAGEBENCH_PAGES says, and prints a
// scripted score. From the run whose number it is given, it ignores the variable.
func init() {
	if os.Getenv(asSubject) == "" || len(os.Args) < 2 || os.Args[1] != "subject" {
		return
	}
	memory, _ := unix.Mmap(-1, 0, 64<<20, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_ANON|unix.MAP_PRIVATE)
	score, advice := 100, unix.MADV_NOHUGEPAGE
	if strings.HasPrefix(os.Getenv("PAGEBENCH_PAGES"), "thp") {
		runs, _ := os.ReadFile("runs")
		_ = os.WriteFile("runs", append(runs, '.'), 0o644)
		if !strings.Contains(os.Getenv(asSubject), fmt.Sprintf("-%d-", len(runs))) {
			advice = unix.MADV_HUGEPAGE
		}
		score = 200
	}
	_ = unix.Madvise(memory, advice)
	for i := 0; i < len(memory); i += os.Getpagesize() {
		memory[i] = 1
	}
	time.Sleep(100 * time.Millisecond) // Long enough for a watcher that shares a busy processor.
	fmt.Println("rate 1\nrate", score)
	os.Exit(0)
}

// subject runs the test binary, as a short-lived grandchild, under the base size and THP.
func subject(t *testing.T, lapses string) (stdout string, pages results.Pages) {
	t.Helper()
	workspace(t)
	pages, _ = usableTHP(t)
	if pages.Size() > 8*results.MiB {
		t.Skip("the subject is too small for", pages)
	}
	self, _ := os.Executable()
	t.Setenv(asSubject, lapses)
	stdout, _ = expect(t, cli.Done,
		fmt.Sprintf("exec --pages %s,%s --rounds 7 -o run.jsonl --higher-is-better --metric", basePages, pages),
		`rate (\d+)`, "--", "sh", "-c", `"$0" subject; true`, self)
	return stdout, pages
}

func TestExecJudgesByTheMetricAndDropsARoundThatLapsed(t *testing.T) {
	t.Setenv("GLIBC_TUNABLES", "glibc.malloc.perturb=0")
	t.Setenv("PRIVATE", "hunter2")
	stdout, pages := subject(t, "-3-")
	contains(t, stdout, fmt.Sprintf("(%s): the metric is 2.0 times higher than on %s.", pages, basePages), "peak memory",
		"did not keep its pages in 1 round", "It works only sometimes: the policy took effect in 9 of 10 launches",
		"it acts on PAGEBENCH_PAGES",
		fmt.Sprintf(`PAGEBENCH_PAGES=%s sh -c '"$0" subject; true'`, pages))
	stdout, _ = expect(t, cli.Done, "report run.jsonl --format json")
	contains(t, stdout, `"region": "program"`, `"workload": "wall"`, `"ratio": 0.5,`)
	file, _ := os.ReadFile("run.jsonl")
	if strings.Contains(string(file), "hunter2") || strings.Contains(string(file), "perturb") {
		t.Error("the user's environment is in the run file")
	}
}

func TestAPolicyThatFailsEitherProofGetsNoVerdict(t *testing.T) {
	for lapses, want := range map[string]string{"-0-": "did not take effect", "-8-": "had lapsed by the end"} {
		stdout, _ := subject(t, lapses)
		contains(t, stdout, "Unsettled: no large page could be measured", want, "the Go runtime marked it MADV_NOHUGEPAGE")
		stdout, _ = expect(t, cli.Done, "report run.jsonl --format json")
		contains(t, stdout, `"comparisons": []`)
	}
}

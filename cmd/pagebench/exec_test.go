//go:build gc && (linux || solaris)

package main

import (
	"fmt"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/pagebench/pagebench/cmd/pagebench/internal/cli"
	"github.com/pagebench/pagebench/results"
)

func TestExecPassesWordsAndEnvironmentAsTheyAre(t *testing.T) {
	workspace(t)
	t.Setenv("MALLOC_CONF", "narenas:1")
	const word = "a b $(c) '\xff"
	expect(t, cli.Done, "exec --pages default --rounds 1 --warmup 2 -o run.jsonl --prepare", "echo p >>log", "--cleanup",
		"echo c >>log", "--",
		"sh", "-c", `echo "$1|$PAGEBENCH_PAGES|$MALLOC_CONF|$GOGC$PAGEBENCH_CHILD" >>log; sleep 0.1`, "sh", word)
	log, _ := os.ReadFile("log")
	if string(log) != strings.Repeat("p\n"+word+"|default|narenas:1|"+os.Getenv("GOGC")+"\nc\n", 5) {
		t.Errorf("log = %q", log)
	}
}

func TestAFailingProgramStopsTheRun(t *testing.T) {
	for want, arguments := range map[string][]string{
		"status 7 (if that is no failure, add --ok-status 0,7); its last output was: so sorry": {"--", "sh", "-c",
			"echo so sorry >&2; exit 7"},
		"add --ok-status 0,1,3); it printed nothing":         {"--ok-status", "0,1", "--", "sh", "-c", "sleep 1; exit 3"},
		"ended with the signal: " + syscall.SIGUSR1.String(): {"--", "sh", "-c", "kill -USR1 $$"},
		"--prepare failed with exit status 1":                {"--prepare", "false", "--", "true"},
		"was stopped after 200ms":                            {"--timeout", "200ms", "--", "sleep", "60"},
		"no line of the command's output matches":            {"--metric", "x", "--", "true"},
		`just such a number; it matched "1,5"`:               {"--metric", "[0-9,]+", "--", "echo", "1,5"},
	} {
		workspace(t)
		_, stderr := expect(t, cli.NotMeasured, "exec --pages default -o run.jsonl", arguments...)
		contains(t, stderr, want)
	}
	_, stderr := expect(t, cli.BadInput, "exec --", "sleep 1")
	contains(t, stderr, "without a shell")
}

func TestNothingOfAProgramOutlivesTheRun(t *testing.T) {
	for _, ending := range []syscall.Signal{0, syscall.SIGINT, syscall.SIGKILL} {
		workspace(t)
		script := "#!/bin/sh\n" + specimen(t, "daemon") + " >>pids\n"
		if ending != 0 {
			script += "sleep 600\n"
		}
		if err := os.WriteFile("daemon", []byte(script), 0o755); err != nil {
			t.Fatal(err)
		}
		running := background(t, "exec --pages default --rounds 1 -o run.jsonl -- ./daemon")
		pids := func() []string { content, _ := os.ReadFile("pids"); return strings.Fields(string(content)) }
		eventually(t, "the daemon runs", func() bool { return len(pids()) > 0 })
		_ = running.Process.Signal(ending)
		_ = running.Wait()
		for _, pid := range pids() {
			eventually(t, "the daemon is gone", func() bool { return hasEnded(pid) })
		}
	}
}

// largePages is the size that a program is asked to use: the largest THP, or elsewhere the largest size up to 4M.
func largePages(t *testing.T) (large results.Pages) {
	t.Helper()
	host := thisHost(t)
	for _, size := range host.PageSizes[1:] {
		suits := size.Pages == results.THP.Pages(host.THPBytes) || !host.IsLinux()
		if suits && size.Usable && size.Bytes <= 4*results.MiB {
			large = size.Pages
		}
	}
	if large == "" {
		t.Skip("this host has no large pages that suit the specimen")
	}
	return large
}

// The client is small and quick. All the memory and the time are the server's, which has left its parent and its
// process group, and which ends during --cleanup.
func TestExecJudgesAServerThatPrepareStarted(t *testing.T) {
	workspace(t)
	pages := largePages(t)
	expect(t, cli.Done, fmt.Sprintf("exec --pages %s --rounds 1 -o run.jsonl", pages),
		"--prepare", specimen(t, "server")+" >pid", "--cleanup", `kill "$(cat pid)"`, "--", "sleep", "0.3")
	run := mustRead(t, "run.jsonl")
	if len(run.Trials) != 3 {
		t.Fatalf("want two proofs and a round: %+v", run.Trials)
	}
	for _, proof := range []results.Trial{run.Trials[0], run.Trials[2]} {
		if proof.Backing.Mix[pages] < specimenHeap*3/4 || len(proof.Skipped) > 0 {
			t.Errorf("the proof %s: %+v, %+v", proof.Proof, proof.Backing, proof.Skipped)
		}
	}
	values := map[results.Workload]float64{}
	for _, sample := range run.Trials[1].Samples {
		values[sample.Workload] = sample.Value
	}
	// These are what the programs were told to take, and so lower bounds on any machine. A count of ticks may be two short.
	if values[results.Wall] < 0.3 || values[results.CPU] < (specimenWork-20*time.Millisecond).Seconds() {
		t.Errorf("the round: %v", values)
	}
	if _, counted := values[results.Faults]; counted != run.Host.IsLinux() {
		t.Errorf("only Linux counts faults: %v", values)
	}
}

func TestAutoIsNoPolicyForAProgram(t *testing.T) {
	workspace(t)
	stdout, _ := expect(t, cli.NotMeasured, "exec --pages auto -o run.jsonl -- true")
	contains(t, stdout, "auto chooses by the heap's present extent")
}

func TestEveryRunGetsTheInputAndMayEndWithAnAcceptedStatus(t *testing.T) {
	workspace(t)
	if err := os.WriteFile("lines", []byte("b\na\n"), 0o644); err != nil {
		t.Fatal(err)
	}
	expect(t, cli.Done, "exec --pages default --rounds 2 -o run.jsonl --input lines --ok-status 0,1 -- sh -c",
		"sort >>log; sleep 0.1; exit 1")
	if log, _ := os.ReadFile("log"); string(log) != strings.Repeat("a\nb\n", 4) {
		t.Errorf("log = %q", log)
	}

	usual := os.Stdin
	defer func() { os.Stdin = usual }()
	os.Stdin, _ = os.Open("lines")
	_, stderr := expect(t, cli.Done, "exec --pages default --rounds 1 -o other.jsonl -- true")
	contains(t, stderr, "the program gets none of it", "--input FILE")
}

func TestVariantsAndFurtherMetricsAreRecorded(t *testing.T) {
	workspace(t)
	expect(t, cli.Done, "exec --pages default --rounds 2 -o run.jsonl --metric cost=(.*); --metric tail=(?P<p99>.*) --variant",
		"tuned:COST=5 NOTE='a b'", "--", "sh", "-c", `sleep 0.1; echo "cost=${COST:-10}; tail=${#NOTE}"`)
	stdout, _ := expect(t, cli.Done, "report run.jsonl --format csv")
	for _, row := range []string{",metric,time,0,10,cost,", ",metric,time,0,5,cost,", ",metric,2,0,0,figure,",
		",metric,2,0,3,figure,"} {
		if strings.Count(stdout, row) != 2 {
			t.Errorf("%s is not there twice:\n%s", row, stdout)
		}
	}
	contains(t, stdout, ",program,default,", ",tuned,true")
	stdout, _ = expect(t, cli.Done, "report run.jsonl --format json")
	contains(t, stdout, `"pages": "default", "region_bytes": 0, "variant": "tuned"`)
}

func TestAProgramThatFailsUnderOneArmLeavesTheOthers(t *testing.T) {
	workspace(t)
	_, stderr := expect(t, cli.Done, "exec --pages default --rounds 2 -o run.jsonl --variant bad:FAIL=9 -- sh -c",
		`sleep 0.1; printf "se%s\n" cret; exit ${FAIL:-0}`)
	contains(t, stderr, "under default+bad, the command failed with exit status 9", "secret")
	run := mustRead(t, "run.jsonl")
	file, _ := os.ReadFile("run.jsonl")
	if !run.Complete() || len(run.Refuted()) != 1 || len(run.Trials) != 5 || strings.Contains(string(file), "secret") {
		t.Errorf("the run file is:\n%s", file)
	}
}

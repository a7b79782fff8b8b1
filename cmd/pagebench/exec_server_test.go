//go:build gc && (linux || solaris)

package main

import (
	"os"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/pagebench/pagebench/cmd/pagebench/internal/cli"
	"github.com/pagebench/pagebench/internal/sys"
)

// politeServer logs its start and its SIGTERM, and is ready once the file up exists.
const politeServer = `trap 'echo term >>log; rm up; exit' TERM; echo "server $PAGEBENCH_PAGES" >>log; : >up; sleep 600 & wait`

func TestOnlyTheServerGetsThePolicyAndItEndsInItsOwnTime(t *testing.T) {
	workspace(t)
	stdout, _ := expect(t, cli.Done, "exec --pages default --rounds 2 --warmup 1 --windows 2 -o run.jsonl --server", politeServer,
		"--ready", "test -f up", "--", "sh", "-c", `echo "load$PAGEBENCH_PAGES" >>log; sleep 0.1`)
	const start = "server default\nload\n"
	if log, _ := os.ReadFile("log"); string(log) != start+"term\n"+strings.Repeat(start+"load\nload\nterm\n", 2) {
		t.Errorf("log = %q", log)
	}
	samples, _ := os.ReadFile("run.jsonl")
	contains(t, string(samples), `"workload":"cpu"`, `"workload":"startup"`)
	if !thisHost(t).Emulated { // An emulator's times are not shown.
		contains(t, stdout, "server's processor time", "start-up time")
	}
	if thisHost(t).IsLinux() {
		contains(t, stdout, "Check that the load reaches this server")
	}
}

func TestAServerThatFailsIsReportedWithItsLastOutput(t *testing.T) {
	for want, arguments := range map[string][]string{
		"the server failed with exit status 4 before it was ready; its last output was: no port": {
			"--server", "echo no port; exit 4", "--ready", "false", "--", "true"},
		"It must stay in the foreground": {"--server", "true", "--ready", "false", "--", "true"},
		"the server was not ready after 300ms; if it needs longer, raise --timeout; its last output was: loading": {
			"--timeout", "300ms", "--server", "echo loading; sleep 600", "--ready", "false", "--", "true"},
		"the server failed with exit status 5 during the load; its last output was: crash": {
			"--server", "until [ -f busy ]; do sleep 0.1; done; echo crash; exit 5", "--ready", "true", "--", "sh", "-c",
			": >busy; sleep 600"},
		"not ready after 300ms; if it needs longer, raise --timeout; it printed nothing --ready was still running": {
			"--timeout", "300ms", "--server", "sleep 600", "--ready", "sleep 600", "--", "true"},
		"the load failed with exit status 1":  {"--server", "sleep 600", "--ready", "true", "--", "false"},
		"--ready failed with exit status 127": {"--server", "sleep 600", "--ready", "./missing", "--", "true"},
	} {
		workspace(t)
		_, stderr := expect(t, cli.NotMeasured, "exec --pages default -o run.jsonl", arguments...)
		contains(t, stderr, want)
	}
}

func TestNoServerOutlivesTheRun(t *testing.T) {
	for _, ending := range []string{"interrupt", "kill", "kill the helper too"} {
		workspace(t)
		if err := os.WriteFile("server", []byte("#!/bin/sh\nsleep 600 &\necho $$ $! >pids\nwait\n"), 0o755); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile("load", []byte("#!/bin/sh\n: >loaded\nexec sleep 600\n"), 0o755); err != nil {
			t.Fatal(err)
		}
		running := background(t, "exec --pages default --rounds 1 -o run.jsonl --server ./server --ready true -- ./load")
		pids := func() []string { content, _ := os.ReadFile("pids"); return strings.Fields(string(content)) }
		eventually(t, "the server is under load", func() bool {
			_, err := os.Stat("loaded")
			return err == nil && len(pids()) == 2
		})
		tree := sys.Descendants(running.Process.Pid)
		switch ending {
		case "interrupt":
			_ = running.Process.Signal(syscall.SIGINT)
		case "kill":
			_ = running.Process.Kill()
		default:
			_ = running.Process.Signal(syscall.SIGSTOP) // Otherwise it would see the helper die, and end the server itself.
			_ = syscall.Kill(tree[0], syscall.SIGKILL)
			_ = running.Process.Kill()
		}
		_ = running.Wait()
		expect(t, cli.Done, "restore")
		for _, pid := range pids() {
			eventually(t, ending+": the server is gone", func() bool { return hasEnded(pid) })
		}
		for _, pid := range tree {
			eventually(t, ending+": the load is gone", func() bool { return hasEnded(strconv.Itoa(pid)) })
		}
	}
}

func TestADryRunListsTheArmsAndStartsNothing(t *testing.T) {
	workspace(t)
	stdout, _ := expect(t, cli.Done, "exec --dry-run --pages default --rounds 4 --variant new:A=1 --variant-command", "new::>new",
		"--server", ":>old", "--", "true")
	contains(t, stdout, "Starts: at least 11,", "default+new set A=1 run ':>new'")
	if files, _ := os.ReadDir("."); len(files) > 0 {
		t.Errorf("it made %v", files)
	}
}

func TestTextThatAMetricMatchesNeverReachesTheRunFile(t *testing.T) {
	workspace(t)
	_, stderr := expect(t, cli.Done, "exec --pages default --rounds 1 -o run.jsonl --variant bad:A=cret --metric n=(.*) -- sh -c",
		`sleep 0.1; echo "n=${A:+se}${A:-0}"`)
	contains(t, stderr, `it matched "secret"`)
	if file, _ := os.ReadFile("run.jsonl"); strings.Contains(string(file), "secret") {
		t.Errorf("the run file is:\n%s", file)
	}
}

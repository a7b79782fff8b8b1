//go:build gc && (linux || solaris)

package main

import (
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/pagebench/pagebench/cmd/pagebench/internal/cli"
)

// saver is a server that needs a moment to save after SIGTERM.
const saver = `trap 'sleep 0.2; echo saved >>log; exit' TERM; sleep 600 & echo start >>log; : >up; wait`

// stubborn is one that never ends by itself.
const stubborn = `trap '' TERM; echo start >>log; : >up; exec sleep 600`

func saidInBackground() string {
	return contentOf(filepath.Join(os.Getenv(stateDirVariable), "stderr"))
}

func exists(path string) func() bool {
	return func() bool {
		_, err := os.Stat(path)
		return err == nil
	}
}

func TestATimeoutEndsTheLoadAndLetsTheServerSave(t *testing.T) {
	workspace(t)
	_, stderr := expect(t, cli.NotMeasured, "exec --pages default --timeout 3s -o run.jsonl --server", saver,
		"--ready", "test -f up", "--cleanup", "echo cleanup >>log",
		"--", "sh", "-c", `trap 'sleep 0.4; echo load >>log; exit' TERM; sleep 600 & wait`)
	contains(t, stderr, "the load was stopped after 3s; if it needs longer, raise --timeout")
	if log := contentOf("log"); log != "start\nload\nsaved\ncleanup\n" {
		t.Errorf("log = %q", log)
	}
}

func TestAfterASignalTheServerSavesAndCleanupRuns(t *testing.T) {
	logs := map[string]string{"--server": "start\nsaved\ncleanup\n", "--prepare": "start\ncleanup\nsaved\n"}
	for _, signal := range []syscall.Signal{syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGKILL} {
		for flag, want := range logs {
			workspace(t)
			start := saver
			if flag == "--prepare" {
				start = "(" + saver + ") &"
			}
			running := background(t, "exec --pages default -o run.jsonl", flag, start, "--cleanup", "echo cleanup >>log",
				"--", "sh", "-c", ": >loaded; exec sleep 600")
			eventually(t, "the server is under load", func() bool { return exists("up")() && exists("loaded")() })
			_ = running.Process.Signal(signal)
			_ = running.Wait()
			if signal == syscall.SIGKILL { // The supervisor finishes alone.
				eventually(t, "all has ended", func() bool { return len(contentOf("log")) == len(want) })
			} else if status := running.ProcessState.ExitCode(); status != int(cli.Interrupted) {
				t.Errorf("%s: status %d", signal, status)
			}
			if log := contentOf("log"); log != want {
				t.Errorf("%s, %s: log = %q", signal, flag, log)
			}
		}
	}
}

func TestASecondInterruptKillsAndSaysSo(t *testing.T) {
	workspace(t)
	running := background(t, "exec --pages default -o run.jsonl --server", stubborn, "--", "sleep", "600")
	eventually(t, "the server runs", exists("up"))
	_ = running.Process.Signal(syscall.SIGINT)
	time.Sleep(10 * time.Millisecond)
	_ = running.Process.Signal(syscall.SIGINT) // timeout passes a signal on twice, and that must not hurry it.
	eventually(t, "it says what it waits for", func() bool { return strings.Contains(saidInBackground(), "waiting up to 1m0s") })
	_ = running.Process.Signal(syscall.SIGINT)
	_ = running.Wait()
	contains(t, saidInBackground(), "killed sleep (", "may need recovery")
	contains(t, mustRead(t, "run.jsonl").End.Stopped, "killed sleep (")
	if status := running.ProcessState.ExitCode(); status != int(cli.Interrupted) {
		t.Errorf("status %d", status)
	}
	stdout, _ := expect(t, cli.Done, "restore")
	contains(t, stdout, "Nothing to restore")
}

func TestAServerThatWasKilledIsNotStartedAgain(t *testing.T) {
	workspace(t)
	_, stderr := expect(t, cli.NotMeasured, "exec --pages default --rounds 2 -o run.jsonl --ready true --server", "sleep 600",
		"--variant-command", "killed:echo start >>log; kill -KILL $$", "--", "sleep", "0.3")
	contains(t, stderr, "the server ended with the signal: killed")
	if trials := mustRead(t, "run.jsonl").Trials; len(trials) != 1 || contentOf("log") != "start\n" {
		t.Errorf("%d trials, and the log is %q", len(trials), contentOf("log"))
	}
}

func TestADamagedEntryOfTheJournalBlocksNoOther(t *testing.T) {
	workspace(t)
	state := os.Getenv(stateDirVariable)
	running := background(t, "exec --pages default -o run.jsonl --prepare", "("+saver+") &", "--", "sh", "-c",
		`until [ -f up ]; do sleep 0.1; done; echo $PPID >supervisor; exec sleep 600`)
	eventually(t, "the command runs", func() bool { return strings.HasSuffix(contentOf("supervisor"), "\n") })
	_ = running.Process.Signal(syscall.SIGSTOP) // Otherwise it would see its supervisor die, and end the rest itself.
	supervisor, _ := strconv.Atoi(strings.TrimSpace(contentOf("supervisor")))
	_ = syscall.Kill(supervisor, syscall.SIGKILL)
	_ = running.Process.Kill()
	_ = running.Wait()
	writeFile(t, filepath.Join(state, "journal-processes-1.json"), `{"boot":`)
	stdout, stderr := expect(t, cli.NotMeasured, "restore")
	contains(t, stdout, "ended what was left running")
	contains(t, stderr, "cannot read the journal", "journal-processes-1.json")
	contains(t, contentOf("log"), "saved")
}

func TestAProgramIsTheOOMKillersFirstChoiceAndItsSupervisorIsNot(t *testing.T) {
	if !thisHost(t).IsLinux() {
		t.Skip("only Linux has an OOM killer")
	}
	workspace(t)
	expect(t, cli.Done, "exec --pages default --rounds 1 -o run.jsonl -- sh -c",
		"sleep 0.2; cat /proc/self/oom_score_adj /proc/$PPID/oom_score_adj >scores")
	if scores := contentOf("scores"); scores != "1000\n"+contentOf("/proc/self/oom_score_adj") {
		t.Errorf("the scores are %q", scores)
	}
}

func TestAServerThatIsStillStartingFinishesThatFirst(t *testing.T) {
	workspace(t)
	_, stderr := expect(t, cli.NotMeasured, "exec --pages default --timeout 100ms -o run.jsonl --ready false --server",
		"sleep 0.5; "+saver, "--", "true")
	contains(t, stderr, "was not ready after 100ms")
	contains(t, contentOf("log"), "start saved")
}

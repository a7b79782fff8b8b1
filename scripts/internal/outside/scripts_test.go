//go:build integration && linux

package outside

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

func TestScriptsFailWhenAPackageCannotBeInstalled(t *testing.T) {
	stubs := t.TempDir()
	for name, body := range map[string]string{"dpkg-query": "exit 1", "apt-get": `[ "$2" = update ]`, "id": "echo 0"} {
		check(t, os.WriteFile(filepath.Join(stubs, name), []byte("#!/bin/sh\n"+body+"\n"), 0o755))
	}
	t.Setenv("PATH", stubs+":"+os.Getenv("PATH"))
	t.Setenv("PAGEBENCH_CACHE", stubs) // The real cache has the lock of a real install.
	for _, part := range []string{"ssh", "postgres", "manual", "browser", "shells"} {
		contains(t, finish(t, exec.Command(filepath.Join(repo, "scripts/integration"), part), 2), "cannot install")
	}
}

func TestScriptsFailWhenAPatternMatchesNoTest(t *testing.T) {
	t.Setenv("ONLY", "NoSuchName")
	contains(t, finish(t, exec.Command(filepath.Join(repo, "scripts/integration"), "scripts"), 2), "no test ran")
}

func TestScriptsSumUpWhatFailedWasSkippedOrNeverRan(t *testing.T) {
	const steps = `set -euo pipefail
		. "$1/scripts/common.sh"
		. "$1/scripts/steps.sh"
		fails_halfway() { echo no such package; false; true; }
		fails_a_test() { printf '=== RUN   TestC\n    c_test.go:9: 3 for 4\n--- FAIL: TestC (0.00s)\n'; seq 30; false; }
		skips() { printf '=== RUN   TestA\n    a_test.go:7: no THP here\n--- SKIP: TestA (0.00s)\n--- PASS: TestB (0.00s)\n'; }
		plan_steps "$2" $3
		run_step good skips
		run_step bad fails_halfway
		run_step tests fails_a_test
		summarise_steps "$2"`
	summary := func(planned string, wantStatus int) string {
		output := finish(t, exec.Command("bash", "-c", steps, "steps", repo, t.TempDir(), planned), wantStatus)
		_, table, _ := strings.Cut(output, "outcome")
		return table
	}
	contains(t, summary("good", 0), "good passed", "good: TestA: no THP here")
	contains(t, summary("good bad", 1), "bad FAILED", "bad: no such package", "tests: TestC c_test.go:9: 3 for 4")
	contains(t, summary("good forgotten", 1), "forgotten NOT RUN")
}

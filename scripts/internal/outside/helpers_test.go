//go:build integration && linux

// Package outside holds the tests that use the built command together with other programs.
// scripts/integration builds it, installs them, and says where the builds are in PAGEBENCH_BINARIES.
package outside

import (
	"bufio"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/pagebench/pagebench/results"
)

var (
	binaries = os.Getenv("PAGEBENCH_BINARIES")
	program  = filepath.Join(binaries, "pagebench-linux-"+runtime.GOARCH)
	repo     = must(filepath.Abs("../../.."))
)

func must[Value any](value Value, err error) Value {
	if err != nil {
		panic(err)
	}
	return value
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func pagebench(line string, more ...string) *exec.Cmd {
	return exec.Command(program, append(strings.Fields(line), more...)...)
}

// finish returns all that the command printed, if its status is the wanted one.
func finish(t *testing.T, command *exec.Cmd, wantStatus int) string {
	t.Helper()
	output, err := command.CombinedOutput()
	if command.ProcessState.ExitCode() != wantStatus {
		t.Fatalf("%v: %v, want status %d\n%s", command.Args, err, wantStatus, output)
	}
	return string(output)
}

func contains(t *testing.T, text string, wanted ...string) {
	t.Helper()
	for _, want := range wanted {
		if !strings.Contains(strings.Join(strings.Fields(text), " "), want) {
			t.Errorf("%q is missing from:\n%.4000s", want, text)
		}
	}
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(2 * time.Minute); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("gave up waiting until", what)
		}
	}
}

func runsMatching(pattern string) (runs []*results.Run) {
	for _, path := range must(filepath.Glob(pattern)) {
		if run, err := results.ReadFile(path); err == nil {
			runs = append(runs, run)
		}
	}
	return runs
}

// held starts a program that prints "ready" as its first line and then waits for the end of its input.
func held(t *testing.T, command *exec.Cmd) (pid int, stop func()) {
	t.Helper()
	input := must(command.StdinPipe())
	output := must(command.StdoutPipe())
	command.Stderr = command.Stdout
	check(t, command.Start())
	stop = func() {
		_ = input.Close()
		_ = command.Wait() // A second call only gives an error.
	}
	t.Cleanup(stop)
	if line, _ := bufio.NewReader(output).ReadString('\n'); line != "ready\n" {
		_ = command.Process.Kill() // It may be waiting for something that never comes.
		t.Fatalf("%v said %q", command.Args, line)
	}
	return command.Process.Pid, stop
}

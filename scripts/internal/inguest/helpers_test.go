//go:build integration && linux

// Package inguest holds the tests that change kernel settings. scripts/integration runs them inside
// the guests, against the real command.
package inguest

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/pagebench/pagebench/results"
	"github.com/pagebench/pagebench/scripts/internal/setting"
)

const (
	thpDir   = "/sys/kernel/mm/transparent_hugepage/"
	pool2M   = "/sys/kernel/mm/hugepages/hugepages-2048kB/nr_hugepages"
	nobodyID = 65534
)

// isOnHost is for the tests of try, which change no setting.
var isOnHost = slices.Contains(os.Args, "-test.run=^TestTry")

func TestMain(m *testing.M) {
	name, _ := os.Hostname()
	if isInGuest := strings.HasPrefix(name, "guest-") && os.Getppid() == 1; !isInGuest && !isOnHost {
		fmt.Println("these tests change kernel settings; run them through scripts/integration")
		os.Exit(1)
	}
	os.Exit(m.Run())
}

func must[Value any](value Value, err error) Value {
	if err != nil {
		panic(err)
	}
	return value
}

func read(file string) string {
	content, _ := os.ReadFile(file)
	if _, chosen, found := strings.Cut(string(content), "["); found {
		return chosen[:strings.Index(chosen, "]")]
	}
	return strings.TrimSpace(string(content))
}

func write(t *testing.T, file, value string) {
	t.Helper()
	if err := setting.Write(file, value); err != nil {
		t.Fatal(err)
	}
}

// set changes a setting for the length of a test.
func set(t *testing.T, file, value string) {
	t.Helper()
	before := read(file)
	write(t, file, value)
	t.Cleanup(func() { write(t, file, before) })
}

func settings() map[string]string {
	all := map[string]string{}
	for _, pattern := range []string{
		thpDir + "*enabled", thpDir + "*/*enabled", "/sys/kernel/mm/hugepages/*/nr_*",
		"/sys/devices/system/node/*/hugepages/*/nr_hugepages",
	} {
		for _, file := range must(filepath.Glob(pattern)) {
			all[file] = read(file)
		}
	}
	return all
}

// leavesHostAsFound returns a function that reports whether anything differs now.
func leavesHostAsFound(t *testing.T) (changed func() bool) {
	t.Helper()
	before := settings()
	t.Cleanup(func() {
		for file, value := range settings() {
			if value != before[file] {
				t.Errorf("%s was %s and is %s", file, before[file], value)
			}
		}
		if left := must(filepath.Glob("/run/pagebench/*")); len(left) > 0 {
			t.Errorf("left behind: %v", left)
		}
	})
	return func() bool { return !maps.Equal(before, settings()) }
}

func command(line string) *exec.Cmd {
	command := exec.Command("pagebench", strings.Fields(line)...)
	command.Dir = "/tmp"
	command.SysProcAttr = new(syscall.SysProcAttr)
	return command
}

func asNobody(command *exec.Cmd) *exec.Cmd {
	command.SysProcAttr.Credential = &syscall.Credential{Uid: nobodyID, Gid: nobodyID}
	return command
}

func finish(t *testing.T, command *exec.Cmd, wantStatus int) (stdout, stderr string) {
	t.Helper()
	var out, errOut strings.Builder
	command.Stdout = &out
	command.Stderr = &errOut
	err := command.Run()
	if command.ProcessState.ExitCode() != wantStatus {
		t.Fatalf("%v: %v, want status %d\n%.2000s\n%s", command.Args, err, wantStatus, &out, &errOut)
	}
	return out.String(), errOut.String()
}

func oneRound(flags string) *exec.Cmd {
	return command("run --rounds 1 --workloads touch -o - " + flags)
}

func measure(t *testing.T, command *exec.Cmd) *results.Run {
	t.Helper()
	stdout, _ := finish(t, command, 0)
	return must(results.Read(strings.NewReader(stdout), "stdout"))
}

// verified checks that every sample of the arm is on its pages, and returns the evidence.
func verified(t *testing.T, run *results.Run, region results.Region, pages results.Pages) (evidence results.Evidence) {
	t.Helper()
	for _, trial := range run.Trials {
		if trial.Region != region || trial.Pages != pages {
			continue
		}
		for _, sample := range trial.Samples {
			evidence = sample.Evidence
			if sample.Obtained < results.MinObtained {
				t.Errorf("%s on %s, %s: %+v", region, pages, sample.Workload, trial.Backing)
			}
		}
		if trial.Failure != "" || len(trial.Skipped) > 0 {
			t.Errorf("%s on %s: %s %+v", region, pages, trial.Failure, trial.Skipped)
		}
	}
	if evidence == "" {
		t.Errorf("%s on %s has no sample; skipped: %+v", region, pages, run.Plan.Skipped)
	}
	return evidence
}

func skippedFor(t *testing.T, run *results.Run, pages results.Pages, cause string) {
	t.Helper()
	skips := run.Plan.Skipped
	for _, trial := range run.Trials {
		skips = append(skips, trial.Skipped...)
		if trial.Failure != "" {
			t.Errorf("a trial failed: %s", trial.Failure)
		}
	}
	for _, skip := range skips {
		if skip.Pages == pages && strings.Contains(skip.Reason, cause) {
			return
		}
	}
	t.Errorf("%s was not skipped for %q: %+v", pages, cause, skips)
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(2 * time.Minute); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("gave up waiting until", what)
		}
	}
}

// trialProcess returns the /proc folder of a running trial, or "".
func trialProcess() string {
	for _, dir := range must(filepath.Glob("/proc/[0-9]*")) {
		if strings.HasPrefix(read(dir+"/cmdline"), "pagebench-trial") {
			return dir
		}
	}
	return ""
}

// inCgroup makes the command start in a new cgroup with one limit set.
func inCgroup(t *testing.T, command *exec.Cmd, file, limit string) *exec.Cmd {
	t.Helper()
	const root = "/sys/fs/cgroup"
	if err := syscall.Mount("none", root, "cgroup2", 0, ""); err != nil && !errors.Is(err, syscall.EBUSY) {
		t.Fatal(err)
	}
	write(t, root+"/cgroup.subtree_control", "+hugetlb +memory +cpuset")
	dir := must(os.MkdirTemp(root, "test"))
	write(t, filepath.Join(dir, file), limit)
	group := must(os.Open(dir))
	t.Cleanup(func() { group.Close() })
	command.SysProcAttr.UseCgroupFD = true
	command.SysProcAttr.CgroupFD = int(group.Fd())
	return command
}

//go:build integration && linux

package outside

import (
	"bytes"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/pagebench/pagebench/internal/inspect/inspected"
	"github.com/pagebench/pagebench/results"
)

const nobodyID = 65534

// inOpenFolder moves the test to a folder in which an ordinary user can work, and can run pagebench.
func inOpenFolder(t *testing.T) {
	t.Helper()
	dir := must(os.MkdirTemp("/var/tmp", "pagebench-test"))
	t.Cleanup(func() { check(t, os.RemoveAll(dir)) })
	check(t, os.Chmod(dir, 0o777))
	t.Chdir(dir)
	t.Setenv("PAGEBENCH_STATE_DIR", dir)
	check(t, os.WriteFile("pagebench", must(os.ReadFile(program)), 0o755))
	check(t, os.WriteFile("app.data", nil, 0o644))
}

func asOrdinaryUser(words ...string) *exec.Cmd {
	command := exec.Command(words[0], words[1:]...)
	if os.Geteuid() == 0 {
		command.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobodyID, Gid: nobodyID}}
	}
	return command
}

func link(t *testing.T, output, flags string) {
	t.Helper()
	words := append([]string{"-O1", "-o", output, filepath.Join(repo, "scripts/testdata/code.c")}, strings.Fields(flags)...)
	finish(t, exec.Command("gcc", words...), 0)
}

func execText(line string) *exec.Cmd {
	return asOrdinaryUser(strings.Fields("./pagebench exec --text --pages default --force -o run.jsonl " + line)...)
}

// shareOfCode is the part of a file's resident code that an arm had on large pages, in its last proof.
func shareOfCode(t *testing.T, run *results.Run, pages results.Pages, name string) float64 {
	t.Helper()
	proof := proofOf(run, pages, results.ProofAfter)
	for _, file := range proof.Text {
		if filepath.Base(file.Path) == name {
			return float64(file.LargeBytes) / float64(file.ResidentBytes)
		}
	}
	t.Fatalf("%s has no code of %s: %+v", pages, name, proofOf(run, pages, results.ProofBefore))
	return 0
}

func wantCodeLargeInOneArm(t *testing.T, command, name string) {
	t.Helper()
	finish(t, execText("--rounds 1 -- "+command), 0)
	run := must(results.ReadFile("run.jsonl"))
	small := shareOfCode(t, run, results.Default, name)
	large := shareOfCode(t, run, "default+text", name)
	if small != 0 || large < 0.7 {
		t.Errorf("%s has %.2f and %.2f of its code on large pages", name, small, large)
	}
}

func TestTextOfEachKindOfProgramIsLargeInOneArm(t *testing.T) {
	inOpenFolder(t)
	link(t, "libcode.so", "-DLIBRARY -shared -fPIC")
	for flags, name := range map[string]string{
		"-no-pie": "app", "-pie": "app", "-static-pie": "app", "-pie -fuse-ld=lld": "app",
		"-DCALLER -L. -lcode -Wl,-rpath,$ORIGIN": "libcode.so",
	} {
		t.Log(flags)
		link(t, "app", flags)
		content := must(os.ReadFile(name))
		wantCodeLargeInOneArm(t, "./app", name)
		if !bytes.Equal(content, must(os.ReadFile(name))) {
			t.Errorf("%s has changed", name)
		}
	}
}

func TestTextOfACompilerIsFoundBehindItsDriver(t *testing.T) {
	inOpenFolder(t)
	check(t, os.WriteFile("a.cc", []byte("#include <regex>\nint main() {}\n"), 0o644))
	wantCodeLargeInOneArm(t, "g++ -c a.cc -o /dev/null", "cc1plus")
}

func TestTextThatCannotBeCopiedGetsItsCause(t *testing.T) {
	inOpenFolder(t)
	link(t, "app", "")
	check(t, os.Chmod("app", 0o755|os.ModeSetuid))
	check(t, os.WriteFile("script", []byte("#!/bin/sh\nsleep 0.2\n"), 0o755))
	for command, cause := range map[string]string{
		"./app": "app is setuid", "./script": "script is a script", "sleep 0.2": "in which no whole 2M page lies",
	} {
		contains(t, finish(t, execText("--rounds 1 -- "+command), 0), cause)
	}
}

// copiesInSight counts the processes that see a mount of the copies.
func copiesInSight() (count int) {
	for _, path := range must(filepath.Glob("/proc/[0-9]*/mountinfo")) {
		mounts, _ := os.ReadFile(path) // The process may have ended.
		if bytes.Contains(mounts, []byte(must(filepath.Abs("app"))+" ro")) {
			count++
		}
	}
	return count
}

func TestTextLeavesNoCopyAfterAKill(t *testing.T) {
	inOpenFolder(t)
	link(t, "app", "")
	running := execText("--rounds 1000 -- ./app")
	check(t, running.Start())
	eventually(t, "the program runs from a copy", func() bool { return copiesInSight() > 0 })
	if bytes.Contains(must(os.ReadFile("/proc/self/mountinfo")), []byte(must(filepath.Abs("app")))) {
		t.Error("others see the copy")
	}
	check(t, running.Process.Kill())
	_ = running.Wait() // It was killed.
	eventually(t, "the copies are gone", func() bool { return copiesInSight() == 0 })
	wantCodeLargeInOneArm(t, "./app", "app")
}

// inspectCode runs ./app, and returns what inspect says of its code.
func inspectCode(t *testing.T) inspected.MappingGroup {
	t.Helper()
	pid, stop := held(t, exec.Command("./app", "hold"))
	defer stop()
	var inspection inspected.Inspection
	check(t, json.Unmarshal(must(pagebench("inspect --format json", strconv.Itoa(pid)).Output()), &inspection))
	for _, group := range inspection.Groups {
		if group.Kind == results.ProgramText {
			return group
		}
	}
	t.Fatalf("no program text in %+v", inspection.Groups)
	return inspected.MappingGroup{}
}

func TestTextIsLargeAfterTheRemedyOfInspect(t *testing.T) {
	inOpenFolder(t)
	for _, flags := range []string{"-pie", "-no-pie -fuse-ld=lld"} {
		link(t, "app", flags)
		diagnosis := inspectCode(t).Diagnosis
		if diagnosis.Command == "" {
			t.Skip("this filesystem cannot:", diagnosis.Observed)
		}
		if diagnosis.Cause != results.Misaligned {
			t.Errorf("%s: %+v", flags, diagnosis)
		}
		link(t, "app", flags+" "+regexp.MustCompile(`-Wl,[^ .]*`).FindString(diagnosis.Remedy))
		finish(t, exec.Command("sh", "-c", diagnosis.Command), 0)
		if code := inspectCode(t); code.LargeBytes < code.ResidentBytes*7/10 {
			t.Errorf("%s: %+v, %+v", flags, code, code.Diagnosis)
		}
	}
}

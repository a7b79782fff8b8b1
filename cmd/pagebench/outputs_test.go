//go:build gc && (linux || solaris)

package main

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pagebench/pagebench/cmd/pagebench/internal/cli"
)

func writeFile(t *testing.T, path, content string) {
	t.Helper()
	if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, []byte(content), 0o755)); err != nil {
		t.Fatal(err)
	}
}

func contentOf(path string) string {
	content, _ := os.ReadFile(path)
	return string(content)
}

func TestNoCommandWritesOverItsInput(t *testing.T) {
	const (
		benchmarks = "BenchmarkA 1 5 ns/op\n"
		meminfo    = "MemTotal: 1024 kB\nHugePages_Total: 0\n"
	)
	for line, input := range map[string]struct{ path, content string }{
		"compare old.txt old.txt -o OUT":            {"old.txt", benchmarks},
		"compare side side -o OUT":                  {"side/old.txt", benchmarks},
		"inspect meminfo -o OUT":                    {"meminfo", meminfo},
		"exec --force -o OUT --input data -- true":  {"data", "rows"},
		"exec --force -o OUT -- cat data":           {"data", "rows"},
		"exec --force -o OUT --server ./up -- true": {"up", "#!/bin/sh\n"},
		"inspect copy -o OUT":                       {"copy/proc/meminfo", meminfo},
	} {
		workspace(t)
		writeFile(t, input.path, input.content)
		names := []string{input.path, "symbolic"}
		if err := errors.Join(os.Symlink(input.path, "symbolic"), os.Link(input.path, "hard")); err != nil {
			t.Fatal(err)
		}
		if !strings.HasPrefix(input.path, "copy") { // A report replaces only its own name, so the copy would stay whole.
			names = append(names, "hard")
		}
		for _, name := range names {
			_, stderr := expect(t, cli.BadInput, strings.Replace(line, "OUT", name, 1))
			contains(t, stderr, "is an input of this command")
		}
		if contentOf(input.path) != input.content {
			t.Errorf("%s changed its input", line)
		}
	}
}

func TestForceSparesAFileThatTheProgramReachesInAnotherWay(t *testing.T) {
	workspace(t)
	writeFile(t, "my data", "precious")
	for _, words := range [][]string{
		{"--", "sh", "-c", `cat "$PWD/my data"`},
		{"--variant", "v:CONF='my data'", "--", "true"},
	} {
		_, stderr := expect(t, cli.BadInput, "exec --force", append([]string{"-o", "my data"}, words...)...)
		contains(t, stderr, "is an input of this command")
	}
}

func TestAProgramsFilesArePrivateAndHoldNoSecret(t *testing.T) {
	workspace(t)
	writeFile(t, "forced.jsonl", "")
	stdout, _ := expect(t, cli.Done, "exec --pages default --rounds 1 --force -o forced.jsonl --variant a:API_TOKEN=hunter2",
		"--prepare", "true\n: mysql -phunter2", "--", "sh", "-c", "sleep 0.1", "--password=hunter2")
	expect(t, cli.Done, "exec --pages default --rounds 1 --windows 1 --server", "PGPASSWORD=hunter2 sleep 600",
		"--ready", ": redis-cli -a hunter2", "--", "true", "postgres://app:hunter2@db")
	expect(t, cli.Done, "report forced.jsonl -o report.md")
	expect(t, cli.Done, "compare forced.jsonl forced.jsonl -o compare.json")
	files, _ := filepath.Glob("*")
	for _, file := range files {
		info, err := os.Stat(file)
		if err != nil || info.Mode().Perm() != 0o600 || strings.Contains(contentOf(file), "hunter2") {
			t.Errorf("%s has the mode %v, and holds:\n%.3000s", file, info.Mode(), contentOf(file))
		}
	}
	if len(files) != 5 || strings.Contains(stdout, "hunter2") {
		t.Errorf("%v\n%s", files, stdout)
	}
	contains(t, contentOf("forced.jsonl"), "API_TOKEN=MASKED", "--password=MASKED", "mysql -pMASKED")
}

func TestARunFileFromBeforeMaskingIsReportedMaskedAndIsTheSameCommand(t *testing.T) {
	workspace(t)
	const line = "exec --pages default --rounds 1 -o OUT -- sh -c"
	expect(t, cli.Done, strings.Replace(line, "OUT", "first.jsonl", 1), "sleep 0.1", "--password=hunter2")
	expect(t, cli.Done, strings.Replace(line, "OUT", "new.jsonl", 1), "sleep 0.1", "--password=changed")
	writeFile(t, "old.jsonl", strings.ReplaceAll(contentOf("first.jsonl"), "MASKED", "hunter2"))
	for _, format := range []string{"text", "markdown", "html", "json", "csv", "benchfmt"} {
		if stdout, _ := expect(t, cli.Done, "report old.jsonl --format "+format); strings.Contains(stdout, "hunter2") {
			t.Errorf("the %s has the secret", format)
		}
	}
	if stdout, _ := expect(t, cli.Done, "compare old.jsonl new.jsonl --details"); strings.Contains(stdout, "the command") {
		t.Errorf("they are taken for two commands:\n%s", stdout)
	}
}

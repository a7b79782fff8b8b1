//go:build gc && (linux || solaris)

package main

import (
	"bytes"
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/pagebench/pagebench/bench"
	"github.com/pagebench/pagebench/cmd/pagebench/internal/cli"
	"github.com/pagebench/pagebench/internal/contract"
	"github.com/pagebench/pagebench/internal/sys"
	"github.com/pagebench/pagebench/results"
)

const (
	stateDirVariable = "PAGEBENCH_STATE_DIR"
	asCommand        = "PAGEBENCH_TEST_AS_COMMAND"
	misbehaviour     = "PAGEBENCH_TEST_MISBEHAVIOUR"
)

var (
	basePages = string(results.Plain.Pages(results.Size(os.Getpagesize())))
	quickRun  = "run --regions mmap --workloads chase --size 1M --pages " + basePages
	// misbehaviours are what a trial's process can be made to do before its work.
	misbehaviours = map[string]func(){
		"crash once": once(func() { panic("scripted crash") }),
		"hang once":  once(func() { time.Sleep(time.Hour) }),
	}
)

func once(act func()) func() {
	return func() {
		if os.Mkdir(filepath.Join(os.Getenv(stateDirVariable), "done"), 0o755) == nil {
			act()
		}
	}
}

func TestMain(m *testing.M) {
	if act := misbehaviours[os.Getenv(misbehaviour)]; act != nil && os.Args[0] == "pagebench-trial" {
		act()
	}
	bench.Serve()
	contract.Serve()
	if part := os.Getenv(asSpecimen); part != "" {
		playSpecimen(part)
	}
	if os.Getenv(asCommand) != "" {
		main()
	}
	os.Exit(m.Run())
}

// workspace gives a test its own folder and its own lock.
func workspace(t *testing.T) {
	t.Helper()
	t.Setenv(stateDirVariable, t.TempDir())
	t.Chdir(t.TempDir())
}

// expect runs a command line in this process, and returns its output if the status is the wanted one.
func expect(t *testing.T, want cli.Status, line string, more ...string) (stdout, stderr string) {
	t.Helper()
	var out, errOut bytes.Buffer
	if got := pagebench(context.Background(), append(strings.Fields(line), more...), &out, &errOut); got != want {
		t.Fatalf("%s %q: status %d, want %d\n%s%s", line, more, got, want, &out, &errOut)
	}
	return out.String(), errOut.String()
}

// background runs a command line in a process of its own.
// What it says goes to the file stderr in its state folder.
func background(t *testing.T, line string, more ...string) *exec.Cmd {
	t.Helper()
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	command := exec.Command(self, append(strings.Fields(line), more...)...)
	stderr, err := os.Create(filepath.Join(os.Getenv(stateDirVariable), "stderr"))
	if err != nil {
		t.Fatal(err)
	}
	defer stderr.Close()
	command.Stderr = stderr
	command.Env = append(os.Environ(), asCommand+"=1")
	if err := command.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		_ = command.Process.Kill() // Most tests have ended it already.
		_ = command.Wait()
	})
	return command
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("gave up waiting until", what)
		}
	}
}

func mustRead(t *testing.T, path string) *results.Run {
	t.Helper()
	run, err := results.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return run
}

func thisHost(t *testing.T) results.Host {
	t.Helper()
	host, err := sys.Host()
	if err != nil {
		t.Fatal(err)
	}
	return host
}

func contains(t *testing.T, text string, wanted ...string) {
	t.Helper()
	unwrapped := strings.Join(strings.Fields(text), " ")
	for _, want := range wanted {
		if !strings.Contains(unwrapped, want) {
			t.Errorf("%q is missing from:\n%.3000s", want, text)
		}
	}
}

func TestBadUsageNamesTheCauseAndWritesNothing(t *testing.T) {
	workspace(t)
	for line, want := range map[string]string{
		"":                                 "Usage: pagebench COMMAND",
		"rnu":                              "did you mean run?",
		"run --round 3":                    "did you mean --rounds?",
		"run -size 3M":                     "did you mean --size?",
		"run --workloads chse":             "did you mean chase?",
		"run --regions code":               "choose from heap, stack",
		"run --pages dafault":              "did you mean default?",
		"run --pages 3M":                   `--pages: "3M" is not a page size`,
		"run --pages 4K, 2M":               "has an empty name",
		"run --rounds 0":                   "from 1 to 10000",
		"run --size 0":                     "more than 0",
		"run --size 64M,":                  "has an empty name",
		"run --size 1,5G":                  "1 bytes is less than two base pages",
		"run --time-limit 1m --rounds 6":   "goes without rounds and a budget",
		"run --size 900T":                  "choose a smaller size",
		"run --regions file --dir nowhere": "--dir: cannot map a new file",
		"run -o nowhere/x.jsonl":           "cannot write nowhere/x.jsonl",
		"run now":                          `unexpected argument "now"`,
		"run -o x.html":                    "call it *.jsonl",
		"run -o absent/":                   "there is no folder absent/",
		"report x.jsonl -o x.pdf":          "--plots DIR",
		"plan":                             "say what to plan for",
		"plan --shared 8Gx0":               "write it like 8G or 128Mx40",
		"plan --shared 8G --pid 1":         "goes without --shared",
		"plan --pid 1 --emit systemd --format json":                "goes without --format",
		"plan --pid 2147483647":                                    "there is no process",
		"plan --shared 8G --emit sysctrl":                          "did you mean sysctl?",
		"exec":                                                     "name the program after --",
		"exec --metric ( -- true":                                  "--metric: error parsing regexp",
		"exec --variant A=1 -- true":                               "has no name",
		"exec --variant a:B -- true":                               "is not VAR=VALUE",
		"exec --variant collapse:B=1 -- true":                      "the name collapse is taken",
		"exec --variant-command a:x --variant-command a:y -- true": "a has a command already",
		"exec --variant-host a:enabled=always -- true":             "--tune-host: it must be given",
		"try -- true":                                              "name the process by its number",
		"try 5":                                                    "name the load after --",
		"try redis -- true":                                        "is no process's number",
		"try 5 6 -- true":                                          "name one process",
		"exec --ready true -- true":                                "--ready goes with --server",
		"exec --limit memory -- true":                              "is not FIGURE=PERCENT",
		"exec --limit p99=5% -- true":                              `there is no figure "p99"; choose from memory`,
		"exec --limit memory=5% --limit memory=6% -- true":         "memory has two limits",
		"exec --ok-status 256 -- true":                             "from 0 to 255",
		"exec --input . -- true":                                   "is no regular file",
		"exec --input absent -- true":                              "no such file",
		"run --host=-oProxyCommand=x":                              "is not a destination",
		"run --host a --ssh 'ssh":                                  "lacks a closing '",
		"report":                                                   "name a run file",
		"report nothing.jsonl":                                     "no such file",
		"report . --format htm":                                    "did you mean html?",
		"report . -o r.html":                                       "has no *.jsonl file",
	} {
		_, stderr := expect(t, cli.BadInput, line)
		contains(t, stderr, want)
	}
	if left, _ := os.ReadDir("."); len(left) > 0 {
		t.Errorf("left behind: %v", left)
	}
}

func TestEveryCommandHasHelpWithExamplesThatParse(t *testing.T) {
	for _, command := range commands() {
		stdout, _ := expect(t, cli.Done, command.Name+" --help")
		contains(t, stdout, "Examples:", "pagebench "+command.Name)
		for _, example := range command.Examples {
			_, arguments, _ := strings.Cut(example, "pagebench "+command.Name)
			if flags, _ := command.Flags(); flags.Parse(strings.Fields(arguments)) != nil {
				t.Errorf("the example %q does not parse", example)
			}
		}
	}
}

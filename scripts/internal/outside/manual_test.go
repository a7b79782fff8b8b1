//go:build integration && linux

package outside

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/pagebench/pagebench/results"
)

// An example in an sh block runs anywhere. One in a bash or go block runs only where a test asks for it.
var example = regexp.MustCompile("(?s)```(sh|bash|go)\n(.*?)```")

func examplesOf(page string) [][]string {
	return example.FindAllStringSubmatch(string(must(os.ReadFile(filepath.Join(repo, "docs", page)))), -1)
}

func exampleOf(t *testing.T, page, containing string) string {
	t.Helper()
	for _, block := range examplesOf(page) {
		if strings.Contains(block[2], containing) {
			return block[2]
		}
	}
	t.Fatalf("%s has no example with %q", page, containing)
	return ""
}

// shorten gives the examples' runs the fewest rounds that reach a verdict, and changes nothing else.
// A real regression among such brief runs is no fault of an example.
const shorten = `pagebench() {
	verb=$1; shift
	case "$verb $*" in
	"run "*--rounds*) command pagebench run "$@" --rounds 6 ;;
	"run "* | "exec "*) command pagebench "$verb" --time-limit 1s "$@" ;;
	"compare "*) command pagebench compare "$@" || [ $? = 1 ] ;;
	*) command pagebench "$verb" "$@" ;;
	esac
}
`

// runExamples runs a page's examples in the current folder, one after the other as a reader would.
func runExamples(t *testing.T, page, prelude string) (count int) {
	t.Helper()
	for _, block := range examplesOf(page) {
		if block[1] == "sh" {
			finish(t, exec.Command("sh", "-ec", prelude+block[2]), 0)
			count++
		}
	}
	for _, run := range slices.Concat(runsMatching("*.jsonl"), runsMatching("baseline/*")) {
		if !run.Complete() || !slices.ContainsFunc(run.Trials, func(trial results.Trial) bool { return trial.Round >= 6 }) {
			t.Errorf("an example of %s is too short for a verdict: %+v", page, run.Plan)
		}
	}
	return count
}

func TestManualExamplesRun(t *testing.T) {
	bin := t.TempDir()
	check(t, os.Symlink(program, filepath.Join(bin, "pagebench")))
	t.Setenv("PATH", bin+":"+os.Getenv("PATH"))
	ran := 0
	for _, page := range must(filepath.Glob(filepath.Join(repo, "docs/*.md"))) {
		t.Chdir(t.TempDir())
		ran += runExamples(t, filepath.Base(page), shorten)
	}
	if ran < 10 {
		t.Errorf("only %d examples were found", ran)
	}
}

// The README's examples build the program themselves. Its test command cannot run inside a test, so .ci/run must have it.
func TestManualREADMEWorksInAFreshClone(t *testing.T) {
	const insteadOfTests = `go() { if [ "$1" = test ]; then grep -qF "go $*" .ci/run; else command go "$@"; fi; }
	`
	t.Chdir(t.TempDir())
	finish(t, exec.Command("git", "clone", "-q", "file://"+repo, "."), 0)
	bin := t.TempDir()
	t.Setenv("GOBIN", bin)
	t.Setenv("PATH", bin+":"+os.Getenv("PATH"))
	if ran := runExamples(t, "../README.md", shorten+insteadOfTests); ran < 3 {
		t.Errorf("only %d examples were found", ran)
	}
}

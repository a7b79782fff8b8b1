//go:build integration && linux

package outside

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// An example in an sh block runs anywhere. One in a bash block needs root, a server or another host.
var example = regexp.MustCompile("(?s)```(sh|bash)\n(.*?)```")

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

// shorten makes the examples' runs brief. A real regression among such brief runs is no fault of an example.
const shorten = `pagebench() {
	verb=$1; shift
	case $verb in
	run) "$PROGRAM" run "$@" --size 4M --rounds 2 ;;
	exec) "$PROGRAM" exec --rounds 2 "$@" ;;
	compare) "$PROGRAM" compare "$@" || [ $? = 1 ] ;;
	*) "$PROGRAM" "$verb" "$@" ;;
	esac
}
`

func TestManualExamplesRun(t *testing.T) {
	t.Setenv("PROGRAM", program)
	ran := 0
	for _, page := range must(os.ReadDir(filepath.Join(repo, "docs"))) {
		t.Chdir(t.TempDir())
		for _, block := range examplesOf(page.Name()) {
			if block[1] == "sh" {
				finish(t, exec.Command("sh", "-ec", shorten+block[2]), 0)
				ran++
			}
		}
	}
	if ran < 5 {
		t.Errorf("only %d examples were found", ran)
	}
}

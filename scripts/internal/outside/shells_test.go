//go:build integration && linux

package outside

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// completers have each shell load the file _pagebench, and print a line for each completion of $LINE.
var completers = map[string]string{
	"bash": `. ./_pagebench
		read -ra COMP_WORDS <<<"$LINE"
		_pagebench pagebench "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"
		printf '%s\n' "${COMPREPLY[@]}"`,
	"fish": `source ./_pagebench; complete --do-complete $LINE | cut -f1`,
	// zsh completes only on a terminal. So a second zsh gets the line, a tab, and a Ctrl-X that saves what the line became.
	"zsh": `zmodload zsh/zpty
		zpty shell zsh -f -i
		zpty -w shell 'fpath=($PWD $fpath); autoload compinit; compinit -u -D'
		zpty -w shell 'save() { print -r -- ${${=BUFFER}[-1]} >completed; exit }; zle -N save; bindkey -e; bindkey -r -p ^X'
		zpty -w shell 'bindkey ^X save; print RE""ADY'
		zpty -r shell output '*READY*'
		zpty -w -n shell "$LINE"$'\t\C-x'
		zpty -r shell >/dev/null
		cat completed`,
}

func TestShellsCompleteCommandsFlagsAndValues(t *testing.T) {
	t.Chdir(t.TempDir())
	t.Setenv("HOME", t.TempDir())
	t.Setenv("TERM", "vt100")
	t.Setenv("PATH", must(filepath.Abs("."))+":"+os.Getenv("PATH"))
	check(t, os.Symlink(program, "pagebench"))
	for shell, script := range completers {
		check(t, os.WriteFile("_pagebench", []byte(finish(t, pagebench("completion "+shell), 0)), 0o644))
		for line, want := range map[string]string{
			"pagebench insp":                  "inspect",
			"pagebench run --rou":             "--rounds",
			"pagebench compare --format mark": "markdown",
		} {
			t.Setenv("LINE", line)
			got := strings.Fields(finish(t, exec.Command("timeout", "60", shell, "-c", script), 0))
			if !slices.Equal(got, []string{want}) {
				t.Errorf("%s completes %q with %q, want %q", shell, line, got, want)
			}
		}
	}
}

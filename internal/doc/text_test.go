package doc

import (
	"os/exec"
	"strings"
	"testing"
)

func TestAWrappedCommandMeansTheSameToAShell(t *testing.T) {
	if _, err := exec.LookPath("sh"); err != nil {
		t.Skip("there is no sh")
	}
	command := `printf '[%s]' one 'two  spaces'\''s' "a \" b" c\ d ` + strings.Repeat(`'many words here' `, 4) + "last"
	lines := wrapCommand(command, 30)
	for _, line := range lines {
		if width(line) > 30 {
			t.Errorf("too wide: %s", line)
		}
	}
	want, _ := exec.Command("sh", "-c", command).Output()
	got, err := exec.Command("sh", "-c", strings.Join(lines, "\n")).Output()
	if err != nil || string(got) != string(want) || !strings.Contains(string(got), "[two  spaces's]") {
		t.Errorf("%q gave %s, want %s (%v)", lines, got, want, err)
	}
}

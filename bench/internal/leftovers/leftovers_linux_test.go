package leftovers

import (
	"bufio"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"
)

// orphanOfASavedServer saves a server, lets it start a child only then, and ends it. It returns the child.
func orphanOfASavedServer(t *testing.T, file string) process {
	t.Helper()
	server := exec.Command("sh", "-c", "read -r _; sleep 600 & echo $!")
	server.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	input, _ := server.StdinPipe()
	output, _ := server.StdoutPipe()
	if err := server.Start(); err != nil {
		t.Fatal(err)
	}
	Save(file, []int{server.Process.Pid})
	input.Close()
	var pid int
	if _, err := fmt.Fscan(bufio.NewReader(output), &pid); err != nil {
		t.Fatal(err)
	}
	_ = server.Wait()
	orphans := living([]int{pid})
	t.Cleanup(func() { signal(orphans, syscall.SIGKILL) })
	return orphans[0]
}

func TestAChildThatWasStartedAfterTheListIsEnded(t *testing.T) {
	file := filepath.Join(t.TempDir(), "server.json")
	orphan := orphanOfASavedServer(t, file)
	if done := End(file); len(done) != 1 || orphan.isAlive() {
		t.Errorf("End said %q, and the orphan lives: %t", done, orphan.isAlive())
	}
}

func TestAGroupOfTheSameNumberInAnotherSessionIsLeftAlone(t *testing.T) {
	file := filepath.Join(t.TempDir(), "server.json")
	stranger := orphanOfASavedServer(t, file)
	var saved record
	content, _ := os.ReadFile(file)
	if err := json.Unmarshal(content, &saved); err != nil {
		t.Fatal(err)
	}
	saved.Group.Session++
	content, _ = json.Marshal(saved)
	if err := os.WriteFile(file, content, 0o600); err != nil {
		t.Fatal(err)
	}
	if done := End(file); len(done) != 0 || !stranger.isAlive() {
		t.Errorf("End said %q, and the stranger lives: %t", done, stranger.isAlive())
	}
}

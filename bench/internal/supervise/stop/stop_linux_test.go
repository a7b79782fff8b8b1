package stop

import (
	"bufio"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/pagebench/pagebench/internal/sys"
)

// started returns once the script has printed a line, which is in the result.
func started(t *testing.T, script string) (shell *exec.Cmd, line string) {
	t.Helper()
	shell = exec.Command("sh", "-c", script)
	shell.Dir = t.TempDir()
	shell.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	output, _ := shell.StdoutPipe()
	if err := shell.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		_ = syscall.Kill(-shell.Process.Pid, syscall.SIGKILL)
		_ = shell.Wait()
	})
	line, _ = bufio.NewReader(output).ReadString('\n')
	return shell, strings.TrimSpace(line)
}

func end(stopper Stopper, shell *exec.Cmd) (said []string, killed *KilledError) {
	stopper.Say = func(sentence string) { said = append(said, sentence) }
	_, killed = stopper.EndLeftovers(Record([]int{shell.Process.Pid}), os.Geteuid())
	return said, killed
}

func TestAProcessGetsTimeToSaveAndItsHelperIsLeftAlone(t *testing.T) {
	shell, _ := started(t, `trap 'sh -c "sleep 2.2 && : >saved"; exit' TERM; sleep 600 & echo; wait`)
	said, killed := end(Stopper{Grace: Grace}, shell)
	if _, err := os.Stat(shell.Dir + "/saved"); err != nil || killed != nil {
		t.Errorf("%v, %v", err, killed)
	}
	if len(said) != 1 || !strings.Contains(said[0], fmt.Sprintf("waiting up to 1m0s for sh (%d)", shell.Process.Pid)) {
		t.Errorf("it said %q", said)
	}
}

func TestAProcessThatDoesNotEndIsKilledAndNamed(t *testing.T) {
	hurry := make(chan struct{}, 1)
	hurry <- struct{}{}
	for _, stopper := range []Stopper{{Grace: 50 * time.Millisecond}, {Grace: time.Hour, Hurry: hurry}} {
		shell, _ := started(t, `trap '' TERM; echo; sleep 600`)
		_, killed := end(stopper, shell)
		_, ended := sys.ReadProcessStatus(shell.Process.Pid)
		if killed == nil || !strings.Contains(killed.Error(), fmt.Sprintf("(%d)", shell.Process.Pid)) || ended == nil {
			t.Errorf("%v, %v", killed, ended)
		}
	}
}

func TestAStoppedProcessIsWokenToEnd(t *testing.T) {
	shell, _ := started(t, `trap 'exit' TERM; echo; kill -STOP $$`)
	if _, killed := end(Stopper{Grace: Grace}, shell); killed != nil {
		t.Error(killed)
	}
}

func TestRunuserIsNotMadeToKillItsChild(t *testing.T) {
	if _, err := exec.LookPath("runuser"); err != nil || os.Geteuid() != 0 {
		t.Skip("this needs root and runuser")
	}
	shell, _ := started(t, `exec runuser -u root -- sh -c "trap 'sleep 2.5; : >saved; exit' TERM; sleep 600 & echo; wait"`)
	_, killed := end(Stopper{Grace: Grace}, shell)
	if _, err := os.Stat(shell.Dir + "/saved"); err != nil || killed != nil {
		t.Errorf("%v, %v", err, killed)
	}
}

func TestOnlyTheOrphansOfARecordedGroupAreEnded(t *testing.T) {
	for name, test := range map[string]struct {
		otherSession, otherUser int
		isEnded                 bool
	}{
		"as recorded":                       {isEnded: true},
		"the same group in another session": {otherSession: 1},
		"in another user's journal":         {otherUser: 1},
	} {
		shell, line := started(t, `sleep 600 & echo $!; exec sleep 600`)
		recorded := Record([]int{shell.Process.Pid})
		recorded[0].Session += test.otherSession
		_ = shell.Process.Kill()
		_ = shell.Wait()
		said, _ := Stopper{Grace: Grace}.EndLeftovers(recorded, os.Geteuid()+test.otherUser)
		var orphan int
		_, _ = fmt.Sscan(line, &orphan)
		if _, ended := sys.ReadProcessStatus(orphan); (ended != nil) != test.isEnded || (said != "") != test.isEnded {
			t.Errorf("%s: it ended %q, and the orphan: %v", name, said, ended)
		}
	}
}

func TestASupervisorThatOutlivedItsRunIsWaitedFor(t *testing.T) {
	mark := filepath.Join(t.TempDir(), "cleaned")
	supervisor := exec.Command("sh", "-c", `sleep 0.3; touch "$0"`, mark)
	if err := supervisor.Start(); err != nil {
		t.Fatal(err)
	}
	Stopper{Grace: Grace, Say: func(string) {}}.AwaitSupervisor(Record([]int{supervisor.Process.Pid})[0])
	_, unfinished := os.Stat(mark)
	if err := errors.Join(unfinished, supervisor.Wait()); err != nil {
		t.Error(err)
	}
}

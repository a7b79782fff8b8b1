//go:build integration && linux

package outside

import (
	"context"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pagebench/pagebench/results"
)

const small = "run --regions mmap --pages default --workloads chase --size 1M"

// farSide is a real sshd on loopback, behind a relay that can be cut.
type farSide struct {
	temporary string
	cut       context.CancelFunc
}

func listen() net.Listener { return must(net.Listen("tcp", "127.0.0.1:0")) }

func portOf(listener net.Listener) int { return listener.Addr().(*net.TCPAddr).Port }

func relay(ctx context.Context, from net.Listener, to string) {
	context.AfterFunc(ctx, func() { _ = from.Close() })
	for {
		near, err := from.Accept()
		if err != nil {
			return
		}
		far, err := net.Dial("tcp", to)
		if err != nil {
			_ = near.Close()
			continue
		}
		end := func() {
			_ = near.Close()
			_ = far.Close()
		}
		context.AfterFunc(ctx, end)
		go func() { _, _ = io.Copy(far, near); end() }()
		go func() { _, _ = io.Copy(near, far); end() }()
	}
}

// startHosts starts an sshd for each name and moves to an empty folder. It returns an ssh command
// whose configuration knows only those names, and "down", whose port is closed.
func startHosts(t *testing.T, names ...string) (ssh string, sides map[string]farSide) {
	t.Helper()
	dir := t.TempDir()
	key := filepath.Join(dir, "key")
	config := filepath.Join(dir, "my config")
	finish(t, exec.Command("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", key), 0)
	_ = os.MkdirAll("/run/sshd", 0o755) // Only root's sshd needs it.
	closed := listen()
	check(t, closed.Close())
	settings := fmt.Sprintf("HostName 127.0.0.1\nIdentityFile %s\nStrictHostKeyChecking no\nUserKnownHostsFile "+
		"/dev/null\nBatchMode yes\nLogLevel ERROR\n"+
		"Host down\nPort %d\n", key, portOf(closed))
	sides = map[string]farSide{}
	for _, name := range names {
		own := listen()
		front := listen()
		temporary := t.TempDir()
		check(t, own.Close())
		// The forced command prints a banner, as a careless login script does.
		server := exec.Command("/usr/sbin/sshd", "-D", "-f", "/dev/null", "-h", key, "-o", "ListenAddress="+own.Addr().String(),
			"-o", "PidFile=none",
			"-o", "AuthorizedKeysFile="+key+".pub", "-o", "StrictModes=no", "-o", "Subsystem=sftp internal-sftp", "-o",
			"PasswordAuthentication=no",
			"-o", fmt.Sprintf("SetEnv=TMPDIR=%s PAGEBENCH_STATE_DIR=%s ANSIBLE_REMOTE_TMP=%[2]s", temporary, t.TempDir()))
		if name == "noisy" {
			server.Args = append(server.Args, "-o", `ForceCommand=printf Welcome; exec /bin/sh -c "$SSH_ORIGINAL_COMMAND"`)
		}
		check(t, server.Start())
		t.Cleanup(func() {
			_ = server.Process.Kill()
			_ = server.Wait()
		})
		eventually(t, "sshd listens", func() bool {
			connection, err := net.Dial("tcp", own.Addr().String())
			return err == nil && connection.Close() == nil
		})
		ctx, cut := context.WithCancel(t.Context())
		go relay(ctx, front, own.Addr().String())
		sides[name] = farSide{temporary, cut}
		settings = settings + fmt.Sprintf("Host %s\nPort %d\n", name, portOf(front))
	}
	check(t, os.WriteFile(config, []byte(settings), 0o600))
	t.Chdir(t.TempDir())
	return "ssh -F '" + config + "'", sides
}

func (side farSide) becomesClean(t *testing.T) {
	t.Helper()
	eventually(t, "no file or process is left on the far side", func() bool {
		for _, link := range must(filepath.Glob("/proc/[0-9]*/exe")) {
			if target, _ := os.Readlink(link); strings.HasPrefix(target, side.temporary) {
				return false
			}
		}
		return len(must(os.ReadDir(side.temporary))) == 0
	})
}

func TestSSHHostsRunSideBySide(t *testing.T) {
	ssh, sides := startHosts(t, "quiet", "noisy")
	output := finish(t, pagebench(small+" --rounds 6 --host quiet --host noisy --host down --ssh", ssh), 0)
	contains(t, output, "Of 2 runs", "warning: down: ssh: connect to host", "1 of 3 hosts did not finish: down")
	runs := runsMatching("*.jsonl")
	if len(runs) != 2 || !runs[0].Complete() || !runs[1].Complete() || len(runs[0].Trials) != 6 ||
		len(must(os.ReadDir("."))) != 3 {
		t.Errorf("%d runs among %v", len(runs), must(os.ReadDir(".")))
	}
	for _, side := range sides {
		side.becomesClean(t)
	}
	contains(t, finish(t, pagebench(small+" --host down --ssh", ssh), 3), "no host was measured")
}

func TestSSHConnectionCutInMidRun(t *testing.T) {
	ssh, sides := startHosts(t, "kept", "lost")
	var output strings.Builder
	running := pagebench(small+" --rounds 150 --host kept --host lost --ssh", ssh)
	running.Stdout = &output
	running.Stderr = &output
	check(t, running.Start())
	eventually(t, "trials arrive as they end", func() bool {
		runs := runsMatching("*lost*.jsonl")
		return len(runs) == 1 && len(runs[0].Trials) >= 3
	})
	sides["lost"].cut()
	check(t, running.Wait())
	kept := runsMatching("*kept*.jsonl")[0]
	lost := runsMatching("*lost*.jsonl")[0]
	if !kept.Complete() || lost.Complete() || len(lost.Trials) < 3 {
		t.Errorf("kept: %d trials; lost: %d trials, complete %t", len(kept.Trials), len(lost.Trials), lost.Complete())
	}
	contains(t, output.String(), "did not finish: lost", "incomplete")
	sides["lost"].becomesClean(t)
}

func TestSSHInterruptEndsTheFarSide(t *testing.T) {
	ssh, sides := startHosts(t, "far")
	running := pagebench(small+" --rounds 10000 -o far.jsonl --host far --ssh", ssh)
	check(t, running.Start())
	eventually(t, "a trial arrives", func() bool {
		return len(runsMatching("far.jsonl")) == 1 && len(runsMatching("far.jsonl")[0].Trials) > 0
	})
	check(t, running.Process.Signal(os.Interrupt))
	_ = running.Wait()
	if running.ProcessState.ExitCode() != 130 || runsMatching("far.jsonl")[0].End == nil {
		t.Errorf("%s; the file ends with %+v", running.ProcessState, runsMatching("far.jsonl")[0].End)
	}
	sides["far"].becomesClean(t)
}

func TestSSHTextStaysText(t *testing.T) {
	ssh, _ := startHosts(t, "far")
	witness := filepath.Join(t.TempDir(), "made")
	dir := filepath.Join(t.TempDir(), `a b'"; $(touch x) !`)
	check(t, os.Mkdir(dir, 0o755))
	finish(t, pagebench(small+" --rounds 1 --regions file -o far.jsonl --host far --ssh", ssh, "--dir", dir), 0)
	if run := runsMatching("far.jsonl")[0]; run.Plan.Arms[1].Region != results.File || len(run.Trials) != 2 {
		t.Errorf("the folder did not arrive whole: %+v", run.Plan)
	}
	contains(t, finish(t, pagebench(small+" --regions file --host far --ssh", ssh, "--dir", "$(touch "+witness+")"), 2),
		"--dir: cannot map")
	for _, destination := range []string{"-oProxyCommand=touch " + witness, "far;touch " + witness, "$(id)", "a b", ""} {
		contains(t, finish(t, pagebench(small+" --ssh", ssh, "--host="+destination), 2), "is not a destination")
	}
	if _, err := os.Stat(witness); err == nil {
		t.Error("text was run as a command")
	}
}

func TestSSHPlaybook(t *testing.T) {
	ssh, sides := startHosts(t, "one", "two")
	playbook := exec.Command("ansible-playbook", "-i", "one,two,down", filepath.Join(repo, "scripts/fleet.yml"), "-e",
		"pagebench_binaries="+binaries,
		"-e", `{"pagebench_args": ["--size", "1M", "--pages", "default", "--rounds", "2", "--regions", "mmap"], `+
			`"ansible_python_interpreter": "/usr/bin/python3"}`)
	playbook.Env = append(os.Environ(), "ANSIBLE_SSH_ARGS="+strings.TrimPrefix(ssh, "ssh "), "ANSIBLE_PIPELINING=1",
		"LC_ALL=C.UTF-8")
	const someUnreachable = 4
	finish(t, playbook, someUnreachable)
	if runs := runsMatching("runs/*.jsonl"); len(runs) != 2 || !runs[0].Complete() || !runs[1].Complete() {
		t.Fatalf("%d runs were collected", len(runs))
	}
	contains(t, finish(t, pagebench("report runs"), 0), "Of 2 runs")
	for _, side := range sides {
		side.becomesClean(t)
	}
}

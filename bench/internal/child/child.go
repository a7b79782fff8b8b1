// Package child runs a job in a fresh copy of this program, which never outlives its parent.
// The parent calls [Run], and the copy calls [Serve].
package child

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/pagebench/pagebench/results"
)

const (
	roleVariable  = "PAGEBENCH_CHILD"
	inputVariable = "PAGEBENCH_CHILD_INPUT"
	earlyVariable = "PAGEBENCH_CHILD_BEFORE_MAIN"
)

// servedRoles holds the roles for which this program has called [Serve]. Its copies will do the same.
var servedRoles sync.Map

// ServesBeforeMain reports whether this process is a copy of a program that never calls [Serve] for its role.
func ServesBeforeMain() bool { return os.Getenv(earlyVariable) != "" }

// Role is a kind of job.
type Role string

// Job is the work of one process.
type Job struct {
	Role       Role
	Input      []byte // one line
	Timeout    time.Duration
	Threads    int
	StackLimit results.Size // the least soft limit to start with; 0 for the parent's
	// Supervises means that it has processes of its own to end, so it is asked to stop, not killed.
	Supervises bool
	// Mounts means that it makes a mount namespace. Without root, it then starts in a user namespace that allows that.
	Mounts bool
}

// Outcome is how a job ended.
type Outcome struct {
	LastLine []byte // the last whole line that it printed
	Failure  string // empty if it exited with status 0
}

// Serve does the job and exits if the process was started in that role, and otherwise returns.
// If the parent goes first, the process calls orphaned and exits.
func Serve(role Role, do func(input []byte, output io.Writer) error, orphaned func()) {
	servedRoles.Store(role, true)
	if Role(os.Getenv(roleVariable)) != role {
		return
	}
	parent := bufio.NewReader(os.Stdin)
	input := []byte(os.Getenv(inputVariable))
	var err error
	if len(input) == 0 {
		input, err = parent.ReadBytes('\n')
	}
	if err == nil {
		go func() {
			_, _ = parent.ReadByte() // The parent writes nothing more, so this returns when it is gone.
			orphaned()
			os.Exit(1)
		}()
		err = do(bytes.TrimSpace(input), os.Stdout)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	os.Exit(0)
}

// KeepInput passes the input on to any copy of the program that the job itself starts.
func KeepInput(input []byte) error { return os.Setenv(inputVariable, string(input)) }

// UsersEnvironment returns, in a job that supervises, the environment as the parent had it.
func UsersEnvironment() []string {
	var environment []string
	for _, entry := range os.Environ() {
		if !strings.HasPrefix(entry, roleVariable+"=") {
			environment = append(environment, entry)
		}
	}
	return environment
}

// Run starts the job and waits for it. The error is the context's, or says why nothing started.
func Run(ctx context.Context, job Job) (Outcome, error) {
	if Role(os.Getenv(roleVariable)) == job.Role {
		return Outcome{}, errors.New("a child process is starting another run; main must begin with bench.Serve")
	}
	// Linux kills the child when the thread that started it ends, so that thread must last.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	command, err := job.command()
	if err != nil {
		return Outcome{}, err
	}
	var stdout, stderr bytes.Buffer
	command.Stdout = &stdout
	command.Stderr = &stderr
	stdin, err := command.StdinPipe()
	if err == nil {
		err = start(command, job)
	}
	if err != nil {
		return Outcome{}, fmt.Errorf("cannot start a child process: %w", err)
	}
	ended := make(chan error, 1)
	go func() {
		_, _ = stdin.Write(append(job.Input, '\n')) // A child that cannot read it fails, and says so.
		ended <- command.Wait()
	}()
	deadline := time.NewTimer(job.Timeout)
	defer deadline.Stop()
	stop := func() {
		_ = stdin.Close()
		if job.Supervises {
			const patience = 15 * time.Second
			lastResort := time.AfterFunc(patience, func() { killGroup(command.Process) })
			defer lastResort.Stop()
		} else {
			killGroup(command.Process)
		}
		<-ended //nolint:errcheck // It was made to end.
	}
	var outcome Outcome
	select {
	case err := <-ended:
		outcome.Failure = describe(err, stderr.String())
	case <-deadline.C:
		stop()
		outcome.Failure = fmt.Sprintf("the process was killed after %s without finishing; "+
			"if the host is only slow, raise --timeout", job.Timeout)
	case <-ctx.Done():
		stop()
		return Outcome{}, ctx.Err()
	}
	if lines := bytes.Split(stdout.Bytes(), []byte("\n")); len(lines) > 1 {
		outcome.LastLine = lines[len(lines)-2]
	}
	return outcome, nil
}

func (job Job) command() (*exec.Cmd, error) {
	self, err := executable()
	if err != nil {
		return nil, fmt.Errorf("cannot find this program to start it again: %w", err)
	}
	command := exec.Command(self)
	command.Args = []string{"pagebench-" + string(job.Role)}
	if job.Supervises && (runtime.GOOS == "illumos" || runtime.GOOS == "solaris") {
		// No process can adopt orphans there. In a process contract of its own, the job can still find them.
		command = exec.Command("/usr/bin/ctrun", "-l", "child", self)
	}
	command.Env = append(os.Environ(), roleVariable+"="+string(job.Role))
	if _, isServed := servedRoles.Load(job.Role); !isServed {
		command.Env = append(command.Env, earlyVariable+"=1")
	}
	if !job.Supervises {
		// No collection and no preemption signal may fall inside a timed loop.
		command.Env = append(command.Env, "GOGC=off", "GOMEMLIMIT=off", "GODEBUG=asyncpreemptoff=1")
		command.Env = append(command.Env, "GOMAXPROCS="+strconv.Itoa(job.Threads+1))
	}
	return command, nil
}

// describe says how a process ended, or is empty if it ended well.
func describe(waitErr error, stderr string) string {
	if waitErr == nil {
		return ""
	}
	failure := "the process ended with " + waitErr.Error()
	firstLine, _, _ := strings.Cut(strings.TrimSpace(stderr), "\n")
	// The Go runtime catches most SIGBUS itself, prints its name and exits with status 2.
	caughtByRuntime := strings.Contains(stderr, "SIGBUS")
	signal := fatalSignal(waitErr)
	switch {
	case signal == syscall.SIGKILL:
		return failure + ": the system ran out of memory, or someone killed it; see the kernel's log"
	case signal == syscall.SIGBUS || caughtByRuntime:
		return failure + ": the kernel refused a page (SIGBUS), as it does at a hugetlb cgroup limit, " +
			"on an exhausted node or on a full disk"
	case firstLine != "":
		return fmt.Sprintf("%s: %.200s", failure, firstLine)
	}
	return failure
}

// fatalSignal returns the signal that ended a process, or 0.
func fatalSignal(waitErr error) syscall.Signal {
	var exit *exec.ExitError
	if !errors.As(waitErr, &exit) {
		return 0
	}
	status, known := exit.Sys().(syscall.WaitStatus)
	if !known || !status.Signaled() {
		return 0
	}
	return status.Signal()
}

// Package child runs a job in a fresh copy of this program, which never outlives its parent.
// The parent calls [Run], and the copy calls [Serve].
package child

import (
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
	Input      []byte        // one line
	Timeout    time.Duration // none for a supervisor, which limits each of its commands
	Threads    int
	StackLimit results.Size // the least soft limit to start with; 0 for the parent's
	// Supervisor is set if it has a user's processes to end, so that it is asked to stop, and never killed.
	Supervisor *Supervisor
	// Mounts means that it makes a mount namespace. Without root, it then starts in a user namespace that allows that.
	Mounts bool
}

// Supervisor is the parent's side of a job that supervises.
type Supervisor struct {
	Hurry  <-chan struct{}   // Each value is passed on.
	Listen func(line []byte) // gets each line of its output as it comes
}

// Outcome is how a job ended.
type Outcome struct {
	LastLine []byte // the last whole line that it printed
	Failure  string // empty if it exited with status 0
}

// Run starts the job and waits for it. The error is the context's, or says why nothing started.
// A supervisor is waited for even after the context has ended.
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
	var stdout lineWriter
	if job.Supervisor != nil {
		stdout.listen = job.Supervisor.Listen
	}
	var stderr bytes.Buffer
	command.Stdout = &stdout
	command.Stderr = &stderr
	stdin, err := command.StdinPipe()
	if err == nil {
		err = start(command, job)
	}
	if err != nil {
		return Outcome{}, fmt.Errorf("cannot start a child process: %w", err)
	}
	ended := make(chan string, 1)
	isSent := make(chan struct{})
	go func() {
		_, _ = stdin.Write(append(job.Input, '\n')) // A child that cannot read it fails, and says so.
		close(isSent)
		waitErr := command.Wait()
		ended <- describe(waitErr, stderr.String())
	}()
	var failure string
	if job.Supervisor != nil {
		<-isSent // A request must not overtake the input.
		failure = job.Supervisor.await(ctx, stdin, ended)
	} else {
		failure = job.await(ctx, command.Process, ended)
	}
	if ctx.Err() != nil {
		return Outcome{}, ctx.Err()
	}
	return Outcome{LastLine: stdout.last, Failure: failure}, nil
}

// await kills a job that takes too long. It is pagebench's own, and has nothing to save.
func (job Job) await(ctx context.Context, process *os.Process, ended <-chan string) (failure string) {
	deadline := time.NewTimer(job.Timeout)
	defer deadline.Stop()
	select {
	case failure := <-ended:
		return failure
	case <-deadline.C:
	case <-ctx.Done():
	}
	killGroup(process)
	<-ended
	return fmt.Sprintf("the process was killed after %s without finishing; if the host is only slow, raise --timeout",
		job.Timeout)
}

func (s *Supervisor) await(ctx context.Context, requests io.Writer, ended <-chan string) (failure string) {
	select {
	case failure := <-ended:
		return failure
	case <-ctx.Done():
	}
	for request := byte(stopRequest); ; request = hurryRequest {
		_, _ = requests.Write([]byte{request}) // It may have just ended.
		select {
		case failure := <-ended:
			return failure
		case <-s.Hurry:
		}
	}
}

// lineWriter keeps the last whole line that is written to it.
type lineWriter struct {
	listen     func(line []byte) // may be nil
	last       []byte
	unfinished []byte
}

func (w *lineWriter) Write(data []byte) (int, error) {
	w.unfinished = append(w.unfinished, data...)
	for {
		line, rest, isWhole := bytes.Cut(w.unfinished, []byte("\n"))
		if !isWhole {
			return len(data), nil
		}
		w.last = line
		w.unfinished = rest
		if w.listen != nil {
			w.listen(line)
		}
	}
}

func (job Job) command() (*exec.Cmd, error) {
	self, err := executable()
	if err != nil {
		return nil, fmt.Errorf("cannot find this program to start it again: %w", err)
	}
	command := exec.Command(self)
	command.Args = []string{"pagebench-" + string(job.Role)}
	if job.Supervisor != nil && (runtime.GOOS == "illumos" || runtime.GOOS == "solaris") {
		// No process can adopt orphans there. In a process contract of its own, the job can still find them.
		command = exec.Command("/usr/bin/ctrun", "-l", "child", self)
	}
	command.Env = append(os.Environ(), roleVariable+"="+string(job.Role))
	if _, isServed := servedRoles.Load(job.Role); !isServed {
		command.Env = append(command.Env, earlyVariable+"=1")
	}
	if job.Supervisor == nil {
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

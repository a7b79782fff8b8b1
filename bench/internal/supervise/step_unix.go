//go:build !windows

package supervise

import (
	"fmt"
	"os"
	"regexp"
	"syscall"
	"time"
)

// step is one command, such as --prepare, the program or the server.
type step struct {
	name        string
	path        string
	words       []string
	environment []string
	input       string
	metrics     []*regexp.Regexp
	okStatuses  []int

	// These are set once it has run.
	output  *transcript
	took    time.Duration
	cost    cost
	failure *Failure
}

func shellStep(name string, script []byte, environment []string) step {
	return step{name: name, path: "/bin/sh", words: []string{"sh", "-c", string(script)}, environment: environment}
}

// limits say when a command is ended early.
type limits struct {
	timeout   time.Duration
	interrupt <-chan struct{}
	// server, if set, ends it as soon as that is gone, since a client may wait for it without end.
	server *liveServer
}

// exit is how a command ended.
type exit struct {
	status syscall.WaitStatus
	cost   cost
	at     time.Time
	err    error
}

// runStep waits for a command to end. At a limit it ends the command and what that started, and nothing else.
func (s *supervisor) runStep(command *step, limits limits) {
	earlier := descendants()
	if len(earlier) > 0 { // What --prepare left running is not recorded yet.
		s.remember(earlier)
	}
	process, started, err := command.start()
	if err != nil {
		command.failure = &Failure{Problem: "could not start: " + err.Error()}
		return
	}
	defer process.Release() //nolint:errcheck // It only frees the handle.
	exited := make(chan exit, 1)
	go func() {
		status, spent, err := waitFor(process.Pid)
		exited <- exit{status: status, cost: spent, at: time.Now(), err: err}
	}()
	s.remember(append(earlier, process.Pid))

	ended, failure := limits.await(exited)
	if failure == nil {
		command.took = ended.at.Sub(started)
		command.cost = ended.cost
		command.failure = command.failureOf(ended.status, ended.err)
		return
	}
	command.failure = failure
	s.endAllBut(earlier)
	if !s.isStuck() {
		<-exited
	}
}

// await returns a failure if a limit came before the exit.
func (l limits) await(exited <-chan exit) (exit, *Failure) {
	const serverCheckInterval = 200 * time.Millisecond
	deadline := time.NewTimer(l.timeout)
	defer deadline.Stop()
	var checks <-chan time.Time
	if l.server != nil {
		ticker := time.NewTicker(serverCheckInterval)
		defer ticker.Stop()
		checks = ticker.C
	}
	for {
		select {
		case ended := <-exited:
			return ended, nil
		case <-deadline.C:
			problem := fmt.Sprintf("was stopped after %s; if it needs longer, raise --timeout", l.timeout)
			return exit{}, &Failure{Problem: problem, hasTimedOut: true}
		case <-l.interrupt:
			return exit{}, &Failure{Problem: "was interrupted"}
		case <-checks:
			if !l.server.isAlive() {
				return exit{}, &Failure{Problem: "was stopped, because the server had ended"}
			}
		}
	}
}

func (s *step) start() (process *os.Process, started time.Time, err error) {
	s.output = new(transcript)
	inputPath := s.input
	if inputPath == "" {
		inputPath = os.DevNull
	}
	input, err := os.Open(inputPath)
	if err != nil {
		return nil, started, err
	}
	defer input.Close()
	reader, writer, err := blockingPipe()
	if err != nil {
		return nil, started, err
	}
	defer writer.Close()
	s.output = record(reader, s.metrics)
	settings := &os.ProcAttr{Env: s.environment, Files: []*os.File{input, writer, writer}, Sys: attributes()}
	defer VolunteerForOOM()()
	starting.Lock()
	defer starting.Unlock()
	started = time.Now()
	process, err = os.StartProcess(s.path, s.words, settings)
	return process, started, err
}

// blockingPipe is [os.Pipe] without Go's poller, whose wake-ups would slow each write of the command by a quarter.
func blockingPipe() (reader, writer *os.File, err error) {
	syscall.ForkLock.RLock()
	defer syscall.ForkLock.RUnlock()
	ends := make([]int, 2)
	if err := syscall.Pipe(ends); err != nil {
		return nil, nil, os.NewSyscallError("pipe", err)
	}
	syscall.CloseOnExec(ends[0])
	syscall.CloseOnExec(ends[1])
	return os.NewFile(uintptr(ends[0]), "output"), os.NewFile(uintptr(ends[1]), "output"), nil
}

// waitsForTerminal reports whether a process was stopped for using the terminal.
// It is in the background, so it would never go on.
func waitsForTerminal(status syscall.WaitStatus) bool {
	return status.Stopped() && (status.StopSignal() == syscall.SIGTTIN || status.StopSignal() == syscall.SIGTTOU)
}

// failureOf returns nil if the step ended well.
func (s *step) failureOf(status syscall.WaitStatus, waitErr error) *Failure {
	switch {
	case waitErr != nil:
		return &Failure{Problem: "could not be waited for: " + waitErr.Error()}
	case waitsForTerminal(status):
		return &Failure{Problem: "wanted the terminal, as for a password or a question, and it runs without one; " +
			"give it the answer in a flag, a variable or --input"}
	case status.Signaled():
		return &Failure{Problem: "ended with the signal: " + status.Signal().String(), Signal: status.Signal()}
	case status.ExitStatus() == 0 && len(s.okStatuses) == 0:
		return nil
	}
	for _, accepted := range s.okStatuses {
		if status.ExitStatus() == accepted {
			return nil
		}
	}
	failure := &Failure{Problem: fmt.Sprint("failed with exit status ", status.ExitStatus()), exitStatus: status.ExitStatus()}
	const shellsSignalBase = 128
	if status.ExitStatus() > shellsSignalBase {
		failure.Signal = syscall.Signal(status.ExitStatus() - shellsSignalBase)
	}
	if s.okStatuses != nil {
		failure.Status = status.ExitStatus()
	}
	return failure
}

// outputTimeout is how long the output of a tree that has been ended may take to end too.
const outputTimeout = 5 * time.Second

// firstFailure waits for the output of every step that ran.
func firstFailure(steps ...step) (first *Failure) {
	for _, done := range steps {
		if done.output == nil {
			continue
		}
		done.output.await(outputTimeout)
		if done.failure != nil && first == nil {
			first = done.failure
			first.Problem = done.name + " " + first.Problem
			first.Output = done.output.ending() + first.further
		}
	}
	return first
}

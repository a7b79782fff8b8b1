//go:build !windows

package supervise

import (
	"fmt"
	"os"
	"regexp"
	"syscall"
	"time"

	"github.com/pagebench/pagebench/results"
)

// step is one command: --prepare, the program, or --cleanup.
type step struct {
	name       string
	path       string
	words      []string
	input      string
	metrics    []*regexp.Regexp
	okStatuses []int

	// These are set once it has run.
	output  *transcript
	took    time.Duration
	cost    cost
	failure *Failure
}

type supervisor struct {
	Job
	environment []string
}

// Run does the job in this process, which must exist for nothing else.
func Run(job Job, environment []string) (Outcome, error) {
	command, err := job.commandStep()
	if err == nil {
		err = becomeSupervisor(job.Policy.ForbidTHP)
	}
	if err != nil {
		return Outcome{}, err
	}
	s := supervisor{job, job.Policy.Apply(environment)}
	var outcome Outcome
	var survivors cost
	var seen *watcher
	prepare := s.shell("--prepare", job.Prepare)
	if prepare.failure == nil {
		seen, outcome.CollapsedBytes = s.runProgram(&command)
		survivors = survivorsCost()
	}
	cleanup := s.shell("--cleanup", job.Cleanup)
	endTree()
	total, err := totalCost(costs{prepare.cost, command.cost, survivors, cleanup.cost})
	if err != nil {
		return outcome, err
	}

	outcome.Wall = command.took
	outcome.CPU = total.cpu
	outcome.Faults = total.faults
	outcome.Peak = command.cost.peak
	outcome.Failure = firstFailure(prepare, command, cleanup)
	if outcome.Failure != nil {
		return outcome, nil
	}
	outcome.Metrics, err = command.output.figures(job.Metrics)
	if err != nil {
		outcome.Failure = &Failure{Problem: err.Error(), Output: command.output.ending()}
		return outcome, nil //nolint:nilerr // It is the program that failed, and the outcome says so.
	}
	if seen != nil {
		outcome.Observed, err = seen.summary()
		outcome.Observed.checkAgainst(command.cost.peak, seen.ownPeak)
	}
	return outcome, err
}

func (job Job) commandStep() (step, error) {
	command := step{name: "the command", path: job.Path, input: string(job.Input), okStatuses: job.OKStatuses}
	for _, word := range job.Arguments {
		command.words = append(command.words, string(word))
	}
	for _, pattern := range job.Metrics {
		metric, err := regexp.Compile(pattern)
		if err != nil {
			return command, err
		}
		command.metrics = append(command.metrics, metric)
	}
	return command, nil
}

// firstFailure waits for the output of every step that ran.
func firstFailure(steps ...step) (first *Failure) {
	for _, done := range steps {
		if done.output == nil {
			continue
		}
		done.output.await()
		if done.failure != nil && first == nil {
			first = done.failure
			first.Problem = done.name + " " + first.Problem
			first.Output = done.output.ending()
		}
	}
	return first
}

// runProgram watches and collapses the program's memory as the job says. The watcher is nil if it is not watched.
func (s supervisor) runProgram(command *step) (seen *watcher, collapsed results.Size) {
	var mover *collapser
	if s.Collapse {
		mover = startCollapsing()
	}
	if s.Watch {
		seen = startWatching(mover)
	}
	s.run(command)
	if mover != nil {
		collapsed = mover.stop()
	}
	if seen != nil {
		seen.stop()
		var own syscall.Rusage
		_ = syscall.Getrusage(syscall.RUSAGE_SELF, &own) // It fails only on a bad argument.
		seen.ownPeak = costOf(own).peak
	}
	return seen, collapsed
}

func (s supervisor) shell(name string, script []byte) step {
	done := step{name: name, path: "/bin/sh", words: []string{"sh", "-c", string(script)}}
	if len(script) > 0 {
		s.run(&done)
	}
	return done
}

func (s supervisor) run(command *step) {
	command.output = new(transcript)
	process, start, err := s.start(command)
	if err != nil {
		command.failure = &Failure{Problem: "could not start: " + err.Error()}
		return
	}
	deadline := time.AfterFunc(s.Timeout, endTree)
	status, spent, err := waitFor(process.Pid)
	command.took = time.Since(start)
	command.cost = spent
	command.failure = command.failureOf(status, err)
	if !deadline.Stop() {
		command.failure = &Failure{Problem: fmt.Sprintf("was killed after %s; if it needs longer, raise --timeout", s.Timeout)}
	}
}

func (s supervisor) start(command *step) (process *os.Process, started time.Time, err error) {
	inputPath := command.input
	if inputPath == "" {
		inputPath = os.DevNull
	}
	input, err := os.Open(inputPath)
	if err != nil {
		return nil, started, err
	}
	defer input.Close()
	reader, writer, err := os.Pipe()
	if err != nil {
		return nil, started, err
	}
	defer writer.Close()
	command.output = record(reader, command.metrics)
	settings := &os.ProcAttr{Env: s.environment, Files: []*os.File{input, writer, writer}, Sys: attributes()}
	starting.Lock()
	defer starting.Unlock()
	started = time.Now()
	process, err = os.StartProcess(command.path, command.words, settings)
	return process, started, err
}

// failureOf returns nil if the step ended well.
func (s *step) failureOf(status syscall.WaitStatus, waitErr error) *Failure {
	switch {
	case waitErr != nil:
		return &Failure{Problem: "could not be waited for: " + waitErr.Error()}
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
	failure := &Failure{Problem: fmt.Sprint("failed with exit status ", status.ExitStatus())}
	const shellsSignalBase = 128
	if status.ExitStatus() > shellsSignalBase {
		failure.Signal = syscall.Signal(status.ExitStatus() - shellsSignalBase)
	}
	if s.okStatuses != nil {
		failure.Status = status.ExitStatus()
	}
	return failure
}

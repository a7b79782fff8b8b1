//go:build !windows

package supervise

import (
	"fmt"
	"os"
	"regexp"
	"syscall"
	"time"
)

// step is one command that was run.
type step struct {
	name    string
	output  *transcript
	took    time.Duration
	cost    cost
	problem string
}

type supervisor struct {
	Job
	environment []string
}

// Run does the job in this process, which must exist for nothing else.
func Run(job Job, environment []string) (Outcome, error) {
	metric, err := regexp.Compile(job.Metric)
	if err == nil {
		err = becomeSupervisor(job.Policy.ForbidTHP)
	}
	if err != nil {
		return Outcome{}, err
	}
	if job.Metric == "" {
		metric = nil
	}
	s := supervisor{job, job.Policy.Apply(environment)}
	var outcome Outcome
	var command step
	var survivors cost
	prepare := s.shell("--prepare", job.Prepare)
	if prepare.problem == "" {
		command, outcome.Observed = s.command(metric)
		survivors = survivorsCost()
	}
	cleanup := s.shell("--cleanup", job.Cleanup)
	endTree()
	total, costErr := totalCost(costs{prepare.cost, command.cost, survivors, cleanup.cost})
	for _, done := range []step{prepare, command, cleanup} {
		if done.output != nil {
			done.output.await()
		}
		if done.problem != "" && outcome.Failure == "" {
			outcome.Failure = done.name + " " + done.problem + done.output.ending()
		}
	}
	if outcome.Failure == "" && metric != nil {
		outcome.Metric, err = command.output.figure()
		if err != nil {
			outcome.Failure = err.Error() + command.output.ending()
		}
	}
	outcome.Wall = command.took
	outcome.CPU = total.cpu
	outcome.Faults = total.faults
	return outcome, costErr
}

// command runs the program itself, and watches it if the job says so.
func (s supervisor) command(metric *regexp.Regexp) (step, Observation) {
	var words []string
	for _, word := range s.Arguments {
		words = append(words, string(word))
	}
	if !s.Watch {
		return s.run("the command", s.Path, words, metric), Observation{}
	}
	stopWatching := watch()
	done := s.run("the command", s.Path, words, metric)
	observed := stopWatching()
	var own syscall.Rusage
	if syscall.Getrusage(syscall.RUSAGE_SELF, &own) == nil {
		observed.checkAgainst(done.cost.peak, costOf(own).peak)
	}
	return done, observed
}

func (s supervisor) shell(name string, script []byte) step {
	if len(script) == 0 {
		return step{}
	}
	return s.run(name, "/bin/sh", []string{"sh", "-c", string(script)}, nil)
}

func (s supervisor) run(name, path string, words []string, metric *regexp.Regexp) step {
	done := step{name: name, output: new(transcript)}
	nothing, err := os.Open(os.DevNull)
	if err != nil {
		done.problem = "could not start: " + err.Error()
		return done
	}
	defer nothing.Close()
	reader, writer, err := os.Pipe()
	if err != nil {
		done.problem = "could not start: " + err.Error()
		return done
	}
	done.output = record(reader, metric)
	starting.Lock()
	start := time.Now()
	process, err := os.StartProcess(path, words, &os.ProcAttr{
		Env:   s.environment,
		Files: []*os.File{nothing, writer, writer},
		Sys:   attributes(),
	})
	starting.Unlock()
	writer.Close()
	if err != nil {
		done.problem = "could not start: " + err.Error()
		return done
	}
	deadline := time.AfterFunc(s.Timeout, endTree)
	status, spent, err := waitFor(process.Pid)
	done.took = time.Since(start)
	done.cost = spent
	done.problem = problemOf(status, err)
	if !deadline.Stop() {
		done.problem = fmt.Sprintf("was killed after %s; if it needs longer, raise --timeout", s.Timeout)
	}
	return done
}

// problemOf says what went wrong with a command, or is empty.
func problemOf(status syscall.WaitStatus, waitErr error) string {
	switch {
	case waitErr != nil:
		return "could not be waited for: " + waitErr.Error()
	case status.Signaled():
		return "ended with the signal: " + status.Signal().String()
	case status.ExitStatus() != 0:
		return fmt.Sprint("failed with exit status ", status.ExitStatus())
	}
	return ""
}

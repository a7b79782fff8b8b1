//go:build !windows

package supervise

import (
	"errors"
	"fmt"
	"os"
	"regexp"
	"sync"
	"syscall"
	"time"

	"github.com/pagebench/pagebench/advise"
	"github.com/pagebench/pagebench/results"
)

// groups holds the process groups that were started. Without a way to adopt orphans, they are
// all that is known of a process whose parent has ended.
var groups struct {
	sync.Mutex
	leaders []int
}

// Abandon ends the tree and lets nothing start again, for a process that is about to exit.
func Abandon() {
	groups.Lock()
	killDescendants()
}

func endTree() {
	groups.Lock()
	defer groups.Unlock()
	killDescendants()
}

// killDescendants kills every descendant. It repeats until none is alive, since one may have started another.
func killDescendants() {
	for deadline := time.Now().Add(10 * time.Second); time.Now().Before(deadline); time.Sleep(time.Millisecond) {
		alive := false
		for _, pid := range advise.Descendants(os.Getpid()) {
			_ = syscall.Kill(pid, syscall.SIGKILL)
			if !alive { // It may have just ended.
				_, err := advise.ReadProcessUsage(pid)
				alive = err == nil
			}
		}
		for i := 0; i < len(groups.leaders) && !adoptsOrphans; i++ {
			_ = syscall.Kill(-groups.leaders[i], syscall.SIGKILL)
		}
		if !alive {
			return
		}
	}
}

// step is one command that was run.
type step struct {
	name    string
	output  *transcript
	took    time.Duration
	usage   syscall.Rusage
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
	stopWatching := func() Observation { return Observation{} }
	prepare := s.shell("--prepare", job.Prepare)
	command := step{}
	if prepare.problem == "" {
		if job.Watch {
			stopWatching = watch()
		}
		var words []string
		for _, word := range job.Arguments {
			words = append(words, string(word))
		}
		command = s.run("the command", job.Path, words, metric)
		outcome.Observed = stopWatching()
		var own syscall.Rusage
		if syscall.Getrusage(syscall.RUSAGE_SELF, &own) == nil {
			outcome.Observed.checkAgainst(results.Size(command.usage.Maxrss)*results.KiB, results.Size(own.Maxrss)*results.KiB)
		}
	}
	cleanup := s.shell("--cleanup", job.Cleanup)
	endTree()
	reapUntil(0, nil)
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
	// A server that --prepare left running is in the total, now that it has ended, but not in --prepare's own.
	var total syscall.Rusage
	err = syscall.Getrusage(syscall.RUSAGE_CHILDREN, &total)
	outcome.Wall = command.took
	outcome.CPU = cpuTime(total) - cpuTime(prepare.usage) - cpuTime(cleanup.usage)
	outcome.Faults = faults(total) - faults(prepare.usage) - faults(cleanup.usage)
	return outcome, err
}

func cpuTime(usage syscall.Rusage) time.Duration {
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
func faults(usage syscall.Rusage) uint64 { return uint64(usage.Minflt + usage.Majflt) }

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
	groups.Lock()
	start := time.Now()
	process, err := os.StartProcess(path, words, &os.ProcAttr{
		Env:   s.environment,
		Files: []*os.File{nothing, writer, writer},
		Sys:   attributes(),
	})
	if err == nil {
		groups.leaders = append(groups.leaders, process.Pid)
	}
	groups.Unlock()
	writer.Close()
	if err != nil {
		done.problem = "could not start: " + err.Error()
		return done
	}
	deadline := time.AfterFunc(s.Timeout, endTree)
	status := reapUntil(process.Pid, &done.usage)
	done.took = time.Since(start)
	switch {
	case !deadline.Stop():
		done.problem = fmt.Sprintf("was killed after %s; if it needs longer, raise --timeout", s.Timeout)
	case status.Signaled():
		done.problem = "ended with the signal: " + status.Signal().String()
	case status.ExitStatus() != 0:
		done.problem = fmt.Sprint("failed with exit status ", status.ExitStatus())
	}
	return done
}

// reapUntil waits for the process to end. It also reaps any orphan that ends meanwhile, because the program
// may be waiting for that orphan to disappear. With pid 0 it reaps whatever ends within two seconds.
func reapUntil(pid int, usage *syscall.Rusage) (status syscall.WaitStatus) {
	options := 0
	if pid == 0 {
		options = syscall.WNOHANG
	}
	for pollsLeft := 2000; pollsLeft > 0; {
		ended, err := syscall.Wait4(-1, &status, options, usage)
		if err == nil && ended == 0 {
			pollsLeft--
			time.Sleep(time.Millisecond)
		} else if ended == pid || err != nil && !errors.Is(err, syscall.EINTR) {
			break
		}
	}
	return status
}

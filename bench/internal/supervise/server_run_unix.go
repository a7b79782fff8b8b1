//go:build !windows

package supervise

import (
	"fmt"
	"time"
)

// serverRun is the life of one start of the server.
type serverRun struct {
	*supervisor
	server  *liveServer
	outcome *Outcome
	failed  []step // the command that failed, if one did
}

// run stops at the first failure. It returns what watched the server's memory.
func (s *serverRun) run() *watcher {
	var mover *collapser
	if s.Collapse {
		mover = newCollapser(s.server.tree)
	}
	seen := newWatcher(s.server.tree, mover, s.spans)
	if !s.awaitReady() {
		s.letStartFinish()
		return seen
	}

	// Sessions and their page tables exist only under load. Watching slows a server, so only untimed load is watched.
	seen.start(serverPause)
	for i := 0; i < s.Server.Warmup && s.isWell(); i++ {
		s.outcome.WarmupTook = s.load().took
	}
	seen.stop()
	if mover != nil {
		mover.catchUp()
		s.outcome.CollapsedBytes = mover.total()
	}

	before := CPUTime(s.server.tree)
	for i := 0; i < s.Server.Windows && s.isWell(); i++ {
		s.timeWindow()
	}
	s.outcome.CPU = CPUTime(s.server.tree) - before
	seen.readAgain()
	return seen
}

func (s *serverRun) isWell() bool {
	return len(s.failed) == 0 && s.outcome.Failure == nil && !s.server.hasFailed("during the load")
}

func (s *serverRun) limitsOf(timeout time.Duration) limits {
	return limits{timeout: timeout, interrupt: s.link.Stop, server: s.server}
}

// newLoad is the user's command, without the policy.
func (s *serverRun) newLoad() step {
	load := s.command
	load.name = "the load"
	load.environment = s.usual
	return load
}

// load runs the user's command once.
func (s *serverRun) load() step {
	load := s.newLoad()
	s.runStep(&load, s.limitsOf(s.Timeout))
	if load.failure != nil {
		s.failed = append(s.failed, load)
	}
	return load
}

func (s *serverRun) timeWindow() {
	load := s.load()
	if load.failure != nil {
		return
	}
	const timeout = 200 * time.Millisecond // The load has ended, so all that it printed is in the pipe.
	load.output.await(timeout)
	window := Window{Wall: load.took}
	window.Metrics, s.outcome.Failure = load.output.figures()
	s.outcome.Windows = append(s.outcome.Windows, window)
}

// awaitReady tries --ready until it succeeds, or without one the load.
func (s *serverRun) awaitReady() bool {
	const (
		pause         = 20 * time.Millisecond
		notExecutable = 126
		notFound      = 127
	)
	for {
		probe := s.probe()
		waited := time.Since(s.server.started)
		if s.server.hasFailed("before it was ready") {
			return false
		}
		if probe.failure == nil {
			s.outcome.Startup = waited
			return true
		}
		if probe.failure.hasTimedOut && len(s.Server.Ready) > 0 {
			probe.failure.Problem = "was still running"
			s.giveUp(probe)
			return false
		}
		status := probe.failure.exitStatus
		if status == 0 || status == notExecutable || status == notFound { // Trying again would not help.
			s.failed = append(s.failed, probe)
			return false
		}
		if waited > s.Server.ReadyTimeout {
			s.giveUp(probe)
			return false
		}
		time.Sleep(pause + waited/50) // That adds at most 2% to the start-up time.
	}
}

// letStartFinish waits until a server that was never seen ready has been idle for a second. A server need not cope with
// SIGTERM halfway through its start: MariaDB 10.11 can then hang, and would have to be killed.
func (s *serverRun) letStartFinish() {
	const (
		period   = time.Second
		mostIdle = period / 20
	)
	used := CPUTime(s.server.tree)
	for waited := time.Duration(0); waited < s.Grace && s.server.isAlive(); waited += period {
		if waited == 2*period {
			s.link.Say(fmt.Sprintf("waiting up to %s for the server to finish starting, before it gets SIGTERM", s.Grace))
		}
		select {
		case <-s.link.Hurry:
			return
		case <-time.After(period):
		}
		earlier := used
		used = CPUTime(s.server.tree)
		if used-earlier <= mostIdle {
			return
		}
	}
}

// probe tries once whether the server is ready. --ready has only the time that is left, while a load may be a long one.
func (s *serverRun) probe() step {
	const shortestTry = time.Second // so that the last try can still say why it fails
	if len(s.Server.Ready) == 0 {
		load := s.newLoad()
		s.runStep(&load, s.limitsOf(s.Timeout))
		return load
	}
	left := s.Server.ReadyTimeout - time.Since(s.server.started)
	if left < shortestTry {
		left = shortestTry
	}
	ready := shellStep("--ready", s.Server.Ready, s.usual)
	s.runStep(&ready, s.limitsOf(left))
	return ready
}

// giveUp reports the server's last output, and then that of the probe.
func (s *serverRun) giveUp(probe step) {
	probe.output.await(outputTimeout)
	s.server.failure = &Failure{
		Problem: fmt.Sprintf("was not ready after %s; if it needs longer, raise --timeout", s.Server.ReadyTimeout),
		further: fmt.Sprintf("\n%s %s%s", probe.name, probe.failure.Problem, probe.output.ending()),
	}
}

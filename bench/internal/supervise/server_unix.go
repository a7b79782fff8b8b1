//go:build !windows

package supervise

import (
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/pagebench/pagebench/advise"
	"github.com/pagebench/pagebench/bench/internal/leftovers"
)

// liveServer is a server that has been started.
type liveServer struct {
	step
	pid     int
	started time.Time
	record  string
	// guard ends the load as soon as the server is gone, since a client may wait for it without end.
	guard      *repeater
	isStopping int32 // The guard reads it too.
}

// running is the server that [Abandon] must stop, or nil.
var running struct {
	sync.Mutex
	server *liveServer
}

// startServer gives the server the policy, its processors and the copies, and then takes them back from this process,
// from which the load would inherit them.
func (s supervisor) startServer() (*liveServer, error) {
	server := &liveServer{step: shellStep("the server", s.Server.Command, s.withPolicy), record: s.Server.Record}
	allowTHP := func() error { return nil }
	if s.Policy.ForbidTHP {
		var err error
		allowTHP, err = forbidTHP()
		if err != nil {
			return nil, err
		}
	}
	if err := keepTo(s.Server.CPUs); err != nil {
		return nil, err
	}
	running.Lock()
	defer running.Unlock()
	process, started, err := server.start()
	if err != nil {
		return nil, err
	}
	server.pid = process.Pid
	server.started = started
	running.server = server
	server.remember()
	const interval = 200 * time.Millisecond
	server.guard = repeat(server.endLoadIfGone, interval)
	if err := allowTHP(); err != nil {
		return server, err
	}
	if s.mounted != nil {
		if err := s.mounted.Leave(); err != nil {
			return server, err
		}
	}
	return server, keepTo(s.Server.LoadCPUs)
}

// tree lists the server's processes.
func (s *liveServer) tree() []int { return append([]int{s.pid}, advise.Descendants(s.pid)...) }

// remember lets pagebench restore end the server, should this process be killed.
func (s *liveServer) remember() { leftovers.Save(s.record, s.tree()) }

func (s *liveServer) isAlive() bool {
	_, ended := advise.ReadProcessStatus(s.pid)
	return ended == nil
}

func (s *liveServer) endLoadIfGone() {
	if atomic.LoadInt32(&s.isStopping) == 0 && !s.isAlive() {
		endTree()
	}
}

// hasFailed reports whether the server has ended or is stuck, and if so records how. when is a clause.
func (s *liveServer) hasFailed(when string) bool {
	if s.failure != nil {
		return true
	}
	status, hasChanged := statusOf(s.pid)
	if !hasChanged || status.Stopped() && !waitsForTerminal(status) {
		return false
	}
	s.failure = s.failureOf(status, nil)
	if s.failure == nil {
		s.failure = &Failure{Problem: "ended " + when +
			", with status 0. It must stay in the foreground, so switch off any daemon mode"}
	} else {
		s.failure.Problem += " " + when
	}
	return true
}

// stop asks the server to end, and waits for that as long as it may. The caller then kills what is left.
func (s *liveServer) stop(patience time.Duration) {
	atomic.StoreInt32(&s.isStopping, 1)
	tree := s.tree()
	// The shell may not have replaced itself with the server, so the signal goes to its whole group.
	_ = syscall.Kill(-s.pid, syscall.SIGTERM) // It may have ended.
	_ = syscall.Kill(-s.pid, syscall.SIGCONT) // One that is stopped would not see the first.
	for deadline := time.Now().Add(patience); time.Now().Before(deadline) && anyAlive(tree); {
		time.Sleep(5 * time.Millisecond)
	}
}

func anyAlive(pids []int) bool {
	for _, pid := range pids {
		if _, ended := advise.ReadProcessStatus(pid); ended == nil {
			return true
		}
	}
	return false
}

// abandonServer is for Ctrl-C, and for a parent that was killed. The parent waits a little longer than this.
func abandonServer() {
	const patience = 10 * time.Second
	running.Lock() // It stays locked, so that no server starts any more.
	if running.server != nil {
		running.server.stop(patience)
	}
}

// runServer starts the server once, puts it under the load several times, and stops it.
func (s supervisor) runServer() (Outcome, error) {
	var outcome Outcome
	prepare := s.shell("--prepare", s.Prepare)
	var steps []step
	var seen *watcher
	var server *liveServer
	if prepare.failure == nil {
		var err error
		server, err = s.startServer()
		if err != nil {
			endTree()
			return outcome, err
		}
		session := session{supervisor: s, server: server, outcome: &outcome}
		seen = session.run()
		server.guard.stop()
		server.hasFailed("during the load")
		running.Lock() // If the run is being abandoned, this waits for the exit.
		running.server = nil
		running.Unlock()
		server.stop(stopPatience)
		steps = append(steps, server.step)
		steps = append(steps, session.failed...)
	}
	endTree()
	cleanup := s.shell("--cleanup", s.Cleanup)
	endTree()
	leftovers.Forget(s.Server.Record)

	// A load that fails is most often a sign that the server has, so the server comes first.
	if failure := firstFailure(append(append([]step{prepare}, steps...), cleanup)...); failure != nil {
		outcome.Failure = failure
	}
	if outcome.Failure != nil {
		return outcome, nil
	}
	var err error
	outcome.Observed, err = seen.summary()
	return outcome, err
}

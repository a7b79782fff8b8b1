//go:build !windows

package supervise

import (
	"time"

	"github.com/pagebench/pagebench/internal/sys"
)

// liveServer is a server that has been started.
type liveServer struct {
	step
	pid     int
	started time.Time
}

// startServer gives the server the policy, its processors and the copies, and then takes them back from this process,
// from which the load would inherit them.
func (s *supervisor) startServer() (*liveServer, error) {
	server := &liveServer{step: shellStep("the server", s.Server.Command, s.withPolicy)}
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
	process, started, err := server.start()
	if err != nil {
		return nil, err
	}
	server.pid = process.Pid
	server.started = started
	s.remember(descendants())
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
func (s *liveServer) tree() []int { return append([]int{s.pid}, sys.Descendants(s.pid)...) }

func (s *liveServer) isAlive() bool {
	_, ended := sys.ReadProcessStatus(s.pid)
	return ended == nil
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
	s.failure.IsOfServer = true
	return true
}

// runServer starts the server once, puts it under the load several times, and stops it.
func (s *supervisor) runServer() (outcome Outcome, err error) {
	steps := []step{s.prepare()}
	var seen *watcher
	if steps[0].failure == nil {
		ofPrepare := descendants()
		var server *liveServer
		server, err = s.startServer()
		if err == nil {
			run := serverRun{supervisor: s, server: server, outcome: &outcome}
			seen = run.run()
			server.hasFailed("during the load")
			// A load that fails is most often a sign that the server has, so the server comes first.
			steps = append(append(steps, server.step), run.failed...)
		}
		s.endAllBut(ofPrepare)
	}
	steps = append(steps, s.cleanUp())
	if failure := firstFailure(steps...); failure != nil {
		outcome.Failure = failure
	}
	if err != nil || outcome.Failure != nil {
		return outcome, err
	}
	outcome.Observed, err = seen.summary()
	return outcome, err
}

// Package session holds the sole right to measure on a host. It changes the host's settings, runs the user's processes,
// and puts both back, also after a run that was killed. Start at [Open].
package session

import (
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/pagebench/pagebench/bench/internal/hostlock"
	"github.com/pagebench/pagebench/bench/internal/supervise/stop"
	"github.com/pagebench/pagebench/bench/internal/tune"
	"github.com/pagebench/pagebench/internal/journal"
	"github.com/pagebench/pagebench/results"
)

// Session ends with Close, or else with the process.
type Session struct {
	io.Closer
	// Stopper also has the way to the user.
	stop.Stopper
	Journal journal.Journal

	tuner tune.Tuner
	// These are the settings that the present run has put back, and those that it had to leave.
	putBack     map[string]bool
	leftChanged []results.LeftSetting
}

// BusyError means that another run is measuring on this host, perhaps in this very process.
type BusyError struct {
	PID     int    // 0 if the process is in another container
	Command string // empty if it cannot be read
}

func (e *BusyError) Error() string {
	holder := "in another container"
	if e.PID > 0 {
		holder = fmt.Sprintf("process %d", e.PID)
	}
	if e.Command != "" {
		holder += fmt.Sprintf(", %q", e.Command)
	}
	return "another run is measuring on this host (" + holder + "); " +
		"two would spoil each other's figures, so wait for it or end it"
}

// Open takes the host's lock, and says what it did about the leavings of a killed run.
// After a *[RecoveryError] the session is open all the same.
func Open(stateDir string, stopper stop.Stopper) (s *Session, recovered []string, err error) {
	if stateDir == "" {
		stateDir = os.Getenv("PAGEBENCH_STATE_DIR")
	}
	lockPath := hostlock.SharedPath()
	if stateDir != "" {
		lockPath = filepath.Join(stateDir, "lock")
	}
	lock, holder, err := hostlock.Take(lockPath)
	if err != nil {
		return nil, nil, fmt.Errorf("cannot take the lock that keeps runs apart: %w", err)
	}
	if holder != nil {
		return nil, nil, (*BusyError)(holder)
	}
	own := journal.Of(stateDir)
	s = &Session{Closer: lock, Stopper: stopper, Journal: own, tuner: tune.Tuner{Root: "/", Journal: own}}
	s.putBack = map[string]bool{}
	journals := []journal.Journal{own}
	if stateDir == "" {
		journals = own.OnHost()
	}
	recovered, err = s.recover(journals)
	return s, recovered, err
}

// PrepareJournal is called before any of the user's processes is started.
func (s *Session) PrepareJournal() {
	if err := s.Journal.Prepare(); err != nil {
		s.Say(fmt.Sprintf("there is no journal (%v), so pagebench restore could not end the program after a kill -9", err))
	}
}

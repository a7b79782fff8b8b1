package bench

import (
	"github.com/pagebench/pagebench/bench/internal/session"
	"github.com/pagebench/pagebench/bench/internal/supervise/stop"
)

// Session is the sole right to measure on this host. It ends with the process at the latest.
type Session struct {
	// Recovered says what was done about the processes, the settings and the pages that a killed run left.
	Recovered []string

	host *session.Session
}

// Operator is the person who watches a session. The zero value is told nothing.
type Operator struct {
	// Say gets a sentence on what is being waited for, was put back or was left changed.
	Say func(string)
	// Hurry kills the processes that are being waited for, with each value that it gets after the context has ended.
	Hurry <-chan struct{}
}

// Open takes the host's lock and puts back what a killed run left changed. If some of that cannot be put back,
// the error is a *[RecoveryError], and the session is open all the same.
//
// stateDir holds the lock and the journal. Leave it empty for the host's own, which is right
// everywhere but in a test. The variable PAGEBENCH_STATE_DIR then gives it, if that is set.
func Open(stateDir string) (*Session, error) { return Operator{}.Open(stateDir) }

// Open is [Open] for a session that keeps this operator informed.
func (o Operator) Open(stateDir string) (*Session, error) {
	if o.Say == nil {
		o.Say = func(string) {}
	}
	host, recovered, err := session.Open(stateDir, stop.Stopper{Grace: stop.Grace, Say: o.Say, Hurry: o.Hurry})
	if host == nil {
		return nil, err
	}
	return &Session{Recovered: recovered, host: host}, err
}

// Close lets other runs measure.
func (s *Session) Close() error { return s.host.Close() }

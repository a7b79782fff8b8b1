package bench

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"github.com/pagebench/pagebench/advise"
	"github.com/pagebench/pagebench/bench/internal/hostlock"
	"github.com/pagebench/pagebench/bench/internal/stop"
	"github.com/pagebench/pagebench/bench/internal/tune"
	"github.com/pagebench/pagebench/internal/journal"
	"github.com/pagebench/pagebench/internal/sys"
	"github.com/pagebench/pagebench/results"
)

// Survey reads the facts that [NewPlan] needs from this machine.
func Survey(options Options) (machine Machine, err error) {
	machine.Host, err = sys.Host()
	if err != nil {
		return machine, err
	}
	machine.CPUs, err = sys.CPUs()
	if err != nil {
		return machine, err
	}
	options = withDefaults(options)
	if !hasRegion(options.Regions, results.File) {
		return machine, nil
	}
	machine.Filesystem, err = sys.Filesystem(options.Dir)
	if err == nil && machine.Filesystem.PageBytes == 0 {
		var probe *advise.Memory
		request := advise.Request{
			Region: results.File,
			Pages:  results.Default,
			Bytes:  machine.Host.BasePageBytes,
			Dir:    options.Dir,
		}
		probe, err = advise.Allocate(request)
		if err == nil {
			err = probe.Close()
		}
	}
	if err != nil {
		return machine, badOption("--dir", "cannot map a new file in %q (%v); give a folder that you can write to",
			options.Dir, err)
	}
	return machine, nil
}

// Session is the sole right to measure on this host. It ends with the process at the latest.
type Session struct {
	// Recovered says what was done about the processes, the settings and the pages that a killed run left.
	Recovered []string

	operator Operator
	lock     io.Closer
	journal  journal.Journal
	tuner    tune.Tuner
	grace    time.Duration
	// These are the settings that the present run has put back, and those that it had to leave.
	putBack     map[string]bool
	leftChanged []results.LeftSetting
}

// Operator is the person who watches a session. The zero value is told nothing.
type Operator struct {
	// Say gets a sentence on what is being waited for, was put back or was left changed.
	Say func(string)
	// Hurry kills the processes that are being waited for, with each value that it gets after the context has ended.
	Hurry <-chan struct{}
}

func (s *Session) say(sentence string) {
	if s.operator.Say != nil {
		s.operator.Say(sentence)
	}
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

// Open takes the host's lock and puts back what a killed run left changed. If some of that cannot be put back,
// the error is a *[RecoveryError], and the session is open all the same.
//
// stateDir holds the lock and the journal. Leave it empty for the host's own, which is right
// everywhere but in a test. The variable PAGEBENCH_STATE_DIR then gives it, if that is set.
func Open(stateDir string) (*Session, error) { return Operator{}.Open(stateDir) }

// Open is [Open] for a session that keeps this operator informed.
func (o Operator) Open(stateDir string) (*Session, error) {
	if stateDir == "" {
		stateDir = os.Getenv("PAGEBENCH_STATE_DIR")
	}
	lockPath := hostlock.SharedPath()
	if stateDir != "" {
		lockPath = filepath.Join(stateDir, "lock")
	}
	lock, holder, err := hostlock.Take(lockPath)
	if err != nil {
		return nil, fmt.Errorf("cannot take the lock that keeps runs apart: %w", err)
	}
	if holder != nil {
		return nil, (*BusyError)(holder)
	}
	own := journal.Of(stateDir)
	session := &Session{operator: o, lock: lock, journal: own, tuner: tune.Tuner{Root: "/", Journal: own}, grace: stop.Grace}
	journals := []journal.Journal{own}
	if stateDir == "" {
		journals = own.OnHost()
	}
	session.Recovered, err = session.recover(journals)
	return session, err
}

// Close lets other runs measure.
func (s *Session) Close() error { return s.lock.Close() }

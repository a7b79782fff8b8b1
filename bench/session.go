package bench

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/pagebench/pagebench/advise"
	"github.com/pagebench/pagebench/bench/internal/hostlock"
	"github.com/pagebench/pagebench/bench/internal/leftovers"
	"github.com/pagebench/pagebench/bench/internal/live"
	"github.com/pagebench/pagebench/bench/internal/tune"
	"github.com/pagebench/pagebench/results"
)

// Survey reads the facts that [NewPlan] needs from this machine.
func Survey(options Options) (machine Machine, err error) {
	machine.Host, err = advise.Host()
	if err != nil {
		return machine, err
	}
	machine.CPUs, err = advise.CPUs()
	if err != nil {
		return machine, err
	}
	options = withDefaults(options)
	if !hasRegion(options.Regions, results.File) {
		return machine, nil
	}
	machine.Filesystem, err = advise.Filesystem(options.Dir)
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
	// Recovered says what was done about the settings and the server that a killed run left.
	Recovered []string

	lock         io.Closer
	tuner        tune.Tuner
	serverRecord string // the file that lists the processes of a server while it runs
	movesJournal string // the file that lists the blocks of a running process that are on THP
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

// ErrNeedsRoot means that a killed run left settings changed, and that only root can put them back.
var ErrNeedsRoot = errors.New("a run that was killed left kernel settings or a process's pages changed; " +
	"put them back with: sudo pagebench restore")

// Open takes the host's lock and puts back what a killed run left changed. With [ErrNeedsRoot],
// and if a process's pages cannot be put back yet, the session is open all the same.
//
// stateDir holds the lock and the journal of changed settings. Leave it empty for the host's own, which is right
// everywhere but in a test. The variable PAGEBENCH_STATE_DIR then gives it, if that is set.
func Open(stateDir string) (*Session, error) {
	if stateDir == "" {
		stateDir = os.Getenv("PAGEBENCH_STATE_DIR")
	}
	lockPath := hostlock.SharedPath()
	journalDir := "/var/run/pagebench"
	if _, err := os.Stat("/run"); err == nil {
		journalDir = "/run/pagebench" // Like the settings, it does not outlast a reboot.
	}
	if stateDir != "" {
		lockPath = filepath.Join(stateDir, "lock")
		journalDir = stateDir
	}
	lock, holder, err := hostlock.Take(lockPath)
	if err != nil {
		return nil, fmt.Errorf("cannot take the lock that keeps runs apart: %w", err)
	}
	if holder != nil {
		return nil, (*BusyError)(holder)
	}
	session := &Session{lock: lock, tuner: tune.Tuner{Root: "/", Journal: filepath.Join(journalDir, "journal.json")}}
	session.serverRecord = filepath.Join(journalDir, "server.json")
	session.Recovered = leftovers.End(session.serverRecord) // It may hold pages of a pool that is to be put back.
	session.movesJournal = filepath.Join(journalDir, "moves.json")
	if (session.tuner.Pending() || live.IsPending(session.movesJournal)) && os.Geteuid() != 0 {
		return session, ErrNeedsRoot
	}
	restored, err := session.tuner.Undo()
	session.Recovered = append(session.Recovered, restored...)
	if err != nil {
		lock.Close()
		return nil, err
	}
	restored, err = live.Restore(session.movesJournal)
	session.Recovered = append(session.Recovered, restored...)
	return session, err
}

// Close lets other runs measure.
func (s *Session) Close() error { return s.lock.Close() }

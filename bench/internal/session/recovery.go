package session

import (
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/pagebench/pagebench/bench/internal/mover"
	"github.com/pagebench/pagebench/internal/journal"
)

// ErrNeedsRoot means that a killed run of root's left something changed, and that only root can put that back.
var ErrNeedsRoot = errors.New("a run that was killed left kernel settings, a process or its pages changed; " +
	"put them back with: sudo pagebench restore")

// RecoveryError lists what could not be put back after a killed run. errors.Is matches it with any of its failures.
type RecoveryError struct {
	Failures []error
	// HasKilled means that a process had to be killed, so that its data may need recovery before it is started again.
	HasKilled bool
}

func (e *RecoveryError) Error() string {
	var lines []string
	for _, failure := range e.Failures {
		lines = append(lines, failure.Error())
	}
	return strings.Join(lines, "\n")
}

// Is implements errors.Is.
func (e *RecoveryError) Is(target error) bool {
	for _, failure := range e.Failures {
		if errors.Is(failure, target) {
			return true
		}
	}
	return false
}

// recovery undoes the entries of some journals, each by itself.
type recovery struct {
	*Session
	done []string
	RecoveryError
}

// recover ends processes first, since they may hold pages of a pool that is to be put back.
func (s *Session) recover(journals []journal.Journal) (done []string, err error) {
	r := &recovery{Session: s}
	for _, record := range journals {
		for _, name := range record.Names() {
			r.recoverProcesses(record, name)
		}
	}
	if os.Geteuid() == 0 {
		r.undoSettings(journal.Reserve)
		r.undoSettings(journal.Settings)
		r.splitPages()
	}
	if len(r.Failures) == 0 {
		return r.done, nil
	}
	return r.done, &r.RecoveryError
}

func (r *recovery) fail(err error) {
	if err != nil && !r.Is(err) {
		r.Failures = append(r.Failures, err)
	}
}

// recoverProcesses also notes any entry that only root can undo. Root ends another user's processes,
// but leaves that user's files alone.
func (r *recovery) recoverProcesses(record journal.Journal, name journal.Name) {
	owner, err := record.Owner(name)
	isRoot := os.Geteuid() == 0
	isOwn := owner == os.Geteuid()
	switch {
	case err != nil: // Its supervisor has just removed it.
		return
	case !isRoot && (owner == 0 || isOwn && !name.IsOfProcesses()):
		r.fail(ErrNeedsRoot)
		return
	case !name.IsOfProcesses() || !isRoot && !isOwn:
		return
	}
	entry, err := record.Load(name)
	if len(entry.Supervisor) > 0 {
		r.AwaitSupervisor(entry.Supervisor[0])
		entry, err = record.Load(name)
	}
	if err != nil {
		r.fail(err)
		return
	}
	ended, killed := r.EndLeftovers(entry.Started, owner)
	switch {
	case killed != nil:
		r.HasKilled = true
		r.fail(killed)
	case ended != "":
		r.done = append(r.done, "ended what was left running: "+ended)
	}
	if entry.Killed != "" && isOwn {
		r.HasKilled = true
		r.fail(fmt.Errorf("an earlier run had to kill %s, so the data may need recovery", entry.Killed))
	}
	if isOwn && (killed == nil || killed.Survivors == "") {
		r.fail(record.Save(name, journal.Entry{}))
	}
}

// isRootsOwn keeps root from acting on an entry that another user put into a shared folder.
func (r *recovery) isRootsOwn(name journal.Name) bool {
	owner, err := r.Journal.Owner(name)
	if err == nil && owner != 0 {
		r.fail(r.Journal.Damaged(name, errors.New("root did not write it")))
	}
	return err == nil && owner == 0
}

func (r *recovery) undoSettings(name journal.Name) {
	if !r.isRootsOwn(name) {
		return
	}
	undone, err := r.tuner.Undo(name)
	for _, reversal := range undone.PutBack {
		r.done = append(r.done, reversal.String())
	}
	for _, left := range undone.Left {
		r.done = append(r.done, left.String())
	}
	r.fail(err)
}

func (r *recovery) splitPages() {
	if r.isRootsOwn(journal.Moves) {
		done, err := mover.Restore(r.Journal)
		r.done = append(r.done, done...)
		r.fail(err)
	}
}

package sys

import (
	"os"

	"github.com/pagebench/pagebench/internal/sys/vm"
)

// Snapshot is a real fork of the process, without exec. The child only sleeps, holding its
// copy-on-write view of memory, until Close or until the parent ends.
type Snapshot struct {
	wait, release *os.File
	pid           int
}

// NewSnapshot prepares a snapshot, so that [Snapshot.Fork] does nothing but fork.
func NewSnapshot() (*Snapshot, error) {
	wait, release, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	return &Snapshot{wait: wait, release: release}, nil
}

// Fork starts the child and returns its process id. Call it once.
func (s *Snapshot) Fork() (pid int, err error) {
	s.pid, err = Native.Fork(s.wait.Fd(), s.release.Fd())
	return s.pid, Explain(vm.Fork, 0, err)
}

// Close ends the child and waits for it.
func (s *Snapshot) Close() error {
	s.wait.Close()
	s.release.Close()
	if s.pid == 0 {
		return nil
	}
	child, err := os.FindProcess(s.pid)
	s.pid = 0
	if err != nil {
		return err
	}
	// A later snapshot holds a copy of the pipe, so closing it may not be enough.
	_ = child.Kill()
	_, err = child.Wait()
	return err
}

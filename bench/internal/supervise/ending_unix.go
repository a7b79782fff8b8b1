//go:build !windows

package supervise

import (
	"os"
	"os/signal"
	"syscall"

	"github.com/pagebench/pagebench/bench/internal/supervise/stop"
	"github.com/pagebench/pagebench/internal/journal"
	"github.com/pagebench/pagebench/internal/sys"
)

// withOwnSignals also stops the job if this process gets SIGTERM, as every process of a systemd unit does.
// A pipe that the parent has closed must not end it either.
func withOwnSignals(link Link) Link {
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
	terminated := make(chan os.Signal, 1)
	signal.Notify(terminated, syscall.SIGTERM)
	byParent := link.Stop
	either := make(chan struct{})
	go func() {
		select {
		case <-byParent:
		case <-terminated:
		}
		close(either)
	}()
	link.Stop = either
	return link
}

func isClosed(channel <-chan struct{}) bool {
	select {
	case <-channel:
		return true
	default:
		return false
	}
}

func (s *supervisor) stopper() stop.Stopper {
	return stop.Stopper{Grace: s.Grace, Say: s.link.Say, Hurry: s.link.Hurry}
}

// endAllBut ends every descendant that is not one of those, or a descendant of one.
func (s *supervisor) endAllBut(spared []int) {
	killed := s.stopper().End(func() []int { return without(descendants(), spared) })
	if killed == nil {
		return
	}
	if s.killed != nil {
		killed.Killed = s.killed.Killed + ", and then " + killed.Killed
	}
	s.killed = killed
}

// without needs a tree that has each parent before its children.
func without(tree, spared []int) (rest []int) {
	isSpared := map[int]bool{}
	for _, pid := range spared {
		isSpared[pid] = true
	}
	for _, pid := range tree {
		status, _ := sys.ReadProcessStatus(pid) // It may have just ended.
		isSpared[pid] = isSpared[pid] || isSpared[status.Parent]
		if !isSpared[pid] {
			rest = append(rest, pid)
		}
	}
	return rest
}

// isStuck means that a process could not be ended, so that waiting for any other would never return.
func (s *supervisor) isStuck() bool { return s.killed != nil && s.killed.Survivors != "" }

// cleanUp runs --cleanup, also after Ctrl-C, and then ends whatever is left, such as what --prepare started.
func (s *supervisor) cleanUp() step {
	cleanup := shellStep("--cleanup", s.Cleanup, s.withPolicy)
	if len(s.Cleanup) > 0 && !s.isStuck() {
		done := make(chan struct{})
		giveUp := make(chan struct{})
		go s.limitCleanup(done, giveUp)
		s.runStep(&cleanup, limits{timeout: s.Timeout, interrupt: giveUp})
		close(done)
	}
	s.endAllBut(nil)
	return cleanup
}

// limitCleanup gives --cleanup only the grace period, once the run is stopped.
func (s *supervisor) limitCleanup(done <-chan struct{}, giveUp chan<- struct{}) {
	defer close(giveUp)
	select {
	case <-done:
	case <-s.link.Stop:
		s.stopper().Await("--cleanup", s.Grace, func() bool { return isClosed(done) })
	}
}

// remember lets pagebench restore end the processes, should this one be killed.
// The parent has told the user if the journal cannot be written.
func (s *supervisor) remember(pids []int) {
	entry := journal.Entry{Supervisor: stop.Record([]int{os.Getpid()}), Started: stop.Record(pids)}
	_ = s.Journal.Save(journal.ProcessesOf(os.Getpid()), entry)
}

// closeJournal leaves word of a kill, since the parent may be gone and unable to report it.
func (s *supervisor) closeJournal() journal.Name {
	var entry journal.Entry
	if s.killed != nil {
		entry = journal.Entry{Killed: s.killed.Killed, Started: stop.Record(descendants())}
	}
	name := journal.ProcessesOf(os.Getpid())
	_ = s.Journal.Save(name, entry)
	return name
}

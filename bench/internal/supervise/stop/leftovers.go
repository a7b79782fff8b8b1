package stop

import (
	"fmt"
	"os"
	"strconv"

	"github.com/pagebench/pagebench/internal/journal"
	"github.com/pagebench/pagebench/internal/sys"
)

// Record describes the living ones among the processes, for the journal.
func Record(pids []int) (recorded []journal.Process) {
	for _, p := range livingAmong(pids) {
		recorded = append(recorded, journal.Process{PID: p.pid, StartTicks: p.StartTicks, Session: p.Session})
	}
	return recorded
}

// AwaitSupervisor lets a supervisor that has outlived its run finish. It may have to stop a server, run --cleanup and
// end what is left, each with a grace period of its own.
func (s Stopper) AwaitSupervisor(recorded journal.Process) {
	s.Await("the clean-up of a run that was killed", 4*s.Grace, func() bool {
		status, ended := sys.ReadProcessStatus(recorded.PID)
		return ended != nil || status.StartTicks != recorded.StartTicks
	})
}

// EndLeftovers ends what is left of the processes that a user recorded, and says what it ended.
// Root ends only that user's own processes for another user.
func (s Stopper) EndLeftovers(recorded []journal.Process, user int) (ended string, killed *KilledError) {
	left := leftovers{startTicks: map[int]uint64{}, user: user}
	left.addGroupsOf(recorded)
	living := livingAmong(left.list())
	if len(living) == 0 {
		return "", nil
	}
	return living.String(), s.End(left.list)
}

// leftovers follows processes that no supervisor adopts any more.
type leftovers struct {
	pids       []int
	startTicks map[int]uint64
	user       int
}

func (l *leftovers) add(p process) {
	owner, err := journal.OwnerOf(fmt.Sprint("/proc/", p.pid))
	isAllowed := l.user == os.Geteuid() || err == nil && owner == l.user
	if _, isKnown := l.startTicks[p.pid]; !isKnown && isAllowed && p.pid > 1 {
		l.pids = append(l.pids, p.pid)
		l.startTicks[p.pid] = p.StartTicks
	}
}

// addGroupsOf also finds the children that were started after the record was made, even as orphans.
func (l *leftovers) addGroupsOf(recorded []journal.Process) {
	everyone := livingAmong(allPIDs())
	for _, leader := range recorded {
		status, ended := sys.ReadProcessStatus(leader.PID)
		if ended == nil && status.StartTicks != leader.StartTicks {
			continue // A later process has its number.
		}
		if ended == nil {
			l.add(process{pid: leader.PID, ProcessStatus: status})
		}
		for _, p := range everyone {
			if p.Group == leader.PID && p.Session == leader.Session && p.StartTicks >= leader.StartTicks {
				l.add(p)
			}
		}
	}
}

// list adds the present descendants, so that they are still known once their parent has ended.
func (l *leftovers) list() (pids []int) {
	for _, p := range l.living() {
		for _, descendant := range livingAmong(sys.Descendants(p.pid)) {
			l.add(descendant)
		}
	}
	for _, p := range l.living() {
		pids = append(pids, p.pid)
	}
	return pids
}

func (l *leftovers) living() (living processes) {
	for _, p := range livingAmong(l.pids) {
		if p.StartTicks == l.startTicks[p.pid] {
			living = append(living, p)
		}
	}
	return living
}

func allPIDs() (pids []int) {
	entries, _ := os.ReadDir("/proc") // Without it, only the recorded processes and their descendants are ended.
	for _, entry := range entries {
		if pid, err := strconv.Atoi(entry.Name()); err == nil {
			pids = append(pids, pid)
		}
	}
	return pids
}

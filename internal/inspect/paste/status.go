package paste

import (
	"maps"

	"github.com/pagebench/pagebench/results"
)

// status is what /proc/PID/status says of one process.
type status struct {
	pid     int // 0 if not known
	name    string
	amounts amounts
}

func (s status) isTHPDisabled() bool {
	enabled, isShown := s.amounts["THP_enabled"]
	return isShown && enabled == 0
}

// addStatus joins the lines that several commands show of one process.
func (f *found) addStatus(r *record) {
	pid := int(r.amounts["Pid"])
	if pid == 0 {
		pid = r.first.source.pid()
	}
	all := &f.processes.statuses
	if len(*all) == 0 || !(*all)[len(*all)-1].mayBeOf(pid, r) {
		*all = append(*all, status{amounts: amounts{}})
	}
	last := &(*all)[len(*all)-1]
	if pid != 0 {
		last.pid = pid
	}
	if pid != 0 && r.has("Name") { // Without the number, so common a word may be prose.
		last.name = r.texts["Name"]
	}
	maps.Copy(last.amounts, r.amounts)
}

// mayBeOf reports whether the record adds to this reading, and is not that of another process or time.
func (s status) mayBeOf(pid int, r *record) bool {
	for key := range r.amounts {
		if s.amounts.has(key) {
			return false
		}
	}
	return isSameProcess(s.pid, pid)
}

// isSameProcess takes a number that is not known for any.
func isSameProcess(pid, other int) bool { return pid == other || pid == 0 || other == 0 }

// statusOf returns the last status that may be the process's. It is empty if there is none.
func (p *processes) statusOf(pid int) (found status) {
	for _, candidate := range p.statuses {
		if isSameProcess(candidate.pid, pid) {
			found = candidate
		}
	}
	return found
}

func (s status) addTo(process *results.Process) {
	if s.pid != 0 {
		process.PID = s.pid
	}
	if s.name != "" {
		process.Name = s.name
	}
	process.PageTableBytes = results.Size(s.amounts["VmPTE"])
	process.LockedBytes = results.Size(s.amounts["VmLck"])
	process.THPDisabled = s.isTHPDisabled()
}

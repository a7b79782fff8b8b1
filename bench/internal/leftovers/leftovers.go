// Package leftovers keeps a list of a server's processes on disk, so that they can be ended after a run that was killed.
// Start at [Save].
package leftovers

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"syscall"
	"time"

	"github.com/pagebench/pagebench/advise"
)

// process names one process for good: a number is used again, but not with the same start.
type process struct {
	PID     int    `json:"pid"`
	Started uint64 `json:"started"`
}

func (p process) isAlive() bool {
	status, ended := advise.ReadProcessStatus(p.PID)
	return ended == nil && status.StartTicks == p.Started && p.Started != 0 && p.PID > 1
}

// group is a process group. Its number may be used again too, so the session must match as well.
type group struct {
	ID      int `json:"id"`
	Session int `json:"session"`
}

// record is the content of the file.
type record struct {
	Processes []process `json:"processes"` // the server first
	// Group is the one that the server leads. It finds the children that the server started later, even as orphans.
	Group group `json:"group"`
}

// living returns those of the processes that have not ended.
func living(pids []int) (all []process) {
	for _, pid := range pids {
		if status, ended := advise.ReadProcessStatus(pid); ended == nil {
			all = append(all, process{PID: pid, Started: status.StartTicks})
		}
	}
	return all
}

// Save lists a server and then its descendants in the file, if the user may write it.
func Save(file string, pids []int) {
	saved := record{Processes: living(pids), Group: groupOf(pids[0])}
	if len(saved.Processes) == 0 || saved.Group.ID != pids[0] {
		return // The server has ended. Any earlier list still holds.
	}
	content, err := json.Marshal(saved)
	if file == "" || err != nil {
		return
	}
	if os.Mkdir(filepath.Dir(file), 0o755) == nil {
		_ = os.Chmod(filepath.Dir(file), 0o755) // Every user must be able to look for the journal beside it.
	}
	_ = os.WriteFile(file, content, 0o600) // The run is sound without it.
}

// Forget removes the list.
func Forget(file string) {
	if file != "" {
		_ = os.Remove(file) // It may never have been written.
	}
}

// survivors lists the recorded processes that still live, and the rest of their group.
func (r record) survivors() (alive []process) {
	isListed := map[int]bool{}
	for _, p := range r.Processes {
		if p.isAlive() {
			alive = append(alive, p)
			isListed[p.PID] = true
		}
	}
	server := r.Processes[0]
	isNumberReused := len(living([]int{server.PID})) > 0 && !server.isAlive()
	if isNumberReused {
		return alive
	}
	for _, p := range living(r.Group.members()) {
		if !isListed[p.PID] && p.Started >= server.Started {
			alive = append(alive, p)
		}
	}
	return alive
}

// End ends what is left of the server: first with SIGTERM, and then by force. It says what it did, or nothing.
func End(file string) (done []string) {
	const patience = 15 * time.Second
	var saved record
	content, err := os.ReadFile(file)
	if err != nil {
		return nil
	}
	defer Forget(file)
	if json.Unmarshal(content, &saved) != nil || len(saved.Processes) == 0 || saved.Group.ID <= 1 {
		return nil
	}
	alive := saved.survivors()
	if len(alive) == 0 {
		return nil
	}
	all := withDescendants(alive)
	signal(alive, syscall.SIGTERM)
	if !await(all, patience) {
		signal(all, syscall.SIGKILL)
		await(all, patience)
	}
	return []string{fmt.Sprintf("ended the server that was left running, process %d", alive[0].PID)}
}

func withDescendants(processes []process) []process {
	all := append([]process(nil), processes...)
	for _, parent := range processes {
		all = append(all, living(advise.Descendants(parent.PID))...)
	}
	return all
}

func signal(processes []process, which os.Signal) {
	for _, p := range processes {
		if found, err := os.FindProcess(p.PID); err == nil && p.isAlive() {
			_ = found.Signal(which) // It may have just ended.
		}
	}
}

// await reports whether they all ended in time.
func await(processes []process, patience time.Duration) bool {
	deadline := time.Now().Add(patience)
	for _, p := range processes {
		for p.isAlive() {
			if time.Now().After(deadline) {
				return false
			}
			time.Sleep(10 * time.Millisecond)
		}
	}
	return true
}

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

// Save lists the processes in the file, if the user may write it. A server of any other user cannot
// change its own user, and so it ends with the process that started it.
func Save(file string, pids []int) {
	var all []process
	for _, pid := range pids {
		if status, ended := advise.ReadProcessStatus(pid); ended == nil {
			all = append(all, process{PID: pid, Started: status.StartTicks})
		}
	}
	content, err := json.Marshal(all)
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

// End ends the listed processes that still live, and their descendants: first with SIGTERM, and then by force.
// It says what it did, or nothing.
func End(file string) (done []string) {
	const patience = 15 * time.Second
	var listed, alive []process
	content, err := os.ReadFile(file)
	if err != nil || json.Unmarshal(content, &listed) != nil {
		return nil
	}
	defer Forget(file)
	for _, p := range listed {
		if p.isAlive() {
			alive = append(alive, p)
		}
	}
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
		for _, pid := range advise.Descendants(parent.PID) {
			status, _ := advise.ReadProcessStatus(pid) // One that has just ended is never taken for alive.
			all = append(all, process{PID: pid, Started: status.StartTicks})
		}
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

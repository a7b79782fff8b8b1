package journal

import (
	"fmt"
	"strings"

	"github.com/pagebench/pagebench/results"
)

// Name is the file of an entry.
type Name string

// The entries.
const (
	Settings Name = "journal.json"
	// Reserve guards vm.min_free_kbytes while a switch of THP is written, since the kernel then changes that too.
	Reserve Name = "journal-reserve.json"
	Moves   Name = "journal-moves.json"
)

// ProcessesOf is the entry of one supervisor. That may still be at work after its run was killed and another began.
func ProcessesOf(supervisor int) Name {
	return Name(fmt.Sprintf("journal-processes-%d.json", supervisor))
}

// IsOfProcesses reports whether the name is from [ProcessesOf].
func (n Name) IsOfProcesses() bool { return strings.HasPrefix(string(n), "journal-processes-") }

func isEntryName(file string) bool {
	return file == string(Settings) || strings.HasPrefix(file, "journal-") && strings.HasSuffix(file, ".json")
}

// Entry is some things to put back.
type Entry struct {
	Changes []Change `json:"changes,omitempty"`
	// Moved lists the processes with large pages that try made, of BlockBytes each.
	Moved      []MovedProcess `json:"moved,omitempty"`
	BlockBytes results.Size   `json:"block_bytes,omitempty"`
	// Supervisor is the process that ends those of Started, and runs --cleanup, if it outlives its run.
	Supervisor []Process `json:"supervisor,omitempty"`
	// Started lists the processes that a supervisor started, or adopted.
	Started []Process `json:"started,omitempty"`
	// Killed says which of them it had to kill, until someone has been told.
	Killed string `json:"killed,omitempty"`
}

func (e Entry) isEmpty() bool { return len(e.Changes)+len(e.Moved)+len(e.Started)+len(e.Killed) == 0 }

// Change is one write to a setting. Got is empty until the setting has been read back.
type Change struct {
	File   string `json:"file"`
	Before string `json:"before"`
	Wanted string `json:"wanted"` // empty if the kernel chooses the value
	Got    string `json:"got"`
	// Nodes holds, for a pool of the whole host, what each node's file read before.
	Nodes map[string]string `json:"nodes,omitempty"`
}

// Process names one process for good: a number is used again, but not with the same start.
type Process struct {
	PID        int    `json:"pid"`
	StartTicks uint64 `json:"start_ticks"`
	// Session tells the group that it leads from a later one of that number.
	Session int `json:"session,omitempty"`
}

// MovedProcess is a process and its moved blocks, by address.
type MovedProcess struct {
	Process
	Blocks map[uint64]MovedBlock `json:"blocks"`
}

// MovedBlock is a block that is on a large page that try made, or is about to be.
type MovedBlock struct {
	Frame uint64 `json:"frame,omitempty"` // of that page; 0 until it has been read
	// MayGetTHP means that the kernel could have put it on THP by itself, already before the move.
	MayGetTHP bool `json:"may_get_thp,omitempty"`
}

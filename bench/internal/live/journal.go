package live

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/pagebench/pagebench/results"
)

// journal lists the blocks that may be on large pages made here. Like those, it does not outlast a reboot.
type journal struct {
	BlockBytes results.Size `json:"block_bytes"`
	Processes  []entry      `json:"processes"`
}

type entry struct {
	PID        int               `json:"pid"`
	StartTicks uint64            `json:"start_ticks"`
	Frames     map[uint64]uint64 `json:"frames"` // by address; 0 for a block that was about to be moved
}

// saveJournal lists what is moved, and the blocks of one process that are about to be. It removes a list of nothing.
func (m *Mover) saveJournal(next *member, blocks []results.Block) error {
	saved := journal{BlockBytes: m.blockBytes}
	count := 0
	for _, member := range m.members {
		frames := map[uint64]uint64{}
		for start, frame := range member.moved {
			frames[start] = frame
		}
		if member == next {
			for _, block := range blocks {
				frames[block.Start] = 0
			}
		}
		count += len(frames)
		saved.Processes = append(saved.Processes, entry{PID: member.pid, StartTicks: member.startTicks, Frames: frames})
	}
	if count == 0 {
		return removeIfThere(m.journal)
	}
	content, err := json.Marshal(saved)
	if err == nil && os.Mkdir(filepath.Dir(m.journal), 0o755) == nil {
		err = os.Chmod(filepath.Dir(m.journal), 0o755) // Every user must be able to see that there is a journal.
	}
	draft := m.journal + ".new"
	if err == nil {
		err = os.WriteFile(draft, content, 0o600) // A process's addresses are a secret of its own.
	}
	if err == nil {
		err = os.Rename(draft, m.journal)
	}
	if err != nil {
		return fmt.Errorf("cannot write the journal, so nothing more is moved: %w", err)
	}
	return nil
}

func removeIfThere(file string) error {
	if err := os.Remove(file); !errors.Is(err, os.ErrNotExist) {
		return err
	}
	return nil
}

// IsPending reports whether a journal lists memory that has not been put back.
func IsPending(file string) bool {
	_, err := os.Stat(file)
	return err == nil
}

// Restore puts back what a journal lists, and says what it did.
func Restore(file string) (done []string, err error) { return restore(realSystem, file) }

func restore(system system, file string) (done []string, err error) {
	var saved journal
	content, err := os.ReadFile(file)
	if errors.Is(err, os.ErrNotExist) {
		return nil, nil
	}
	if err == nil {
		err = json.Unmarshal(content, &saved)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot read the journal %s (%w); remove it. The process that it was about keeps its large pages",
			file, err)
	}
	m := &Mover{system: system, journal: file, blockBytes: saved.BlockBytes, frames: map[uint64]bool{}}
	defer m.Close()
	for _, listed := range saved.Processes {
		if err := m.adopt(listed); err != nil {
			return nil, fmt.Errorf("cannot put the pages of process %d back: %w", listed.PID, err)
		}
	}
	if len(m.members) == 0 {
		return nil, removeIfThere(file)
	}
	if err := m.read(); err != nil {
		return nil, err
	}
	moved := m.unsplitBytes()
	if _, err := m.Down(context.Background(), 0); err != nil || moved == 0 {
		return nil, err
	}
	return []string{fmt.Sprintf("put %s of process %d back on base pages", moved.Rounded(), m.members[0].pid)}, nil
}

// adopt holds a listed process, if it still lives.
func (m *Mover) adopt(listed entry) error {
	for _, frame := range listed.Frames {
		m.frames[frame] = true
	}
	held, startTicks, err := m.hold(listed.PID)
	switch {
	case errors.Is(err, os.ErrProcessDone):
		return nil
	case err != nil:
		return err
	case startTicks != listed.StartTicks:
		return held.Close()
	}
	m.members = append(m.members, &member{process: held, pid: listed.PID, startTicks: startTicks, moved: listed.Frames})
	return nil
}

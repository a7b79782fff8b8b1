package mover

import (
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/pagebench/pagebench/internal/journal"
	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

// saveJournal lists what is moved, and the blocks of one process that are about to be.
func (m *Mover) saveJournal(next *member, blocks []vm.Block) error {
	entry := journal.Entry{BlockBytes: m.blockBytes}
	count := 0
	for _, member := range m.members {
		listed := map[uint64]journal.MovedBlock{}
		for start, block := range member.moved {
			listed[start] = block
		}
		if member == next {
			for _, block := range blocks {
				listed[block.Start] = journal.MovedBlock{MayGetTHP: block.MayGetTHP}
			}
		}
		count += len(listed)
		process := journal.Process{PID: member.pid, StartTicks: member.startTicks}
		entry.Moved = append(entry.Moved, journal.MovedProcess{Process: process, Blocks: listed})
	}
	if count == 0 {
		entry = journal.Entry{}
	}
	return m.journal.Save(journal.Moves, entry)
}

// Restore puts back the pages that the journal lists, and says what it did.
func Restore(record journal.Journal) (done []string, err error) {
	return restore(realSystem(results.Host{}), record) // Splitting takes no memory, so no host is needed.
}

func restore(system system, record journal.Journal) (done []string, err error) {
	entry, err := record.Load(journal.Moves)
	if err != nil {
		return nil, err
	}
	m := &Mover{system: system, journal: record, blockBytes: entry.BlockBytes, frames: map[uint64]origin{}}
	defer m.Close()
	for _, listed := range entry.Moved {
		if err := m.adopt(listed); err != nil {
			return nil, fmt.Errorf("cannot put the pages of process %d back: %w", listed.PID, err)
		}
	}
	if len(m.members) == 0 {
		return nil, m.saveJournal(nil, nil)
	}
	if err := m.read(); err != nil {
		return nil, err
	}
	pid := m.members[0].pid
	moved := m.unsplitBytes()
	if _, err := m.Down(context.Background(), 0); err != nil {
		return nil, err
	}
	if moved > 0 {
		done = append(done, fmt.Sprintf("put %s of process %d back on base pages", moved.Rounded(), pid))
	}
	if m.keptBytes > 0 {
		done = append(done, SayKept(pid, m.keptBytes))
	}
	return done, nil
}

// adopt holds a listed process, if it still lives.
func (m *Mover) adopt(listed journal.MovedProcess) error {
	for start, block := range listed.Blocks {
		m.frames[block.Frame] = origin{start: start, mayGetTHP: block.MayGetTHP}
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
	m.members = append(m.members, &member{process: held, pid: listed.PID, startTicks: startTicks, moved: listed.Blocks})
	return nil
}

package mover

import (
	"context"
	"fmt"
	"time"

	"github.com/pagebench/pagebench/internal/journal"
	"github.com/pagebench/pagebench/results"
)

// StuckError means that some large pages could not be split. The journal still lists them.
type StuckError struct {
	PID   int
	Bytes results.Size
}

func (e StuckError) Error() string {
	return fmt.Sprintf("%s of process %d is still on THP, because it has since been shared with a forked child, "+
		"locked or pinned. Its data is unharmed; once that is over, run: sudo pagebench restore", e.Bytes.Rounded(), e.PID)
}

// Down splits every large page that was made here. A page that a forked child shares cannot be split,
// so it tries again for that long, or until the context ends.
func (m *Mover) Down(ctx context.Context, timeout time.Duration) (results.Moving, error) {
	const (
		leastTries = 3 // The kernel also gives up on a page that is busy for a moment.
		pause      = 250 * time.Millisecond
	)
	defer func() { m.moving = results.Moving{} }()
	deadline := time.Now().Add(timeout)
	for tries := 0; ; tries++ {
		unreadable := m.read() // The others are put back all the same.
		left := m.unsplitBytes()
		if left == 0 && unreadable == nil {
			m.moving.FreedZeroBytes = m.freedZeros()
			return m.moving, m.forgetMoves()
		}
		if tries >= leastTries && left == 0 {
			return m.moving, fmt.Errorf("%w, so some may still be on THP; run: sudo pagebench restore", unreadable)
		}
		if tries >= leastTries && (time.Now().After(deadline) || ctx.Err() != nil) {
			return m.moving, StuckError{PID: m.members[0].pid, Bytes: left}
		}
		if tries >= leastTries {
			time.Sleep(pause)
		}
		m.splitAll()
	}
}

func (m *Mover) splitAll() {
	for _, member := range m.members {
		for _, block := range member.blocks {
			if m.isOurs(member, block) {
				_ = m.step(func() error { return member.Split(block) }) // The next reading shows what came of it.
			}
		}
	}
}

func (m *Mover) forgetMoves() error {
	m.countKept()
	m.frames = map[uint64]origin{}
	for _, member := range m.members {
		member.moved = map[uint64]journal.MovedBlock{}
	}
	return m.saveJournal(nil, nil)
}

// SayKept words what [Mover.KeptBytes] counts.
func SayKept(pid int, bytes results.Size) string {
	return fmt.Sprintf("left %s of process %d on THP, because it may have got those pages by itself", bytes.Rounded(), pid)
}

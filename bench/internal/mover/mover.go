// Package mover moves a running process's memory onto THP and back. It moves only what it can put back,
// and notes each block in a journal first. Start at [Open].
package mover

import (
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/pagebench/pagebench/internal/journal"
	"github.com/pagebench/pagebench/internal/room"
	"github.com/pagebench/pagebench/internal/sys"
	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

// process is what [advise.Held] does. Tests have a model of it.
type process interface {
	Blocks() ([]vm.Block, error)
	Collapse(vm.Block) error
	Split(vm.Block) error
	FreeLargePages(node int) uint64
	Close() error
}

// system finds and holds processes.
type system struct {
	descendants func(pid int) []int
	// hold also returns when the process started, which tells it from a later one with its number.
	hold func(pid int) (held process, startTicks uint64, err error)
	room func(pid int) room.Room
}

func realSystem(host results.Host) system {
	roomOf := func(pid int) room.Room {
		now := sys.WithMemoryNow(host, pid)
		now.Limits.Nodes = nil // Those are pagebench's own. Each block is checked against its node.
		return room.Of(now, nil)
	}
	return system{descendants: sys.Descendants, hold: hold, room: roomOf}
}

func hold(pid int) (process, uint64, error) {
	held, err := sys.Native.Hold(pid)
	if err != nil {
		return nil, 0, err
	}
	status, _ := sys.ReadProcessStatus(pid) // If it has just ended, its blocks will say so.
	return held, status.StartTicks, nil
}

// Mover holds a process and its descendants.
type Mover struct {
	system
	journal    journal.Journal
	blockBytes results.Size
	members    []*member // The first is the process itself.
	// frames has the large pages that were made here, and are not known to be split.
	frames map[uint64]origin

	allowance results.Size // the memory that may still be added by filling holes, or be taken to another node
	// isLimited means that only blocks that were moved before are moved, because the host or the cgroup was short.
	isLimited bool
	hasMoved  bool
	moving    results.Moving
	pauseOwed time.Duration
	keptBytes results.Size
}

// origin is the block that a large page was made for.
type origin struct {
	start     uint64
	mayGetTHP bool
}

// member is one process of the tree.
type member struct {
	process
	pid        int
	startTicks uint64
	hasEnded   bool
	blocks     []vm.Block // as last read
	// moved has each block that is on a large page made here, by its address.
	moved map[uint64]journal.MovedBlock
	// firstResident has every block that was moved in any round, with what was resident in it before the first.
	firstResident map[uint64]results.Size
}

func (m *member) wasMoved(block vm.Block) bool { return m.firstResident[block.Start] > 0 }

// ErrEnded means that the process has ended.
var ErrEnded = errors.New("the process has ended")

// Open holds the process, and changes nothing.
func Open(pid int, host results.Host, record journal.Journal) (*Mover, error) {
	return open(realSystem(host), pid, host.THPBytes, record)
}

func open(system system, pid int, blockBytes results.Size, record journal.Journal) (*Mover, error) {
	m := &Mover{system: system, journal: record, blockBytes: blockBytes, frames: map[uint64]origin{}}
	err := m.add(pid)
	if err == nil {
		err = m.readLiving()
	}
	if err != nil {
		m.Close()
		return nil, err
	}
	var resident results.Size
	for _, member := range m.members {
		for _, block := range member.blocks {
			resident += block.ResidentBytes
		}
	}
	m.allowance = resident / mostGrowth
	return m, nil
}

// Close lets the processes go. It puts nothing back.
func (m *Mover) Close() {
	for _, member := range m.members {
		_ = member.Close() // Nothing was written to it.
	}
}

// PIDs lists the living processes, as last read.
func (m *Mover) PIDs() (pids []int) {
	for _, member := range m.members {
		if !member.hasEnded {
			pids = append(pids, member.pid)
		}
	}
	return pids
}

func (m *Mover) add(pid int) error {
	for _, member := range m.members {
		if member.pid == pid && !member.hasEnded {
			return nil
		}
	}
	held, startTicks, err := m.hold(pid)
	if err != nil {
		return err
	}
	m.members = append(m.members, &member{
		process: held, pid: pid, startTicks: startTicks, moved: map[uint64]journal.MovedBlock{},
		firstResident: map[uint64]results.Size{},
	})
	return nil
}

// read finds new descendants, and reads every process's blocks. One that has left the tree is still held.
func (m *Mover) read() error {
	if root := m.members[0]; !root.hasEnded {
		for _, pid := range m.descendants(root.pid) {
			_ = m.add(pid) // One that cannot be held has ended, or is left alone.
		}
	}
	var failure error
	kept := m.members[:1]
	for i, member := range m.members {
		var err error
		member.blocks, err = member.Blocks()
		member.hasEnded = errors.Is(err, os.ErrProcessDone)
		if member.hasEnded {
			member.blocks = nil
		} else if err != nil {
			failure = fmt.Errorf("cannot read the pages of process %d: %w", member.pid, err)
		}
		if i > 0 && member.hasEnded {
			_ = member.Close() // Nothing was written to it.
		} else if i > 0 {
			kept = append(kept, member)
		}
	}
	m.members = kept
	return failure
}

// readLiving is read, for work that makes no sense once the process has ended.
func (m *Mover) readLiving() error {
	if err := m.read(); err != nil {
		return err
	}
	if m.members[0].hasEnded {
		return ErrEnded
	}
	return nil
}

// isOurs reports whether a block is on a large page that was made here.
func (m *Mover) isOurs(member *member, block vm.Block) bool {
	if block.Frame == 0 {
		return false
	}
	madeFor, wasMade := m.frames[block.Frame]
	if block.MayGetTHP {
		// The process may have freed our page and been given it again as its own. So nothing must have changed.
		return wasMade && madeFor == origin{start: block.Start, mayGetTHP: true}
	}
	// The page may since have moved to another address, and the kernel may have copied it to another frame.
	_, isMoved := member.moved[block.Start]
	return wasMade || isMoved
}

// KeptBytes counts the moved blocks that were left on THP, because the process may have got those pages by itself.
func (m *Mover) KeptBytes() results.Size { return m.keptBytes }

func (m *Mover) countKept() {
	for _, member := range m.members {
		for _, block := range member.blocks {
			if _, isMoved := member.moved[block.Start]; isMoved && block.Frame != 0 {
				m.keptBytes += m.blockBytes
			}
		}
	}
}

// movedBytes is what was on whole large pages made here, at the last reading.
func (m *Mover) movedBytes() results.Size { return m.ourBytes(false) }

// unsplitBytes also counts the pages of which only a part is still mapped. Those hold all their memory until they are split.
func (m *Mover) unsplitBytes() results.Size { return m.ourBytes(true) }

// ourBytes counts a page once, however many processes map it.
func (m *Mover) ourBytes(countsPartial bool) results.Size {
	seen := map[uint64]bool{}
	for _, member := range m.members {
		for _, block := range member.blocks {
			if m.isOurs(member, block) && (countsPartial || !block.IsPartial) {
				seen[block.Frame] = true
			}
		}
	}
	return results.Size(len(seen)) * m.blockBytes
}

// Moved reads how much of the memory is on large pages that were made here.
func (m *Mover) Moved() (results.Size, error) {
	err := m.readLiving()
	return m.movedBytes(), err
}

// step does one block's work, and then leaves the process alone for as long again, up to a limit.
// A sleep lasts a millisecond at least, so shorter pauses are saved up.
func (m *Mover) step(work func() error) error {
	const longestPause = 2 * time.Millisecond
	start := time.Now()
	err := work()
	took := time.Since(start)
	if took.Seconds() > m.moving.LongestStepSeconds {
		m.moving.LongestStepSeconds = took.Seconds()
	}
	m.pauseOwed += took
	if m.pauseOwed >= longestPause {
		time.Sleep(longestPause)
		m.pauseOwed = 0
	}
	return err
}

// freedZeros is the memory that splitting has given back to the kernel, as last read.
func (m *Mover) freedZeros() (total results.Size) {
	for _, member := range m.members {
		for _, block := range member.blocks {
			// Holes that a move has filled come back as zeros too, and were never the process's own.
			if before := member.firstResident[block.Start]; block.ZeroBytes > 0 && before > block.ResidentBytes {
				total += before - block.ResidentBytes
			}
		}
	}
	return total
}

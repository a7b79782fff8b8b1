package mover

import (
	"context"
	"errors"
	"fmt"
	"os"
	"sort"
	"syscall"
	"time"

	"github.com/pagebench/pagebench/internal/journal"
	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

const (
	// mostHoles is the part of a block that may be absent, or on another node: one in so many.
	mostHoles = 8
	// mostGrowth is the part of the resident memory that all those may add up to, which is under 1%.
	// A split takes no page back to its node, and before Linux 6.12 it leaves the holes filled.
	mostGrowth = 128
	// spareBlocks are left free, on each node and in the cgroup. A collapse takes a new page before it frees the old ones.
	spareBlocks = 8
)

// Shortage means that the host or a cgroup had no room for more large pages. It is a clause.
type Shortage string

func (s Shortage) Error() string { return string(s) }

// costOf is the memory that moving a block adds, or takes to another node.
// The kernel frees a split page's zeros, and those were paid for before.
func (m *Mover) costOf(member *member, block vm.Block) results.Size {
	cost := m.blockBytes - block.ResidentBytes + block.StrayBytes
	if member.wasMoved(block) {
		return cost - block.ZeroBytes
	}
	return cost
}

// choose returns the blocks of a process to move, the fullest first, and takes their cost from the allowance.
func (m *Mover) choose(member *member, allowance *results.Size) (chosen []vm.Block) {
	var movable []vm.Block
	for _, block := range member.blocks {
		isAllowed := !m.isLimited || member.wasMoved(block)
		if block.State == results.Movable && isAllowed && m.costOf(member, block) <= m.blockBytes/mostHoles {
			movable = append(movable, block)
		}
	}
	sort.SliceStable(movable, func(i, j int) bool { return m.costOf(member, movable[i]) < m.costOf(member, movable[j]) })
	for _, block := range movable {
		if cost := m.costOf(member, block); cost <= *allowance {
			*allowance -= cost
			chosen = append(chosen, block)
		}
	}
	return chosen
}

// Survey divides the resident memory, as last read, by whether [Mover.Up] would move it.
func (m *Mover) Survey() map[results.BlockState]results.Size {
	memory := map[results.BlockState]results.Size{}
	allowance := m.allowance
	for _, member := range m.members {
		isChosen := map[uint64]bool{}
		for _, block := range m.choose(member, &allowance) {
			isChosen[block.Start] = true
		}
		for _, block := range member.blocks {
			if block.State == results.Movable && !isChosen[block.Start] {
				block.State = m.whyNotChosen(block)
			}
			if block.ResidentBytes > 0 {
				memory[block.State] += block.ResidentBytes
			}
		}
	}
	return memory
}

func (m *Mover) whyNotChosen(block vm.Block) results.BlockState {
	if block.StrayBytes > m.blockBytes-block.ResidentBytes {
		return results.SpreadBlock
	}
	return results.SparseBlock
}

// shortfallOf words the kernel's refusal of some blocks, as a clause.
func shortfallOf(refusal error) string {
	shortfall := fmt.Sprintf("the kernel would not collapse some of its memory (%v)", refusal)
	if errors.Is(refusal, syscall.EINVAL) {
		shortfall += ". Before Linux 6.18 it says that of memory which has not been written since a fork"
	}
	return shortfall
}

// Probe moves one block both ways. Its error is a clause.
func (m *Mover) Probe(ctx context.Context) error {
	refusal, err := m.moveUp(ctx, true)
	if err != nil {
		return err
	}
	if m.movedBytes() == 0 && refusal != nil {
		return errors.New(shortfallOf(refusal))
	}
	moving, err := m.Down(ctx, 0)
	m.moving.LongestStepSeconds = moving.LongestStepSeconds // The next move reports it.
	return err
}

// Up moves the memory onto THP. If there is a [Shortage] the first time, later calls keep to what was moved by then.
func (m *Mover) Up(ctx context.Context) (results.Moving, error) {
	defer func() { m.moving = results.Moving{} }()
	refusal, err := m.moveAll(ctx)
	if refusal != nil {
		m.moving.Shortfall = shortfallOf(refusal)
	}
	var short Shortage
	if errors.As(err, &short) && !m.hasMoved {
		m.isLimited = true
		m.moving.Shortfall = string(short)
		err = nil
	}
	m.hasMoved = true
	m.moving.MovedBytes = m.movedBytes()
	return m.moving, err
}

// moveAll goes back for the blocks that it missed. While the kernel migrates a page, as compaction does at any time,
// the page looks swapped out and its block cannot be collapsed.
func (m *Mover) moveAll(ctx context.Context) (refusal, err error) {
	const (
		mostPasses = 3 // A pinned page is refused for good, and a growing process always has new blocks.
		pause      = 50 * time.Millisecond
	)
	for passes := 1; ; passes++ {
		refusal, err := m.moveUp(ctx, false)
		isComplete := refusal == nil && m.Survey()[results.Movable] == 0
		if err != nil || isComplete || passes == mostPasses {
			return refusal, err
		}
		time.Sleep(pause)
	}
}

// moveUp also returns why the last block that the kernel refused was refused.
func (m *Mover) moveUp(ctx context.Context, onlyOne bool) (refusal, err error) {
	if err := m.readLiving(); err != nil {
		return nil, err
	}
	pass := pass{Mover: m, ctx: ctx, onlyOne: onlyOne}
	for _, member := range m.members {
		if err == nil && !pass.isDone() {
			err = pass.move(member)
		}
	}
	noteErr := m.noteFrames()
	if err == nil {
		err = noteErr
	}
	return pass.refusal, err
}

// pass is one move onto THP.
type pass struct {
	*Mover
	ctx     context.Context
	onlyOne bool
	count   int
	refusal error
}

func (p *pass) isDone() bool { return p.onlyOne && p.count > 0 }

func (p *pass) move(member *member) error {
	allowance := p.allowance
	chosen := p.choose(member, &allowance)
	if len(chosen) == 0 {
		return nil
	}
	// After a kill, any large page at a listed address is split. So few blocks are listed long before their turn.
	batch := 16 + len(chosen)/32
	left := p.room(member.pid)
	needed := spareBlocks * p.blockBytes
	for i, block := range chosen {
		if p.isDone() || p.ctx.Err() != nil {
			return p.ctx.Err()
		}
		if i%batch == 0 {
			if err := p.saveJournal(member, firstOf(chosen[i:], batch)); err != nil {
				return err
			}
		}
		if member.FreeLargePages(block.Node) < spareBlocks {
			return Shortage(fmt.Sprintf("node %d ran out of free large pages, and would have stalled to make more", block.Node))
		}
		needed += p.blockBytes - block.ResidentBytes
		if !left.MayAdd(needed) {
			return Shortage(fmt.Sprintf("the move needs %s to spare, and %s is %s",
				needed.Rounded(), left.Bound, left.Bytes.Rounded()))
		}
		err := p.step(func() error { return member.Collapse(block) })
		switch {
		case errors.Is(err, os.ErrProcessDone):
			return nil // The next reading shows whether that matters.
		case errors.Is(err, syscall.EBUSY): // A full cgroup is one cause of that, and the next block's check would show it.
			left = p.room(member.pid)
			p.refusal = err
			continue
		case err != nil:
			p.refusal = err
			continue
		}
		p.count++
		p.allowance -= p.costOf(member, block)
		member.moved[block.Start] = journal.MovedBlock{MayGetTHP: block.MayGetTHP}
		if !member.wasMoved(block) {
			member.firstResident[block.Start] = block.ResidentBytes
		}
	}
	return nil
}

func firstOf(blocks []vm.Block, count int) []vm.Block {
	if len(blocks) > count {
		return blocks[:count]
	}
	return blocks
}

// noteFrames reads which large pages the blocks got, which also proves that they got them.
func (m *Mover) noteFrames() error {
	if err := m.readLiving(); err != nil {
		return err
	}
	for _, member := range m.members {
		for _, block := range member.blocks {
			if moved, isMoved := member.moved[block.Start]; isMoved && moved.Frame == 0 && block.Frame != 0 {
				moved.Frame = block.Frame
				member.moved[block.Start] = moved
				m.frames[block.Frame] = origin{start: block.Start, mayGetTHP: moved.MayGetTHP}
			}
		}
	}
	return m.saveJournal(nil, nil)
}

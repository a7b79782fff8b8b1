package mover

import (
	"cmp"
	"errors"
	"maps"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/pagebench/pagebench/internal/journal"
	"github.com/pagebench/pagebench/internal/room"
	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

const blockBytes = 2 * results.MiB

// model is a kernel with one process, and perhaps a child.
type model struct {
	blocks, childBlocks map[uint64]vm.Block
	startTicks          uint64
	hasEnded            bool
	lastFrame           uint64
	free                [2]uint64 // on each node
	room                results.Size
	refusal             error
	busyTries           map[uint64]int // how many more collapses of each block are refused
	busy                syscall.Errno  // with which; EAGAIN if 0
	afterCollapse       func()
}

func newModel(full int, others ...vm.Block) *model {
	m := &model{
		blocks: map[uint64]vm.Block{}, startTicks: 1,
		free: [2]uint64{1000, 1000}, room: results.TiB, afterCollapse: func() {},
	}
	for i, block := range append(slices.Repeat([]vm.Block{holding(blockBytes)}, full), others...) {
		block.Start = uint64(i+1) * uint64(blockBytes)
		m.blocks[block.Start] = block
	}
	return m
}

func holding(resident results.Size) vm.Block {
	return vm.Block{State: results.Movable, ResidentBytes: resident}
}

func (m *model) large() (count int) {
	for _, block := range slices.Concat(slices.Collect(maps.Values(m.blocks)), slices.Collect(maps.Values(m.childBlocks))) {
		if block.Frame != 0 {
			count++
		}
	}
	return count
}

type modelProcess struct {
	*model
	isChild bool
}

func (p modelProcess) own() map[uint64]vm.Block {
	if p.isChild {
		return p.childBlocks
	}
	return p.blocks
}

func (p modelProcess) Blocks() (all []vm.Block, err error) {
	if p.own() == nil || p.hasEnded {
		return nil, os.ErrProcessDone
	}
	for _, start := range slices.Sorted(maps.Keys(p.own())) {
		all = append(all, p.own()[start])
	}
	return all, nil
}

func (p modelProcess) Collapse(block vm.Block) error {
	if p.refusal != nil {
		return p.refusal
	}
	if p.busyTries[block.Start] > 0 {
		p.busyTries[block.Start]--
		return cmp.Or(p.busy, syscall.EAGAIN)
	}
	p.lastFrame++
	p.own()[block.Start] = vm.Block{
		Start: block.Start, State: results.AlreadyLarge, ResidentBytes: blockBytes, Frame: p.lastFrame,
		MayGetTHP: block.MayGetTHP,
	}
	p.afterCollapse()
	return nil
}

func (p modelProcess) Split(block vm.Block) error {
	if p.blocks[block.Start].Frame != p.childBlocks[block.Start].Frame {
		block.State = results.Movable
		block.Frame = 0
		p.own()[block.Start] = block
	}
	return nil
}

func (m *model) FreeLargePages(node int) uint64 { return m.free[node] }
func (m *model) Close() error                   { return nil }

func (m *model) system() system {
	return system{
		descendants: func(int) []int {
			if m.childBlocks == nil {
				return nil
			}
			return []int{8}
		},
		hold: func(pid int) (process, uint64, error) { return modelProcess{m, pid == 8}, m.startTicks, nil },
		room: func(int) room.Room { return room.Room{Bytes: m.room, Bound: "what its cgroup has left"} },
	}
}

func opened(t *testing.T, m *model) *Mover {
	t.Helper()
	mover, err := open(m.system(), 7, blockBytes, journal.Of(t.TempDir()))
	if err != nil {
		t.Fatal(err)
	}
	return mover
}

func up(t *testing.T, mover *Mover, wantBlocks int) results.Moving {
	t.Helper()
	moving, err := mover.Up(t.Context())
	if err != nil || moving.MovedBytes != results.Size(wantBlocks)*blockBytes {
		t.Fatalf("moved %s, want %d blocks: %v", moving.MovedBytes, wantBlocks, err)
	}
	return moving
}

func down(t *testing.T, mover *Mover, m *model, wantLarge int) {
	t.Helper()
	if _, err := mover.Down(t.Context(), 0); err != nil || m.large() != wantLarge || mover.journal.Has(journal.Moves) {
		t.Fatalf("%d large pages are left, want %d: %v", m.large(), wantLarge, err)
	}
}

func TestHolesAddUpToLessThanOnePercent(t *testing.T) {
	nearlyFull := slices.Repeat([]vm.Block{holding(blockBytes - blockBytes/8)}, 20)
	ownLarge := vm.Block{State: results.AlreadyLarge, ResidentBytes: blockBytes, Frame: 999}
	m := newModel(15, append(nearlyFull, holding(blockBytes/2), ownLarge)...)
	mover := opened(t, m)
	if movable := mover.Survey()[results.Movable]; movable != 15*blockBytes+2*nearlyFull[0].ResidentBytes {
		t.Errorf("the survey has %s", movable)
	}
	for range 3 { // Later rounds must not spend the allowance again.
		up(t, mover, 17)
		down(t, mover, m, 1)
	}
}

func TestABlockThatIsBusyForAMomentIsMovedAndAPinnedOneIsLeft(t *testing.T) {
	const busy, pinned = 2 << 20, 6 << 20
	m := newModel(4)
	m.busyTries = map[uint64]int{busy: 2, pinned: 1000}
	mover := opened(t, m)
	up(t, mover, 3)
	if m.blocks[busy].Frame == 0 || m.busyTries[pinned] < 990 {
		t.Errorf("the busy block is %+v, and the pinned one was tried %d times", m.blocks[busy], 1000-m.busyTries[pinned])
	}
	down(t, mover, m, 0)
}

// A page that the kernel is migrating looks swapped out, so its block is not chosen at first.
func TestABlockThatLookedSwappedForAMomentIsMoved(t *testing.T) {
	const migrating = 4 << 20
	m := newModel(3)
	mover := opened(t, m)
	settled := m.blocks[migrating]
	m.blocks[migrating] = vm.Block{Start: migrating, State: results.SparseBlock, ResidentBytes: blockBytes / 2}
	m.afterCollapse = func() {
		if m.large() == 1 {
			m.blocks[migrating] = settled
		}
	}
	up(t, mover, 3)
	down(t, mover, m, 0)
}

func TestZerosThatASplitFreedDoNotKeepABlockFromMovingAgain(t *testing.T) {
	m := newModel(4)
	mover := opened(t, m)
	up(t, mover, 4)
	down(t, mover, m, 0)
	for start, block := range m.blocks {
		block.ResidentBytes, block.ZeroBytes = blockBytes/2, blockBytes/2
		m.blocks[start] = block
	}
	if moving, _ := mover.Down(t.Context(), 0); moving.FreedZeroBytes != 2*blockBytes {
		t.Errorf("%s of zeros were freed", moving.FreedZeroBytes)
	}
	up(t, mover, 4)
}

func TestAPageThatWasPartlyGivenBackIsNoLongerMovedButIsSplit(t *testing.T) {
	m := newModel(2)
	mover := opened(t, m)
	up(t, mover, 2)
	block := m.blocks[uint64(blockBytes)]
	block.IsPartial = true
	m.blocks[block.Start] = block
	if moved, _ := mover.Moved(); moved != blockBytes {
		t.Errorf("%s counts as moved", moved)
	}
	down(t, mover, m, 0)
}

func TestALargePageIsFollowedAndTheProcesssOwnIsKept(t *testing.T) {
	eligible := holding(blockBytes)
	eligible.MayGetTHP = true
	m := newModel(2, eligible)
	mover := opened(t, m)
	up(t, mover, 3)
	const first, second, third, elsewhere = 2 << 20, 4 << 20, 6 << 20, 100 << 20
	remapped := m.blocks[first]
	remapped.Start = elsewhere
	delete(m.blocks, first)
	m.blocks[elsewhere] = remapped
	migrated, replaced := m.blocks[second], m.blocks[third]
	migrated.Frame, replaced.Frame = 500, 501
	m.blocks[second], m.blocks[third] = migrated, replaced
	down(t, mover, m, 1)
	if m.blocks[third].Frame == 0 {
		t.Error("the process's own page was split")
	}
}

func TestAForkLeavesTheJournalForRestore(t *testing.T) {
	m := newModel(3)
	mover := opened(t, m)
	up(t, mover, 3)
	m.childBlocks = maps.Clone(m.blocks)
	var stuck StuckError
	if _, err := mover.Down(t.Context(), 0); !errors.As(err, &stuck) || stuck.Bytes != 3*blockBytes {
		t.Fatal(err)
	}
	if _, err := restore(m.system(), mover.journal); err == nil || !mover.journal.Has(journal.Moves) {
		t.Fatal("restore claims to have split shared pages")
	}
	m.childBlocks = nil
	if done, err := restore(m.system(), mover.journal); err != nil || len(done) != 1 || m.large() != 0 ||
		mover.journal.Has(journal.Moves) {
		t.Error(done, err, m.large())
	}
}

func TestTheJournalHasABlockBeforeItIsMoved(t *testing.T) {
	for startTicks, wantLarge := range map[uint64]int{1: 0, 2: 2} { // The second is a later process with the same number.
		m := newModel(5)
		mover := opened(t, m)
		m.afterCollapse = func() {
			if m.large() == 2 {
				panic("killed")
			}
		}
		func() {
			defer func() { _ = recover() }()
			up(t, mover, 5)
		}()
		m.startTicks = startTicks
		_, err := restore(m.system(), mover.journal)
		if err != nil || m.large() != wantLarge || mover.journal.Has(journal.Moves) {
			t.Errorf("%d large pages are left, want %d: %v", m.large(), wantLarge, err)
		}
	}
}

func TestAShortageLimitsTheFirstMoveAndStopsALaterOne(t *testing.T) {
	for name, runShort := range map[string]func(*model){
		"node 0 ran out of free large pages": func(m *model) { m.free[0] = 0 },
		"what its cgroup has left is 0 B":    func(m *model) { m.refusal, m.room = syscall.EBUSY, 0 },
	} {
		m := newModel(6)
		mover := opened(t, m)
		shortAfter := 4
		m.afterCollapse = func() {
			if m.large() == shortAfter {
				runShort(m)
			}
		}
		if moving := up(t, mover, 4); !strings.Contains(moving.Shortfall, name) {
			t.Errorf("%s: %+v", name, moving)
		}
		for _, shortAfter = range []int{0, 2} {
			down(t, mover, m, 0)
			m.free[0], m.refusal, m.room = 1000, nil, results.TiB
			moving, err := mover.Up(t.Context())
			if errors.As(err, new(Shortage)) != (shortAfter == 2) || shortAfter == 0 && moving.MovedBytes != 4*blockBytes {
				t.Errorf("%s after %d: %+v, %v", name, shortAfter, moving, err)
			}
		}
		down(t, mover, m, 0)
	}
}

func TestTheProbeSaysWhatFailed(t *testing.T) {
	for want, change := range map[string]func(*model){
		"":                             func(*model) {},
		"written since a fork":         func(m *model) { m.refusal = syscall.EINVAL },
		"its cgroup has left is 4 MiB": func(m *model) { m.room = 4 * results.MiB },
		"has ended":                    func(m *model) { m.hasEnded = true },
		"still on THP":                 func(m *model) { m.afterCollapse = func() { m.childBlocks = maps.Clone(m.blocks) } },
	} {
		m := newModel(3)
		mover := opened(t, m)
		change(m)
		err := mover.Probe(t.Context())
		if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) || m.lastFrame > 1 {
			t.Errorf("want %q, got %v after %d moves", want, err, m.lastFrame)
		}
	}
}

func TestABlockThatIsRefusedAsBusyDoesNotEndTheMove(t *testing.T) {
	m := newModel(4)
	m.busyTries = map[uint64]int{2 << 20: 1000}
	m.busy = syscall.EBUSY
	if moving := up(t, opened(t, m), 3); !strings.Contains(moving.Shortfall, "device or resource busy") {
		t.Errorf("%+v", moving)
	}
}

func TestABlockThatWouldLeaveItsNodesIsNotMoved(t *testing.T) {
	interleaved := holding(blockBytes)
	interleaved.StrayBytes = blockBytes / 2
	m := newModel(2, interleaved, interleaved)
	mover := opened(t, m)
	if spread := mover.Survey()[results.SpreadBlock]; spread != 2*blockBytes {
		t.Errorf("%s is spread", spread)
	}
	up(t, mover, 2)
}

// A process that frees its memory and fills it again is often given the very frames that it has just freed.
func TestPagesThatTheProcessHasSinceAskedForAreKept(t *testing.T) {
	for _, isKilled := range []bool{false, true} {
		m := newModel(3)
		mover := opened(t, m)
		up(t, mover, 3)
		for start, block := range m.blocks {
			block.MayGetTHP = start != 2<<20
			m.blocks[start] = block
		}
		if !isKilled {
			down(t, mover, m, 2)
			continue
		}
		done, err := restore(m.system(), mover.journal)
		if err != nil || m.large() != 2 || len(done) != 2 || !strings.HasPrefix(done[1], "left 4 MiB") {
			t.Errorf("%d large pages are left: %q, %v", m.large(), done, err)
		}
	}
}

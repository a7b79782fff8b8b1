package advise

import (
	"github.com/pagebench/pagebench/advise/internal/vm"
	"github.com/pagebench/pagebench/results"
)

// Held is another process, held so that no later one with its number can be taken for it.
// Its methods return [os.ErrProcessDone] once it has ended.
//
// Deprecated: It is plumbing between pagebench's own packages. It keeps working, but new programs should not need it.
type Held struct{ process vm.Held }

// Hold holds a process whose memory is to be moved, and changes nothing. It needs Linux 6.1 and root.
//
// Deprecated: It is plumbing between pagebench's own packages. It keeps working, but new programs should not need it.
func Hold(pid int) (*Held, error) {
	process, err := system.Hold(pid)
	if err != nil {
		return nil, err
	}
	return &Held{process}, nil
}

// Blocks lists its resident memory. A block is [results.Movable] however little of it is resident.
func (h *Held) Blocks() ([]results.Block, error) { return h.process.Blocks() }

// Collapse moves a block onto THP, unless it has become shared or sparser since it was listed.
// The threads that use the block stall while it is copied.
func (h *Held) Collapse(block results.Block) error { return h.process.Collapse(block) }

// Split asks for a block's THP to be split into base pages. The kernel silently refuses if the page is shared
// or pinned, so only [Held.Blocks] shows the result.
func (h *Held) Split(block results.Block) error { return h.process.Split(block) }

// FreeLargePages returns how many of the largest THP a node could give without compacting memory.
func (h *Held) FreeLargePages(node int) uint64 { return h.process.FreeLargePages(node) }

// Close lets it go.
func (h *Held) Close() error { return h.process.Close() }

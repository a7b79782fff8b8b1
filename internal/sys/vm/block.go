package vm

import "github.com/pagebench/pagebench/results"

// Block is memory of a process that one largest THP could hold. If its state is that of a whole mapping, it is all of that.
type Block struct {
	Start         uint64
	State         results.BlockState
	ResidentBytes results.Size
	// ZeroBytes is mapped to the kernel's page of zeros. It is not resident, but would be on THP.
	ZeroBytes results.Size
	// Frame is the number of the first physical page of the largest THP that it is on, or 0. LargeAt is an address in that.
	Frame, LargeAt uint64
	// IsPartial means that it maps only a part of that THP, because the rest was given back or copied.
	IsPartial bool
	// MayGetTHP means that the kernel could put it on THP by itself.
	MayGetTHP bool
	// Node has most of its pages, and a collapse would bring StrayBytes there from other nodes, for good.
	Node       int
	StrayBytes results.Size
}

// Held is another process whose memory can be moved. It stays the same process, even if its number is used again.
type Held interface {
	Blocks() ([]Block, error)
	Collapse(Block) error
	Split(Block) error
	FreeLargePages(node int) uint64
	Close() error
}

// TableReach is what one lowest page table maps: a page of 8-byte entries. It is also the size of the largest THP.
func TableReach(basePage results.Size) results.Size { return basePage * (basePage / 8) }

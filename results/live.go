package results

// Live is a running process whose memory is moved onto THP and back while its load is timed.
// Its figures include its descendants, and are from before anything was moved.
type Live struct {
	PID  int    `json:"pid"`
	Name string `json:"name"`
	// Memory divides its resident memory by whether that can be moved. What can is under [Movable].
	Memory map[BlockState]Size `json:"memory"`
	// ExtraBytes is the memory that THP everywhere would add, as inspect gives it. It is nil if that is not known.
	ExtraBytes *Size `json:"extra_bytes"`
	// Diagnosis is why most of its memory is not on THP, with the lasting remedy.
	Diagnosis *Diagnosis `json:"diagnosis,omitempty"`
}

// ResidentBytes returns the sum of Memory.
func (l Live) ResidentBytes() (total Size) {
	for _, bytes := range l.Memory {
		total += bytes
	}
	return total
}

// BlockState says whether a block can be moved onto THP and back, or why not.
type BlockState string

// The states.
const (
	Movable        BlockState = "movable"
	AlreadyLarge   BlockState = "large"
	SparseBlock    BlockState = "sparse" // too much of it is absent, or some is swapped out or lazily freed
	LockedBlock    BlockState = "locked"
	SharedBlock    BlockState = "shared"
	ForkedBlock    BlockState = "forked" // private, but another process still maps its pages
	RefusedBlock   BlockState = "refused"
	SpreadBlock    BlockState = "spread" // its pages are on several NUMA nodes, as under interleaving
	UserfaultBlock BlockState = "userfaultfd"
	FileBlock      BlockState = "file"
	OutsideOfBlock BlockState = "too-small" // in no whole, aligned block of its mapping
)

// Moving is what it took to give a live process the pages of a trial.
type Moving struct {
	MovedBytes         Size    `json:"moved_bytes"` // on THP that pagebench made, once it was done
	LongestStepSeconds float64 `json:"longest_step_seconds"`
	// FreedZeroBytes held only zeros, and was freed as its large pages were split. Linux does that from 6.12.
	FreedZeroBytes Size `json:"freed_zero_bytes,omitempty"`
	// Shortfall says, as a clause, why some blocks that could be moved were left out.
	Shortfall string `json:"shortfall,omitempty"`
}

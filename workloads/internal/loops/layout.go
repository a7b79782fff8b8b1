package loops

import "math/bits"

// Layout picks one cache line in each stride of some memory.
type Layout struct {
	stride, line uintptr
	lineMask     uint64 // the lines in a stride, less one
	linesLog2    uint
}

// NewLayout takes two powers of two.
func NewLayout(stride, line uintptr) Layout {
	lines := uint64(stride / line)
	return Layout{stride: stride, line: line, lineMask: lines - 1, linesLog2: uint(bits.TrailingZeros64(lines))}
}

// Offset moves the line from stride to stride. Adding the higher digits of the index spreads the
// lines over all cache sets, also where the strides are physically contiguous.
func (l Layout) Offset(index uint64) uintptr {
	line := (index + index>>l.linesLog2 + index>>(2*l.linesLog2)) & l.lineMask
	return uintptr(index)*l.stride + uintptr(line)*l.line
}

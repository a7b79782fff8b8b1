//go:build !linux

package loops

// faultCounter counts none: elsewhere the kernel's count leaves out the faults that fill anonymous pages.
type faultCounter struct{}

func (*faultCounter) read() uint64 { return 0 }

package loops

import (
	"syscall"
	"unsafe"
)

// faultCounter reads the thread's page faults without a stack check. At one, Go's scheduler would step in after a long
// loop, and the faults of its own code would be counted with the loop's.
type faultCounter struct{ usage syscall.Rusage }

//go:nosplit
func (c *faultCounter) read() uint64 {
	const ofThread = 1 // RUSAGE_THREAD
	// It fails only on a bad argument.
	_, _, _ = syscall.RawSyscall(syscall.SYS_GETRUSAGE, ofThread, uintptr(unsafe.Pointer(&c.usage)), 0)
	return uint64(c.usage.Minflt + c.usage.Majflt)
}

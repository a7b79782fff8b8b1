package linux

import (
	"syscall"
	"unsafe"

	"github.com/pagebench/pagebench/advise/internal/vm"
	"github.com/pagebench/pagebench/results"
)

// These calls are newer than gccgo's library. They have the same numbers on every architecture but Alpha and MIPS.
const (
	sysPidfdOpen      = 434
	sysProcessMadvise = 440
	madviseCollapse   = 25
)

// Collapse makes one call for each span, because a call stops at the first that it cannot collapse.
func (System) Collapse(pid int, spans []vm.Span) (results.Size, error) {
	process, _, errno := syscall.Syscall(sysPidfdOpen, uintptr(pid), 0, 0)
	if errno != 0 {
		return 0, errno
	}
	defer func() { _ = syscall.Close(int(process)) }() // Nothing was written to it.
	var collapsed results.Size
	for _, span := range spans {
		vector := [2]uintptr{span.Start, span.Len()} // a struct iovec
		_, _, errno := syscall.Syscall6(sysProcessMadvise, process, uintptr(unsafe.Pointer(&vector)), 1, madviseCollapse, 0, 0)
		switch errno {
		case 0:
			collapsed += span.Size()
		case syscall.EPERM, syscall.ENOSYS, syscall.ESRCH:
			return collapsed, errno
		}
	}
	return collapsed, nil
}

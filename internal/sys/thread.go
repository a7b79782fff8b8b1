package sys

import (
	"runtime"

	"github.com/pagebench/pagebench/internal/sys/vm"
)

// CPUs lists the processors on which the calling thread may run.
func CPUs() ([]int, error) { return Native.CPUs() }

// Pin ties the calling goroutine to its thread and the thread to a processor, until the process ends.
func Pin(cpu int) error {
	runtime.LockOSThread()
	return Explain(vm.Pin, 0, Native.Pin(cpu))
}

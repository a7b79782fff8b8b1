//go:build !linux && !solaris

package sys

import (
	"syscall"

	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

// Native is the system that this program runs on.
var Native unsupported

// unsupported lets the analysing commands build for a laptop.
type unsupported struct{ notLinux }

func (unsupported) Host() (results.Host, error)             { return results.Host{}, ErrUnsupported }
func (unsupported) UpdateMemory(*results.Host, int)         {}
func (unsupported) CPUs() ([]int, error)                    { return nil, ErrUnsupported }
func (unsupported) Pin(int) error                           { return ErrUnsupported }
func (unsupported) ThreadUsage() (vm.ThreadUsage, error)    { return vm.ThreadUsage{}, ErrUnsupported }
func (unsupported) Protect(vm.Span, vm.Selection) error     { return ErrUnsupported }
func (unsupported) Fork(_, _ uintptr) (int, error)          { return 0, ErrUnsupported }
func (unsupported) Children() func(int) []int               { return func(int) []int { return nil } }
func (unsupported) Controls(int) []results.ResourceControl  { return nil }
func (unsupported) Hint(vm.Operation, syscall.Errno) string { return "" }

func (unsupported) Filesystem(string) (results.Filesystem, error) {
	return results.Filesystem{}, ErrUnsupported
}

func (unsupported) ProcessStatus(int) (vm.ProcessStatus, error) {
	return vm.ProcessStatus{}, ErrUnsupported
}

func (unsupported) ProcessUsage(int) (vm.ProcessUsage, error) {
	return vm.ProcessUsage{}, ErrUnsupported
}

func (unsupported) Inspect(int, vm.Detail) (results.Process, error) {
	return results.Process{}, ErrUnsupported
}

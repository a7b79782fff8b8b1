//go:build !linux && !solaris

package sys

import (
	"errors"
	"os"
	"runtime"
	"syscall"
	"time"

	"github.com/pagebench/pagebench/internal/boot"
	"github.com/pagebench/pagebench/internal/inspect/inspected"
	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

// Native is the system that this program runs on.
var Native vm.System = unsupported{}

var errUnsupported = errors.New("measuring needs Linux, illumos or Solaris, and this is " + runtime.GOOS)

// unsupported lets the analysing commands build for a laptop.
type unsupported struct{}

func (unsupported) Host() (results.Host, error)          { return results.Host{}, errUnsupported }
func (unsupported) PageSizes() ([]results.Pages, error)  { return nil, errUnsupported }
func (unsupported) Advise(vm.Span, results.Pages) error  { return errUnsupported }
func (unsupported) AdviseHeap(results.Pages) error       { return errUnsupported }
func (unsupported) AdviseStack(results.Pages) error      { return errUnsupported }
func (unsupported) Lock(vm.Span, vm.Selection) error     { return errUnsupported }
func (unsupported) Protect(vm.Span, vm.Selection) error  { return errUnsupported }
func (unsupported) LockOnFault(vm.Span) error            { return errUnsupported }
func (unsupported) Unlock(vm.Span, vm.Selection) error   { return errUnsupported }
func (unsupported) LockAll(vm.Scope, vm.Selection) error { return errUnsupported }
func (unsupported) UnlockAll(vm.Selection) error         { return errUnsupported }
func (unsupported) Locked(vm.Span) (results.Size, error) { return 0, errUnsupported }
func (unsupported) CPUs() ([]int, error)                 { return nil, errUnsupported }
func (unsupported) Pin(int) error                        { return errUnsupported }
func (unsupported) ThreadUsage() (vm.ThreadUsage, error) { return vm.ThreadUsage{}, errUnsupported }
func (unsupported) ProcessUsage(int) (vm.ProcessUsage, error) {
	return vm.ProcessUsage{}, errUnsupported
}
func (unsupported) Fork(_, _ uintptr) (int, error)          { return 0, errUnsupported }
func (unsupported) Hint(vm.Operation, syscall.Errno) string { return "" }

func (unsupported) Populate(vm.Span)            {}
func (unsupported) Stolen(int) time.Duration    { return 0 }
func (unsupported) Shortage() *results.Shortage { return nil }

func (unsupported) PageMoves() *results.PageMoves { return nil }

func (unsupported) OOMKills() *uint64 { return nil }

func (unsupported) UpdateMemory(*results.Host, int) {}

func (unsupported) CountWalks(func()) (uint64, error) { return 0, errUnsupported }

func (unsupported) Sync(vm.Span, vm.SyncMode, vm.Selection) error { return errUnsupported }

func (unsupported) Filesystem(string) (results.Filesystem, error) {
	return results.Filesystem{}, errUnsupported
}

func (unsupported) Allocate(vm.Request) (vm.Span, func() error, error) {
	return vm.Span{}, nil, errUnsupported
}

func (unsupported) Obtained(vm.Span, uint64) (results.Backing, error) {
	return results.Backing{}, errUnsupported
}

func (unsupported) ProcessStatus(int) (vm.ProcessStatus, error) {
	return vm.ProcessStatus{}, errUnsupported
}

func (unsupported) Controls(int) []results.ResourceControl { return nil }

func (unsupported) Children() func(int) []int { return func(int) []int { return nil } }

func (unsupported) Collapse(int, []vm.Span) (results.Size, error) { return 0, errUnsupported }

func (unsupported) Hold(int) (vm.Held, error) { return nil, errUnsupported }

func (unsupported) PoolUse(*results.Host) inspected.PoolUse { return inspected.PoolUse{} }

func (unsupported) NextBoot(results.Host) boot.NextBoot { return boot.NextBoot{} }

func (unsupported) THPState() vm.THPState { return vm.THPState{} }

func (unsupported) Inspect(int, vm.Detail) (results.Process, error) {
	return results.Process{}, errUnsupported
}

func (unsupported) IsCachedLarge(*os.File, results.Size) (bool, error) { return false, errUnsupported }

func (unsupported) CachesLarge(string, []string) results.Eligibility { return "" }

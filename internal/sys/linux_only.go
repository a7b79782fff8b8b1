//go:build !linux

package sys

import (
	"os"
	"syscall"
	"time"

	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

// notLinux answers for every other system where only Linux has the feature.
type notLinux struct{}

func onlyLinux(cause string) error { return vm.Refusal{Errno: syscall.ENOTSUP, Cause: cause} }

func (notLinux) THPState() vm.THPState                            { return vm.THPState{} }
func (notLinux) Stolen(int) time.Duration                         { return 0 }
func (notLinux) Shortage() *results.Shortage                      { return nil }
func (notLinux) PageMoves() *results.PageMoves                    { return nil }
func (notLinux) CachesLarge(string, []string) results.Eligibility { return "" }

// OOMKills is nil: illumos and Solaris reserve swap, and refuse an allocation instead.
func (notLinux) OOMKills() *uint64 { return nil }

// Populate does nothing: no call there faults pages in for writing without locking them.
func (notLinux) Populate(vm.Span) {}

func (notLinux) CountWalks(func()) (uint64, error) {
	return 0, onlyLinux("only Linux's counters are read")
}

func (notLinux) IsCachedLarge(*os.File, results.Size) (bool, error) {
	return false, onlyLinux("only on Linux does a file's cache decide its page size")
}

func (notLinux) Collapse(int, []vm.Span) (results.Size, error) {
	return 0, onlyLinux("only Linux can collapse another process's memory")
}

// Hold fails: advice on page sizes reaches only the caller's own memory.
func (notLinux) Hold(int) (vm.Held, error) {
	return nil, onlyLinux("only Linux can move another process's memory")
}

package advise

import (
	"os"

	"github.com/pagebench/pagebench/internal/sys"
	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

// kernel is what this package asks of the operating system. Its methods return a bare errno where a call failed.
type kernel interface {
	PageSizes() ([]results.Pages, error)
	Allocate(vm.Request) (vm.Span, func() error, error)
	Advise(vm.Span, results.Pages) error
	AdviseHeap(results.Pages) error
	AdviseStack(results.Pages) error
	Obtained(span vm.Span, faults uint64) (results.Backing, error)
	ThreadUsage() (vm.ThreadUsage, error)

	Lock(vm.Span, vm.Selection) error
	LockOnFault(vm.Span) error
	Unlock(vm.Span, vm.Selection) error
	LockAll(vm.Scope, vm.Selection) error
	UnlockAll(vm.Selection) error
	Sync(vm.Span, vm.SyncMode, vm.Selection) error
	Locked(vm.Span) (results.Size, error)
}

// system is nil unless this is Linux, illumos or Solaris.
var system, _ = interface{}(sys.Native).(kernel)

// call makes a call of the system on so much memory, and explains its failure.
func call(operation vm.Operation, size results.Size, do func() error) error {
	if system == nil {
		return sys.ErrUnsupported
	}
	return explain(operation, size, do())
}

// onRange is call for the pages of the memory, with the checks that memcntl makes and Linux does not.
func onRange(operation vm.Operation, memory []byte, selection Selection, do func(vm.Span) error) error {
	span := vm.SpanOf(memory)
	basePage := results.Size(os.Getpagesize())
	span.End = vm.AlignUp(span.End, basePage)
	return call(operation, span.Size(), func() error {
		if len(memory) == 0 {
			return invalid("the range is empty")
		}
		if !span.AlignedTo(basePage) {
			return invalid("the range must start on a multiple of " + basePage.String())
		}
		if err := selection.check(); err != nil {
			return err
		}
		return do(span)
	})
}

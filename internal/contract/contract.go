// Package contract tries each behaviour that the manual pages of memcntl, mlock and mlockall state.
// A probe may leave its process in any state, so each needs a fresh one.
// Start at [Checks]; the probes are in tables, a file for each subject.
package contract

import (
	"runtime"
	"syscall"

	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

// Observation is what a system does, in a word or two: an errno's name, or one of those below.
type Observation string

const (
	success   Observation = "success"
	locked    Observation = "locked"
	notLocked Observation = "unlocked"
	partly    Observation = "partly"
	yes       Observation = "yes"
	no        Observation = "no"

	eagain Observation = "EAGAIN"
	ebusy  Observation = "EBUSY"
	einval Observation = "EINVAL"
	enomem Observation = "ENOMEM"
	eperm  Observation = "EPERM"
)

// Status is the judgement on an observation.
type Status string

// The statuses.
const (
	Pass    Status = "pass"    // as documented
	Differs Status = "differs" // otherwise, which is information
	Fail    Status = "fail"    // otherwise, and pagebench relies on it
	Skipped Status = "skipped" // it could not be tried here
)

// manuals is a set of manual pages.
type manuals uint8

const (
	illumos manuals = 1 << iota // memcntl(2)
	interix                     // memcntl(2)
	smartOS                     // mlock(3C)
	cxux                        // mlockall(3P4)

	// These are the sets that the checks name: both memcntl pages, every page on locking a range, and all.
	memcntls = illumos | interix
	ranges   = memcntls | smartOS
	all      = ranges | cxux
)

// manualNames has the system of each page, in the order of their bits.
var manualNames = []string{"illumos", "Interix", "SmartOS", "CX/UX"}

// Check is one behaviour.
type Check struct {
	Name      string
	Statement string
	Relied    bool // pagebench's figures would be wrong without it

	want    Observation
	stated  manuals
	cxuxHas Observation // where CX/UX documents something else
	probe   func(*fixture) Observation
}

// Checks lists every behaviour.
func Checks() []Check {
	var checks []Check
	groups := [][]Check{
		lockChecks, lifetimeChecks, addressSpaceChecks, selectionChecks,
		syncChecks, adviceChecks, argumentChecks, privilegeChecks,
	}
	for _, group := range groups {
		checks = append(checks, group...)
	}
	return checks
}

// Documented returns what each system's manual states, by the system's name.
func (c Check) Documented() map[string]Observation {
	documented := map[string]Observation{}
	for bit, name := range manualNames {
		if c.stated&(1<<uint(bit)) != 0 {
			documented[name] = c.want
		}
	}
	if c.cxuxHas != "" {
		documented["CX/UX"] = c.cxuxHas
	}
	return documented
}

// Judge compares an observation with the manuals, illumos's first.
func (c Check) Judge(observed Observation) Status {
	switch {
	case observed == c.want:
		return Pass
	case c.Relied:
		return Fail
	}
	return Differs
}

// kernel is what the checks ask of the operating system.
type kernel interface {
	// These prepare a probe, or show its effect.
	PageSizes() ([]results.Pages, error)
	Allocate(vm.Request) (vm.Span, func() error, error)
	Obtained(span vm.Span, faults uint64) (results.Backing, error)
	ProcessUsage(pid int) (vm.ProcessUsage, error)
	Fork(wait, release uintptr) (pid int, err error)
	Hint(vm.Operation, syscall.Errno) string

	// The rest reach the system without the checks and corrections of package advise, to see what it really does.

	// Memcntl makes the call, or on Linux the nearest one.
	Memcntl(vm.Call) error
	// Map maps a file, or anonymous memory for -1. kind is the protection with Shared or Private.
	Map(size results.Size, kind vm.Selection, fd int) (vm.Span, error)
	Unmap(vm.Span) error
	Protect(span vm.Span, protection vm.Selection) error
	// LockedIn returns the bytes of a process's span that the kernel's accounts show as locked.
	// Linux counts only those that are resident.
	LockedIn(pid int, span vm.Span) (results.Size, error)
	// DropLockPrivilege makes the calling thread an ordinary user's, as far as locking goes.
	DropLockPrivilege() error
	// LimitLocking drops the privilege and lowers the process's limit on locked memory.
	LimitLocking(results.Size) error
}

// Observe tries the behaviour. The error is a *[SetUpError].
func (c Check) Observe(system kernel) (observed Observation, err error) {
	runtime.LockOSThread() // Privileges are a thread's own on Linux.
	defer func() {
		if caught := recover(); caught != nil {
			setUp, expected := caught.(*SetUpError)
			if !expected {
				panic(caught)
			}
			err = setUp
		}
	}()
	return c.probe(newFixture(system)), nil
}

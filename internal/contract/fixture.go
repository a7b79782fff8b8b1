package contract

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"syscall"

	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

const (
	private = vm.Private | vm.Read | vm.Write
	shared  = vm.Shared | vm.Read | vm.Write
)

// fixture is what probes work with. If a step that only prepares fails, it ends the probe by a panic with a SetUpError.
type fixture struct {
	kernel
	page results.Size
}

// SetUpError says why a behaviour could not be tried.
type SetUpError struct {
	// Code is the same for checks that have the same obstacle, as in "lock-EPERM". It is empty for a rare one.
	Code string
	Err  error
}

func (e *SetUpError) Error() string { return e.Err.Error() }

func newFixture(system kernel) *fixture { return &fixture{system, results.Size(os.Getpagesize())} }

func must(err error) {
	if errors.Is(err, vm.ErrNoSuchCall) {
		panic(&SetUpError{Code: "no-such-call", Err: err})
	}
	if err != nil {
		panic(&SetUpError{Err: err})
	}
}

// outcome names the result of the call that is being tried.
func outcome(err error) Observation {
	if errors.Is(err, vm.ErrNoSuchCall) {
		must(err)
	}
	for errno, name := range map[syscall.Errno]Observation{
		syscall.EAGAIN: eagain, syscall.EBUSY: ebusy, syscall.EINVAL: einval, syscall.ENOMEM: enomem, syscall.EPERM: eperm,
	} {
		if errors.Is(err, errno) {
			return name
		}
	}
	if err != nil {
		return Observation(err.Error())
	}
	return success
}

func whether(holds bool) Observation {
	if holds {
		return yes
	}
	return no
}

// prepare makes a call that must work, and explains a refusal in the system's own terms.
func (f *fixture) prepare(operation vm.Operation, call vm.Call) {
	var errno syscall.Errno
	err := f.Memcntl(call)
	if errors.As(err, &errno) {
		code := strings.ReplaceAll(string(operation), " ", "-") + "-" + string(outcome(errno))
		panic(&SetUpError{Code: code, Err: fmt.Errorf("%s: %s", operation, f.Hint(operation, errno))})
	}
	must(err)
}

func (f *fixture) try(command vm.Command, span vm.Span, arg uintptr) Observation {
	return outcome(f.Memcntl(vm.Call{Command: command, Span: span, Arg: arg}))
}

func (f *fixture) lock(span vm.Span) { f.prepare(vm.Lock, vm.Call{Command: vm.McLock, Span: span}) }
func (f *fixture) unlock(span vm.Span) {
	f.prepare(vm.Unlock, vm.Call{Command: vm.McUnlock, Span: span})
}
func (f *fixture) unlockAll() { f.prepare(vm.Unlock, vm.Call{Command: vm.McUnlockAS}) }

func (f *fixture) lockAll(scope vm.Scope) {
	f.prepare(vm.LockAll, vm.Call{Command: vm.McLockAS, Arg: uintptr(scope)})
}

// mayLock ends the probe if this process may not lock at all. The probe would otherwise report that
// error in place of the one that it is about.
func (f *fixture) mayLock() *fixture {
	span := f.anonymous(private)
	f.lock(span)
	f.unlock(span)
	return f
}

// testPages is the length of a probe's mappings: small, to fit under any usual limit.
const testPages = 3

func (f *fixture) size() results.Size { return testPages * f.page }

func (f *fixture) pageOf(span vm.Span, index uintptr) vm.Span {
	return vm.SpanAt(span.Start+index*uintptr(f.page), f.page)
}

func (f *fixture) mapping(kind vm.Selection, fd int) vm.Span {
	span, err := f.Map(f.size(), kind, fd)
	must(err)
	return span
}

func (f *fixture) anonymous(kind vm.Selection) vm.Span { return f.mapping(kind, -1) }

func (f *fixture) written(span vm.Span) vm.Span {
	for memory := span.Bytes(); len(memory) > 0; memory = memory[f.page:] {
		memory[0] = 1
	}
	return span
}

func (f *fixture) withHole(span vm.Span) vm.Span {
	must(f.Unmap(f.pageOf(span, 1)))
	return span
}

func unaligned(span vm.Span) vm.Span { return vm.Span{Start: span.Start + 1, End: span.End} }

// file returns a nameless file of zeros. It is never closed, since the process ends with the probe.
func (f *fixture) file() *os.File {
	file, err := vm.NamelessFile("/var/tmp") // Unlike /tmp, it is on a disk on all these systems.
	if err != nil {
		file, err = vm.NamelessFile(os.TempDir())
	}
	must(err)
	_, err = file.Write(make([]byte, f.size()))
	must(err)
	return file
}

func (f *fixture) mapFile(file *os.File, kind vm.Selection) vm.Span {
	return f.mapping(kind, int(file.Fd()))
}

func (f *fixture) allocate(region results.Region, size results.Size) vm.Span {
	span, _, err := f.Allocate(vm.Request{Region: region, Pages: results.Default, Bytes: size})
	must(err)
	return span
}

func (f *fixture) state(span vm.Span) Observation { return f.stateIn(os.Getpid(), span) }

func (f *fixture) stateIn(pid int, span vm.Span) Observation {
	held, err := f.LockedIn(pid, span)
	must(err)
	switch held {
	case 0:
		return notLocked
	case span.Size():
		return locked
	}
	return partly
}

// pageState finds out whether pages are locked by trying to invalidate them, which fails if they are.
// On illumos this sees a lock made through any mapping, while state sees only those made through this one.
func (f *fixture) pageState(span vm.Span) Observation {
	if errors.Is(f.Memcntl(vm.Call{Command: vm.McSync, Span: span, Arg: uintptr(vm.Async | vm.Invalidate)}), syscall.EBUSY) {
		return locked
	}
	return notLocked
}

// newMappingState sees whether a new mapping is locked. It uses no Go memory: while future mappings
// are locked, the runtime may be unable to get more, and would end the process.
func (f *fixture) newMappingState() Observation {
	defer f.unlockAll()
	return f.pageState(f.anonymous(private))
}

// A probe that needs a second process runs again in it, with this variable set.
const secondVariable = "PAGEBENCH_CHECK_SECOND"

func isSecond() bool { return os.Getenv(secondVariable) != "" }

func secondProcess() *exec.Cmd {
	self, err := os.Executable()
	must(err)
	return &exec.Cmd{Path: self, Args: os.Args, Env: append(os.Environ(), secondVariable+"=1"), Stdin: os.Stdin}
}

// askSecond runs the probe in a second process, which has the file as descriptor 3.
func askSecond(file *os.File, want Observation) {
	second := secondProcess()
	second.ExtraFiles = []*os.File{file}
	answer, err := second.Output()
	must(err)
	var reply struct{ Observed Observation }
	if json.Unmarshal(answer, &reply) != nil || reply.Observed != want {
		must(fmt.Errorf("the second process said %s", strings.TrimSpace(string(answer))))
	}
}

package linux

import (
	"errors"
	"fmt"
	"io"
	"os"
	"syscall"
	"time"
	"unsafe"

	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

// These calls are newer than gccgo's library. They have the same numbers on every architecture but Alpha and MIPS.
const (
	sysPidfdSendSignal = 424
	sysPidfdOpen       = 434
	sysProcessMadvise  = 440
	madviseCold        = 20
	madviseCollapse    = 25
)

// held is a process and its pidfd.
type held struct {
	pid        int
	descriptor uintptr
}

func hold(pid int) (held, error) {
	descriptor, _, errno := syscall.Syscall(sysPidfdOpen, uintptr(pid), 0, 0)
	return held{pid: pid, descriptor: descriptor}, asError(errno)
}

func asError(errno syscall.Errno) error {
	if errno == 0 {
		return nil
	}
	return errno
}

func (h held) Close() error { return syscall.Close(int(h.descriptor)) }

// longestAdvice is well below the 2 GiB at which the kernel cuts a vector without an error.
const longestAdvice = results.GiB

var errCutShort = errors.New("the kernel advised only a part of the range")

func (h held) advise(span vm.Span, advice uintptr) error {
	vector := [2]uintptr{span.Start, span.Len()} // a struct iovec
	advised, _, errno := syscall.Syscall6(sysProcessMadvise, h.descriptor, uintptr(unsafe.Pointer(&vector)), 1, advice, 0, 0)
	if errno == 0 && advised < span.Len() {
		return errCutShort
	}
	return asError(errno)
}

// piecesOf cuts the spans at every multiple of longestAdvice, which is also the bound of a block.
func piecesOf(spans []vm.Span) (pieces []vm.Span) {
	for _, span := range spans {
		for start := vm.AlignDown(span.Start, longestAdvice); start < span.End; start += uintptr(longestAdvice) {
			pieces = append(pieces, vm.SpanAt(start, longestAdvice).Within(span))
		}
	}
	return pieces
}

// Collapse puts the spans of another process on THP, and returns the bytes of those that it put there whole.
// It makes one call for each piece, because a call stops at the first that it cannot collapse.
func (System) Collapse(pid int, spans []vm.Span) (results.Size, error) {
	process, err := hold(pid)
	if err != nil {
		return 0, err
	}
	defer process.Close()
	var collapsed results.Size
	for _, piece := range piecesOf(spans) {
		err := whileBusy(func() error { return process.advise(piece, madviseCollapse) })
		if err == nil {
			collapsed += piece.Size()
		} else if errors.Is(err, syscall.EPERM) || errors.Is(err, syscall.ENOSYS) || errors.Is(err, syscall.ESRCH) {
			return collapsed, err
		}
	}
	return collapsed, nil
}

// whileBusy repeats a collapse that met a busy page, such as one that compaction is migrating. The kernel skips the
// blocks that are done. A pinned page is busy for good, so the tries are few.
func whileBusy(collapse func() error) error {
	const (
		mostTries = 3
		pause     = 2 * time.Millisecond
	)
	err := collapse()
	for tries := 1; tries < mostTries && errors.Is(err, syscall.EAGAIN); tries++ {
		time.Sleep(pause)
		err = collapse()
	}
	return err
}

// Hold advises an empty span, which shows whether the kernel and the caller's rights would allow a real one.
func (System) Hold(pid int) (vm.Held, error) {
	if owner := live.ProcessOf(pid); owner != 0 && owner != pid {
		return nil, fmt.Errorf("it is a thread of process %d, so give that number", owner)
	}
	process, err := hold(pid)
	if err == nil {
		err = process.advise(vm.Span{}, madviseCollapse)
		if err == nil {
			return process, nil
		}
		_ = process.Close() // Nothing was written to it.
	}
	switch {
	case errors.Is(err, syscall.ESRCH):
		return nil, os.ErrProcessDone
	case errors.Is(err, syscall.ENOSYS), errors.Is(err, syscall.EINVAL):
		return nil, errors.New("this kernel cannot collapse another process's memory; that needs THP, and Linux 6.1 or later")
	case errors.Is(err, os.ErrPermission):
		return nil, errors.New("the kernel refused access to its memory; in a container, " +
			"root needs CAP_SYS_NICE and CAP_SYS_PTRACE")
	}
	return nil, err
}

// unlessEnded is for what was read from /proc by number. That was this process's own only if it still lives.
func (h held) unlessEnded(err error) error {
	_, ended := live.Status(h.pid, basePage)
	_, _, errno := syscall.Syscall6(sysPidfdSendSignal, h.descriptor, 0, 0, 0, 0, 0)
	if ended != nil || errno == syscall.ESRCH || errors.Is(err, syscall.ESRCH) {
		return os.ErrProcessDone
	}
	return err
}

func (h held) Blocks() ([]vm.Block, error) {
	blocks, err := live.Blocks(h.pid, basePage, scanPresent)
	if errors.Is(err, io.EOF) { // Its memory went while it was read, as it ended or started another program.
		blocks, err = live.Blocks(h.pid, basePage, scanPresent)
	}
	return blocks, h.unlessEnded(err)
}

var errBlockChanged = errors.New("the process changed the block meanwhile")

// Collapse reads the block again, since the kernel would copy shared pages and fill holes without asking.
func (h held) Collapse(block vm.Block) error {
	now, err := live.Block(h.pid, basePage, block.Start)
	if err == nil && (now.State != results.Movable || now.ResidentBytes < block.ResidentBytes) {
		err = errBlockChanged
	}
	if err == nil {
		err = h.advise(vm.SpanAt(uintptr(block.Start), vm.TableReach(basePage)), madviseCollapse)
	}
	if err != nil {
		return h.unlessEnded(err)
	}
	return nil
}

// Split calls one base page cold. The kernel splits a large page that such advice covers only in part.
func (h held) Split(block vm.Block) error {
	return h.advise(vm.SpanAt(uintptr(block.LargeAt), basePage), madviseCold)
}

func (held) FreeLargePages(node int) uint64 { return live.FreeLargePages(basePage, node) }

package solaris

import (
	"errors"
	"os"
	"strconv"

	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

func (s System) Memcntl(call vm.Call) error {
	if call.Attr == vm.Data {
		call.Attr = procData
	}
	return s.Libc.Memcntl(call)
}

func (s System) Map(size results.Size, kind vm.Selection, fd int) (vm.Span, error) {
	flags := int32(mapPrivate)
	if kind&vm.Shared != 0 {
		flags = mapShared
	}
	if fd < 0 {
		flags |= mapAnon
	}
	start, err := s.Libc.Mmap(0, uintptr(size), int32(kind&^(vm.Shared|vm.Private)), flags, int32(fd))
	return vm.SpanAt(start, size), err
}

func (s System) Unmap(span vm.Span) error { return s.Libc.Munmap(span) }

func (s System) Protect(span vm.Span, protection vm.Selection) error {
	return s.Libc.Mprotect(span, int32(protection))
}

func (s System) LockedIn(pid int, span vm.Span) (results.Size, error) {
	entries, err := s.xmap(strconv.Itoa(pid))
	return lockedIn(entries, span), err
}

func (s System) DropLockPrivilege() error {
	_, err := s.Output("/usr/bin/ppriv", "-s", "E-proc_lock_memory", strconv.Itoa(os.Getpid()))
	return err
}

func (s System) LimitLocking(results.Size) error {
	return errors.New("the limit here is the project's, so lowering it would reach other processes")
}

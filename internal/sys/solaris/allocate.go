package solaris

import (
	"errors"
	"fmt"
	"syscall"

	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

const readWrite = int32(vm.Read | vm.Write)

// mallocMargin is left unused: malloc reads the break and moves it in two steps, so it may take
// the first bytes of an sbrk that falls between them.
const mallocMargin = results.MiB

func (s System) Allocate(request vm.Request) (vm.Span, func() error, error) {
	sizes, err := s.sizes()
	if err != nil {
		return vm.Span{}, nil, err
	}
	// Where the system chooses, it may choose the largest page that fits.
	alignment := sizes[0]
	for _, size := range sizes {
		if size <= request.Bytes && (request.Pages.Size() == 0 || size == request.Pages.Size()) {
			alignment = size
		}
	}
	var span vm.Span
	intimate := request.Pages == results.ISM || request.Pages == results.DISM
	switch {
	case request.Node != nil:
		err = notSupported("only Linux binds memory to a node; here it is placed near the thread")
	case request.Region == results.Heap:
		span, err = s.growHeap(request, alignment)
	case request.Region == results.Stack:
		span, err = s.growStack(request, alignment)
	case request.Region == results.Shm && intimate:
		return s.attach(request)
	default:
		return s.mapAligned(request, alignment)
	}
	return span, vm.Keep, err
}

func (s System) growHeap(request vm.Request, alignment results.Size) (vm.Span, error) {
	// A named size applies to later growth, so it is advised first. For auto the kernel chooses by the
	// present extent of the heap, so that is advised after the heap has grown.
	if request.Pages != results.Auto {
		if err := s.AdviseHeap(request.Pages); err != nil {
			return vm.Span{}, s.advice(err)
		}
	}
	seen, err := s.Libc.Sbrk(0)
	if err != nil {
		return vm.Span{}, err
	}
	span := vm.SpanAt(vm.AlignUp(seen+uintptr(mallocMargin), alignment), request.Bytes)
	old, err := s.Libc.Sbrk(span.End - seen)
	switch {
	case err != nil:
		return span, err
	case old < seen || old-seen > uintptr(mallocMargin/2):
		return span, vm.Refusal{Errno: syscall.EAGAIN, Cause: "another thread moved the break meanwhile; try again"}
	case request.Pages == results.Auto:
		return span, s.advice(s.AdviseHeap(request.Pages))
	}
	return span, nil
}

// growStack grows the stack down to the region but not over it: growth faults in all that it adds,
// and that is the first touch, which the caller may want to time. Until then the region is unmapped.
// For auto the kernel chooses by the stack's present extent, so there the stack must first grow over the region.
func (s System) growStack(request vm.Request, alignment results.Size) (vm.Span, error) {
	inUse, _, err := s.stack()
	if err != nil {
		return vm.Span{}, err
	}
	if request.Pages != results.Auto {
		if err := s.AdviseStack(request.Pages); err != nil {
			return vm.Span{}, s.advice(err)
		}
	}
	base, size, err := s.stack() // The advice has extended it to a boundary.
	if err != nil {
		return vm.Span{}, err
	}
	var limit Rlimit
	if err := s.Libc.Getrlimit(rlimitStack, &limit); err != nil {
		return vm.Span{}, err
	}
	end := inUse - uintptr(vm.StackMargin)
	if base < end {
		end = base
	}
	span := vm.SpanAt(vm.AlignDown(end-uintptr(request.Bytes), alignment), request.Bytes)
	need := size + results.Size(base-span.Start)
	growTo := span.End
	if request.Pages == results.Auto {
		growTo = span.Start
	}
	if uint64(need) > limit.Soft || growTo < base && !s.Poke(growTo) {
		cause := fmt.Sprintf("the stack cannot grow that far (process.max-stack-size); start the process after ulimit -s %d",
			uint64((need+alignment)/results.KiB))
		return vm.Span{}, vm.Refusal{Errno: syscall.ENOMEM, Cause: cause}
	}
	if request.Pages == results.Auto {
		return span, s.advice(s.AdviseStack(request.Pages))
	}
	return span, nil
}

// mapAligned never passes MAP_NORESERVE, with which the kernel refuses large pages.
func (s System) mapAligned(request vm.Request, alignment results.Size) (vm.Span, func() error, error) {
	flags := int32(mapPrivate | mapAnon)
	fd := int32(-1)
	switch request.Region {
	case results.Shm:
		flags = mapShared | mapAnon
	case results.File:
		file, err := vm.NamelessFile(request.Dir)
		if err != nil {
			return vm.Span{}, nil, err
		}
		defer file.Close()
		if err := file.Truncate(int64(request.Bytes)); err != nil {
			return vm.Span{}, nil, err
		}
		flags = mapShared
		fd = int32(file.Fd())
	}
	start, err := s.Libc.Mmap(uintptr(alignment), uintptr(request.Bytes), readWrite, flags|mapAlign, fd)
	if err != nil {
		return vm.Span{}, nil, err
	}
	span := vm.SpanAt(start, request.Bytes)
	release := func() error { return s.Libc.Munmap(span) }
	err = s.advice(s.Advise(span, request.Pages))
	if err != nil {
		_ = release() // The first error is the one to report.
	}
	return span, release, err
}

// attach removes the segment's name as soon as it can, so that it ends with the process.
func (s System) attach(request vm.Request) (vm.Span, func() error, error) {
	var errno syscall.Errno
	id, err := s.Libc.Shmget(ipcPrivate, uintptr(request.Bytes), ipcCreate|0o600)
	if errors.As(err, &errno) {
		return vm.Span{}, nil, vm.Refusal{
			Errno: errno,
			Cause: "the segment would pass max-shm-memory or max-shm-ids, of the project or the zone, or swap cannot be reserved",
		}
	}
	flags := int32(shmShareMMU)
	if request.Pages == results.DISM {
		flags = shmPageable
	}
	start, err := s.Libc.Shmat(id, flags)
	removeErr := s.Libc.Shmctl(id, ipcRemove)
	if errors.As(err, &errno) {
		return vm.Span{}, nil, vm.Refusal{
			Errno: errno,
			Cause: "the segment cannot be attached: memory is short, " +
				"or ISM, which is locked, would pass project.max-locked-memory",
		}
	}
	release := func() error { return s.Libc.Shmdt(start) }
	if removeErr != nil {
		_ = release() // The first error is the one to report.
	}
	return vm.SpanAt(start, request.Bytes), release, removeErr
}

package linux

import (
	"errors"
	"fmt"
	"math/bits"
	"os"
	"runtime"
	"syscall"
	"unsafe"

	"github.com/pagebench/pagebench/internal/arith"
	"github.com/pagebench/pagebench/internal/sys/brk"
	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/internal/thp"
	"github.com/pagebench/pagebench/results"
)

const readWrite = syscall.PROT_READ | syscall.PROT_WRITE

func mmap(address, length uintptr, protection, flags, fd int) (uintptr, error) {
	return mmapAt(address, length, protection, flags, fd, 0)
}

func (s System) Allocate(request vm.Request) (span vm.Span, release func() error, err error) {
	// Every size starts on the same boundary, so that only the pages differ.
	alignment := arith.MaxSize(basePage, live.THP(basePage).THPBytes)
	alignment = arith.MaxSize(alignment, request.Pages.Size())
	release = vm.Keep
	hugetlb := request.Pages.Mechanism() == results.Hugetlb
	switch request.Region {
	case results.Heap:
		span, err = growHeap(request.Bytes, alignment)
		hugetlb = false // So that adviseNew is called, and explains why the heap cannot be hugetlb.
	case results.Stack:
		span, err = growStack(request.Bytes, alignment)
		hugetlb = false
	case results.File:
		span, release, err = s.mapFile(request, alignment)
	default:
		span, release, err = mapAnonymous(request, alignment)
	}
	if err != nil {
		return span, nil, err
	}
	if !hugetlb {
		err = adviseNew(span, request)
	}
	if err == nil && request.Node != nil {
		err = bind(span, *request.Node)
	}
	if err != nil {
		_ = release() // The first error is the one to report.
	}
	return span, release, err
}

func adviseNew(span vm.Span, request vm.Request) error {
	if request.Region == results.Shm {
		return advise(span, request.Pages, thp.Shared)
	}
	if request.Region == results.File && request.Pages == results.Plain.Pages(basePage) {
		// Read-ahead would build large folios, whatever the advice on huge pages.
		if err := onSpan(sysMadvise, span, adviseRandom); err != nil {
			return err
		}
	}
	return advise(span, request.Pages, thp.Private)
}

// fence keeps the span from merging with its neighbours, so that smaps describes it alone.
func fence(span vm.Span) error {
	if err := setApart(vm.SpanAt(span.Start-uintptr(basePage), basePage)); err != nil {
		return err
	}
	return setApart(vm.SpanAt(span.End, basePage))
}

func growHeap(size, alignment results.Size) (vm.Span, error) {
	// Take enough to align the region wherever the break is. Asking first would not be safe: libc may move it.
	old, err := brk.Grow(uintptr(size + alignment + 3*basePage))
	if err != nil {
		return vm.Span{}, err
	}
	span := vm.SpanAt(vm.AlignUp(vm.AlignUp(old, basePage)+uintptr(basePage), alignment), size)
	return span, fence(span)
}

// growStack extends the stack with one write below the region. Grown page by page, it would never
// hold a whole large page at the time of a fault.
func growStack(size, alignment results.Size) (vm.Span, error) {
	stack, err := segment("[stack]")
	if err != nil {
		return vm.Span{}, err
	}
	end := vm.AlignDown(stack.Start-uintptr(vm.StackMargin), alignment)
	span := vm.SpanAt(vm.AlignDown(end-uintptr(size), alignment), size)
	added := vm.Span{Start: span.Start - uintptr(basePage), End: stack.Start}
	mappings, err := live.Maps("self")
	if err != nil {
		return vm.Span{}, err
	}
	free := stack.Len() > 0 && added.Start < added.End
	for _, mapping := range mappings {
		free = free && added.Within(mapping.Span).Len() == 0
	}
	if !free || !vm.Poke(added.Start) {
		need := stack.Size() + size + 2*alignment + 2*vm.StackMargin
		cause := fmt.Sprintf("the stack cannot grow that far; start the process after ulimit -s %d", uint64(need/results.KiB))
		return vm.Span{}, vm.Refusal{Errno: syscall.ENOMEM, Cause: cause}
	}
	return span, fence(span)
}

func mapAnonymous(request vm.Request, alignment results.Size) (vm.Span, func() error, error) {
	flags := syscall.MAP_ANON | syscall.MAP_PRIVATE
	if request.Region == results.Shm {
		flags = syscall.MAP_ANON | syscall.MAP_SHARED
	}
	if request.Pages.Mechanism() != results.Hugetlb {
		return mapFenced(request.Bytes, alignment, flags, -1)
	}
	// Without its size in the flags, the mapping would get the default pool's.
	const sizeShift = 26
	flags |= mapHugetlb | bits.TrailingZeros64(uint64(request.Pages.Size()))<<sizeShift
	return mapHuge(request, flags, -1)
}

// mapHuge leaves the address to the kernel, which alone knows each architecture's rules for it.
func mapHuge(request vm.Request, flags, fd int) (vm.Span, func() error, error) {
	start, err := mmap(0, uintptr(request.Bytes), readWrite, flags, fd)
	switch {
	case errors.Is(err, syscall.ENOMEM):
		err = vm.Refusal{
			Errno: syscall.ENOMEM,
			Cause: "the hugetlb pool is short, or a cgroup limits it; see nr_hugepages in /sys/kernel/mm/hugepages",
		}
	case errors.Is(err, syscall.EINVAL):
		err = vm.Refusal{Errno: syscall.EINVAL, Cause: "the kernel has no hugetlb pages of that size"}
	}
	span := vm.SpanAt(start, request.Bytes)
	return span, func() error { return onSpan(sysMunmap, span, 0) }, err
}

// mapFenced maps at an aligned address, with inaccessible pages on both sides.
func mapFenced(size, alignment results.Size, flags, fd int) (vm.Span, func() error, error) {
	length := size + alignment + basePage
	start, err := mmap(0, uintptr(length), syscall.PROT_NONE, syscall.MAP_ANON|syscall.MAP_PRIVATE|mapNoReserve, -1)
	if err != nil {
		return vm.Span{}, nil, err
	}
	release := func() error { return onSpan(sysMunmap, vm.SpanAt(start, length), 0) }
	span := vm.SpanAt(vm.AlignUp(start+uintptr(basePage), alignment), size)
	_, err = mmap(span.Start, span.Len(), readWrite, flags|syscall.MAP_FIXED, fd)
	if err != nil {
		_ = release() // The first error is the one to report.
	}
	return span, release, err
}

func (s System) mapFile(request vm.Request, alignment results.Size) (vm.Span, func() error, error) {
	filesystem, err := s.Filesystem(request.Dir)
	if err != nil {
		return vm.Span{}, nil, err
	}
	if request.Pages.Mechanism() == results.Hugetlb && filesystem.PageBytes != request.Pages.Size() {
		return vm.Span{}, nil, vm.Refusal{Errno: syscall.EINVAL, Cause: "the folder is not on a hugetlbfs of that page size"}
	}
	file, err := namelessFile(request.Dir)
	if err != nil {
		return vm.Span{}, nil, err
	}
	defer file.Close()
	if err := file.Truncate(int64(request.Bytes)); err != nil {
		return vm.Span{}, nil, err
	}
	if filesystem.PageBytes != 0 {
		return mapHuge(request, syscall.MAP_SHARED, int(file.Fd()))
	}
	return mapFenced(request.Bytes, alignment, syscall.MAP_SHARED, int(file.Fd()))
}

// namelessFile prefers O_TMPFILE, whose file has no name even for an instant.
func namelessFile(dir string) (*os.File, error) {
	if file, err := os.OpenFile(dir, os.O_RDWR|openNameless, 0o600); err == nil {
		return file, nil
	}
	return vm.NamelessFile(dir)
}

func bind(span vm.Span, node int) error {
	const strictly = 2 // MPOL_BIND
	set, err := setOf(node)
	if err == nil {
		_, err = call(sysMbind, span.Start, span.Len(), strictly, uintptr(unsafe.Pointer(set)), 8*unsafe.Sizeof(*set), 0)
		runtime.KeepAlive(set)
	}
	var errno syscall.Errno
	if !errors.As(err, &errno) || errno == syscall.ENOSYS && node == 0 { // Without NUMA, all memory is node 0.
		return nil
	}
	return vm.Refusal{
		Errno: errno,
		Cause: fmt.Sprintf("node %d has no memory that this process may use, or mbind is forbidden here", node),
	}
}

// Populate needs Linux 5.14. The kernel counts each page that it brings in as a fault of this thread.
func (System) Populate(span vm.Span) {
	const madvisePopulateWrite = 23
	// The caller's writes fault in what is left, and meet the same refusal.
	_ = syscall.Madvise(span.Bytes(), madvisePopulateWrite)
}

package solaris

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

// model is illumos as its manual and its kernel describe it, and stricter: what a real kernel would
// ignore or misread fails the test. It spells out its own numbers and offsets, so that a wrong one
// in the back end cannot agree with itself.
type model struct {
	t     *testing.T
	order binary.ByteOrder
	sizes []results.Size

	segments          []*segment // disjoint
	heap, stack       *segment
	libcBreak, mapTop uintptr
	automatic         bool         // whether the heap and stack get large pages unasked
	largePagesLeft    results.Size // after these, faults fall back in silence
	stackLimit        uint64
	privileged        bool
	lockLimit         results.Size
	lockFuture        bool
	bound             int32
	sharedSegments    map[int32]uintptr
	failNext          map[string]syscall.Errno
}

type segment struct {
	vm.Span
	protection int32
	shared     bool
	preferred  results.Size // 0 until advised
	pages      []vm.Span    // the translations, in order
	locked     bool
}

const (
	stackTop      = uintptr(0xfffffc7fffe00000)
	automaticSize = 4 * results.MiB // The system never chooses more unasked.
)

func newModel(t *testing.T, order binary.ByteOrder, sizes ...results.Size) *model {
	m := &model{
		t:              t,
		order:          order,
		sizes:          sizes,
		automatic:      true,
		largePagesLeft: results.TiB,
		stackLimit:     10 << 20,
		privileged:     true,
		lockLimit:      results.TiB,
		bound:          -1,
		sharedSegments: map[int32]uintptr{},
		failNext:       map[string]syscall.Errno{},
		libcBreak:      0xa00010,
		mapTop:         0xfffff00000000000,
	}
	m.heap = m.add(vm.Span{Start: 0x800000, End: 0xa02000}, 3, false)
	m.stack = m.add(vm.Span{Start: stackTop - 0x10000, End: stackTop}, 3, false)
	m.add(vm.Span{Start: 0x400000, End: 0x600000}, 5, false)  // text
	m.add(vm.SpanAt(0xc000000000, 512*results.MiB), 0, false) // what the Go runtime reserves
	return m
}

func (m *model) system() System {
	return System{Libc: m, OS: "illumos", Arch: "model", Order: m.order, ReadProc: m.readProc, Output: m.output,
		Poke: func(address uintptr) bool { return m.write(vm.SpanAt(address, 1)) }}
}

func (m *model) add(span vm.Span, protection int32, shared bool) *segment {
	added := &segment{Span: span, protection: protection, shared: shared, locked: m.lockFuture}
	m.segments = append(m.segments, added)
	return added
}

func (m *model) at(address uintptr) *segment {
	for _, candidate := range m.segments {
		if candidate.Start <= address && address < candidate.End {
			return candidate
		}
	}
	return nil
}

// covering returns the segments of a span, or nil if it has a hole.
func (m *model) covering(span vm.Span) (found []*segment) {
	for address := span.Start; address < span.End; address = found[len(found)-1].End {
		found = append(found, m.at(address))
		if found[len(found)-1] == nil {
			return nil
		}
	}
	return found
}

func (m *model) injected(call string) error {
	if errno := m.failNext[call]; errno != 0 {
		delete(m.failNext, call)
		return errno
	}
	return nil
}

func (m *model) largestUpTo(limit results.Size) results.Size {
	largest := m.sizes[0]
	for _, size := range m.sizes {
		if size <= limit {
			largest = size
		}
	}
	return largest
}

func (s *segment) translation(address uintptr) (int, bool) {
	return slices.BinarySearchFunc(s.pages, address, func(page vm.Span, address uintptr) int {
		switch {
		case page.End <= address:
			return -1
		case page.Start > address:
			return 1
		}
		return 0
	})
}

// write faults the span in, and reports false for a segmentation violation.
func (m *model) write(span vm.Span) bool {
	if m.at(span.Start) == nil && span.Start < m.stack.Start && !m.growStack(span.Start) {
		return false
	}
	for address := span.Start; address < span.End; {
		target := m.at(address)
		if target == nil {
			return false
		}
		place, present := target.translation(address)
		if !present {
			size := target.preferred
			if size == 0 && (m.automatic || target != m.heap && target != m.stack) {
				size = m.largestUpTo(automaticSize)
			}
			size = max(size, m.sizes[0])
			page := vm.SpanAt(vm.AlignDown(address, size), size)
			clashes := place > 0 && target.pages[place-1].End > page.Start ||
				place < len(target.pages) && target.pages[place].Start < page.End
			if page.Within(target.Span) != page || size > m.largePagesLeft || clashes {
				page = vm.SpanAt(vm.AlignDown(address, m.sizes[0]), m.sizes[0]) // Not the next size down.
			} else if size > m.sizes[0] {
				m.largePagesLeft -= size
			}
			target.pages = slices.Insert(target.pages, place, page)
		}
		address = target.pages[place].End
	}
	return true
}

// growStack fills all that it adds.
func (m *model) growStack(address uintptr) bool {
	start := vm.AlignDown(address, max(m.stack.preferred, m.sizes[0]))
	if uint64(stackTop-start) > m.stackLimit {
		return false
	}
	added := vm.Span{Start: start, End: m.stack.Start}
	m.stack.Start = start
	return m.write(added)
}

// The numbers of <sys/mman.h>.
const (
	mcSync      = 1
	mcLock      = 2
	mcUnlock    = 3
	mcLockAS    = 5
	mcUnlockAS  = 6
	mcHatAdvise = 7

	mclCurrent = 1
	mclFuture  = 2

	msAsync      = 1
	msInvalidate = 2
	msSync       = 4

	attrProtection = 0x07
	attrShared     = 0x10
	attrPrivate    = 0x20

	mhaRange = 1
	mhaHeap  = 2
	mhaStack = 4
)

func hasValidArgument(c vm.Call) bool {
	switch c.Command {
	case mcLockAS:
		return c.Arg != 0 && c.Arg&^(mclCurrent|mclFuture) == 0
	case mcSync:
		return c.Arg&^(msAsync|msInvalidate|msSync) == 0 && c.Arg&(msAsync|msSync) != msAsync|msSync
	}
	return c.Arg == 0
}

func (m *model) Memcntl(c vm.Call) error {
	wholeSpace := c.Command == mcLockAS || c.Command == mcUnlockAS
	unknownAttr := c.Attr&^(attrProtection|attrShared|attrPrivate) != 0
	sharedAndPrivate := c.Attr&attrShared != 0 && c.Attr&attrPrivate != 0
	switch {
	case !slices.Contains([]vm.Command{mcSync, mcLock, mcUnlock, mcLockAS, mcUnlockAS, mcHatAdvise}, c.Command):
		m.t.Fatalf("memcntl command %d", c.Command)
	case c.Mask != 0, wholeSpace && c.Span != vm.Span{}, unknownAttr, sharedAndPrivate:
		return syscall.EINVAL
	case c.Command == mcHatAdvise:
		return m.hatAdvise(c)
	case !wholeSpace && (c.Len() == 0 || results.Size(c.Start)%m.sizes[0] != 0):
		return syscall.EINVAL
	case c.Command != mcSync && !m.privileged:
		return syscall.EPERM
	case !hasValidArgument(c):
		return syscall.EINVAL
	}
	targets := slices.Clone(m.segments)
	if !wholeSpace {
		targets = m.covering(c.Span)
		if targets == nil {
			return syscall.ENOMEM
		}
	}
	// Any attr must equal the protection, and means private unless it says shared.
	targets = slices.DeleteFunc(targets, func(s *segment) bool {
		return c.Attr != 0 && (int32(c.Attr&attrProtection) != s.protection || (c.Attr&attrShared != 0) != s.shared)
	})
	anyLocked := slices.ContainsFunc(targets, func(s *segment) bool { return s.locked })
	if c.Command == mcSync && c.Arg&msInvalidate != 0 && anyLocked {
		return syscall.EBUSY
	}

	// The flag for future mappings changes even if the rest of the call fails.
	if c.Command == mcUnlockAS {
		m.lockFuture = false
	} else if c.Command == mcLockAS && c.Arg&mclFuture != 0 {
		m.lockFuture = true
	}
	if err := m.injected("memcntl"); err != nil {
		return err
	}
	if c.Command == mcSync || c.Command == mcLockAS && c.Arg&mclCurrent == 0 {
		return nil
	}
	return m.setLocks(targets, c.Command == mcLock || c.Command == mcLockAS)
}

func (m *model) setLocks(targets []*segment, locked bool) error {
	var total results.Size
	for _, s := range m.segments {
		if s.locked || slices.Contains(targets, s) {
			total += s.Size()
		}
	}
	if locked && total > m.lockLimit {
		return syscall.EAGAIN
	}
	for _, s := range targets {
		s.locked = locked
	}
	return nil
}

func (m *model) hatAdvise(c vm.Call) error {
	size := c.Advice.PageSize
	target := c.Advice.Target
	if err := m.injected("advise"); err != nil {
		return err
	}
	if c.Attr != 0 || c.Advice.Flags != 0 || size != 0 && !slices.Contains(m.sizes, size) ||
		target != mhaRange && c.Span != (vm.Span{}) {
		return syscall.EINVAL
	}
	m.automatic = m.automatic && (target == mhaRange || size == 0)
	advised := map[vm.AdviceTarget]*segment{mhaHeap: m.heap, mhaStack: m.stack}[target]
	if target == mhaRange {
		if size != 0 && !c.AlignedTo(size) {
			return syscall.EINVAL
		}
		if m.covering(c.Span) == nil {
			return syscall.ENOMEM
		}
		advised = m.at(c.Start)
	} else if advised == nil {
		return syscall.EINVAL
	}
	if size == 0 {
		size = m.largestUpTo(advised.Size()) // By the present extent.
	}
	if target == mhaStack {
		if uint64(stackTop-vm.AlignDown(m.stack.Start, size)) > m.stackLimit {
			return syscall.ENOMEM
		}
		m.stack.Start = vm.AlignDown(m.stack.Start, size)
	}
	advised.preferred = size
	advised.pages = nil
	if target == mhaHeap {
		m.heap.End = vm.AlignUp(m.heap.End, size)
	}
	return nil
}

func (m *model) Getpagesizes(sizes []results.Size) (int, error) {
	if sizes == nil {
		return len(m.sizes), nil
	} else if len(sizes) == 0 {
		return 0, syscall.EINVAL
	}
	return copy(sizes, m.sizes), nil
}

func (m *model) Meminfo(addresses []uint64, requests []uint32, answers []uint64, validity []uint32) error {
	if len(addresses) < 1 || !slices.Equal(requests, []uint32{0x30000}) {
		return syscall.EINVAL
	}
	for i, address := range addresses[:min(len(addresses), 256)] {
		answers[i] = 0xdead0000
		validity[i] = 0 // An answer that is not valid is rubbish.
		if s := m.at(uintptr(address)); s != nil {
			validity[i] = 1
			if place, present := s.translation(uintptr(address)); present {
				answers[i] = uint64(s.pages[place].Size())
				validity[i] = 3
			}
		}
	}
	return nil
}

func (m *model) place(length uintptr, alignment results.Size) vm.Span {
	m.mapTop = vm.AlignDown(m.mapTop-length-uintptr(m.sizes[0]), max(alignment, m.sizes[0]))
	return vm.SpanAt(m.mapTop, results.Size(length))
}

func (m *model) Mmap(address, length uintptr, protection, flags, fd int32) (uintptr, error) {
	aligned := flags&0x200 != 0
	if flags&^0x303 != 0 || flags&3 == 0 || flags&3 == 3 || (flags&0x100 != 0) != (fd == -1) || address&(address-1) != 0 ||
		!aligned && address != 0 {
		m.t.Fatalf("mmap(%#x, flags %#x, fd %d)", address, flags, fd)
	}
	if err := m.injected("mmap"); err != nil {
		return 0, err
	}
	return m.add(m.place(length, results.Size(address)), protection, flags&1 != 0).Start, nil
}

func (m *model) Munmap(span vm.Span) error {
	if s := m.at(span.Start); s == nil || s.Span != span {
		m.t.Fatalf("munmap of %x, which is no whole mapping", span)
	}
	m.segments = slices.DeleteFunc(m.segments, func(s *segment) bool { return s.Span == span })
	return nil
}

func (m *model) Mprotect(span vm.Span, protection int32) error {
	m.at(span.Start).protection = protection
	return nil
}

func (m *model) Sbrk(increment uintptr) (uintptr, error) {
	if err := m.injected("sbrk"); err != nil {
		return 0, err
	}
	m.libcBreak += increment
	m.heap.End = vm.AlignUp(m.libcBreak, max(m.heap.preferred, m.sizes[0]))
	return m.libcBreak - increment, nil
}

func (m *model) Shmget(key int32, size uintptr, flags int32) (int32, error) {
	if key != 0 || flags != 0o1600 {
		m.t.Fatalf("shmget(%d, %#o)", key, flags)
	}
	err := m.injected("shmget")
	if err == nil {
		m.sharedSegments[7] = size
	}
	return 7, err
}

func (m *model) Shmat(id, flags int32) (uintptr, error) {
	size, exists := m.sharedSegments[id]
	if !exists || flags != 0x4000 && flags != 0x8000 {
		return 0, syscall.EINVAL
	}
	if err := m.injected("shmat"); err != nil {
		return 0, err
	}
	page := m.largestUpTo(results.Size(size))
	attached := m.add(m.place(size, page), 3, true)
	attached.preferred = page
	attached.locked = flags == 0x4000
	return attached.Start, nil
}

func (m *model) Shmdt(address uintptr) error { return m.Munmap(m.at(address).Span) }

func (m *model) Shmctl(id, command int32) error {
	if _, exists := m.sharedSegments[id]; !exists || command != 10 {
		return syscall.EINVAL
	}
	delete(m.sharedSegments, id)
	return nil
}

// ProcessorBind knows processors 4, 5 and 7: there need be no processor 0.
func (m *model) ProcessorBind(idType, id, cpu int32, previous *int32) error {
	if idType != 8 || id != -1 || !slices.Contains([]int32{-2, -1, 4, 5, 7}, cpu) {
		return syscall.EINVAL
	}
	if previous != nil {
		*previous = m.bound
	}
	if cpu != -2 {
		m.bound = cpu
	}
	return nil
}

func (m *model) Sysconf(name int32) (int64, error) {
	pages := func(size results.Size) int64 { return int64(size / m.sizes[0]) }
	value, known := map[int32]int64{11: int64(m.sizes[0]), 15: 3, 500: pages(256 * results.GiB), 501: pages(100 * results.GiB),
		517: 7}[name]
	if known {
		return value, nil
	}
	return -1, syscall.EINVAL
}

func (m *model) Getrlimit(resource int32, limit *Rlimit) error {
	const infinity = 1<<64 - 3
	*limit = (Rlimit{infinity, infinity})
	if resource == 3 {
		limit.Soft = m.stackLimit
	} else if resource != 2 && resource != 6 {
		return syscall.EINVAL
	}
	return nil
}

func (m *model) Getrusage(who int32, usage *Rusage) error {
	usage.InvoluntarySwitches = 9
	if who != 1 {
		return syscall.EINVAL
	}
	return nil
}

func (m *model) Statvfs(_ *byte, status *Statvfs) error {
	*status = Statvfs{FragmentSize: 512, AvailableBlocks: 1 << 31, BaseType: [16]byte{'z', 'f', 's'}}
	return nil
}

func (m *model) Fork(_, _ uintptr) (int, error) { return 0, syscall.EAGAIN }

func (m *model) readProc(path string) ([]byte, error) {
	if path == "/proc/self/status" {
		status := slices.Repeat([]byte{0xee}, 1680)
		m.order.PutUint64(status[64:], uint64(m.stack.Start))
		m.order.PutUint64(status[72:], uint64(m.stack.Size()))
		return status, nil
	}
	var xmap []byte
	for _, s := range m.segments {
		record := slices.Repeat([]byte{0xee}, 216)
		m.order.PutUint64(record[0:], uint64(s.Start))
		m.order.PutUint64(record[8:], uint64(s.Size()))
		m.order.PutUint32(record[92:], uint32(m.sizes[0]))
		m.order.PutUint64(record[136:], 0)
		if s.locked {
			m.order.PutUint64(record[136:], uint64(s.Size()/m.sizes[0]))
		}
		xmap = append(xmap, record...)
	}
	return xmap, nil
}

func (m *model) output(command ...string) (string, error) {
	line := strings.Join(command, " ")
	switch {
	case line == "/usr/bin/uname -nrvm":
		return "box 5.11 omnios-r151052 sun4v\n", nil
	case strings.HasPrefix(line, "/usr/bin/kstat -p "):
		return "cpu_info:4:cpu_info4:brand\tExample  T9\nunix:0:system_misc:avenrun_1min\t128\n" +
			"zfs:0:arcstats:c_min\t1073741824\nzfs:0:arcstats:size\t11811160064\n", nil
	case strings.HasPrefix(line, "/usr/bin/prctl -P -n "):
		return fmt.Sprintf("process: 1: x\n%s usage 1048576 - - -\n%[1]s privileged %d - deny -\n%[1]s system "+
			"18446744073709551615 max deny -\n", command[3], uint64(m.lockLimit)), nil
	}
	return "", syscall.ENOENT
}

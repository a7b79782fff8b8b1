package linux

import (
	"os"
	"runtime"
	"sync"
	"syscall"
	"unsafe"

	"github.com/pagebench/pagebench/internal/sys/vm"
)

// scanRequest is struct pm_scan_arg, and scannedRange is struct page_region, of linux/fs.h.
type scanRequest struct {
	size, flags, start, end, walkEnd             uint64
	ranges, rangeCount, mostPages                uint64
	inverted, allOf, anyOf, categoriesToTellFrom uint64
}

type scannedRange struct{ start, end, _ uint64 }

const (
	// pagemapScan is _IOWR('f', 16, struct pm_scan_arg). It has this value on SPARC and POWER too.
	pagemapScan   = 0xc0606610
	pageIsPresent = 1 << 3
)

// scanPresent is the procfs.Scanner of Linux 6.7 and later.
func scanPresent(pagemap *os.File, span vm.Span, visit func(vm.Span)) error {
	for start := uint64(span.Start); start < uint64(span.End); {
		ranges := scanBuffers.Get().(*[512]scannedRange)
		request := &scanRequest{
			start: start, end: uint64(span.End), allOf: pageIsPresent, categoriesToTellFrom: pageIsPresent,
			ranges: uint64(uintptr(unsafe.Pointer(ranges))), rangeCount: uint64(len(ranges)),
		}
		request.size = uint64(unsafe.Sizeof(*request))
		count, _, errno := syscall.Syscall(syscall.SYS_IOCTL, pagemap.Fd(), pagemapScan, uintptr(unsafe.Pointer(request)))
		runtime.KeepAlive(pagemap)
		if errno != 0 {
			return errno
		}
		start = request.walkEnd
		for _, found := range ranges[:count] {
			visit(vm.Span{Start: uintptr(found.start), End: uintptr(found.end)})
			if found.end > start { // Some kernels give a walk's end that lies before its last range.
				start = found.end
			}
		}
		scanBuffers.Put(ranges)
	}
	return nil
}

// scanBuffers are on the heap, which never moves: the kernel is given their addresses as plain numbers.
var scanBuffers = sync.Pool{New: func() interface{} { return new([512]scannedRange) }}

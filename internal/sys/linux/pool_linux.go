package linux

import (
	"os"
	"syscall"
	"unsafe"

	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

// PoolReader looks at hugetlb pages that others hold. None of its calls takes a page from a pool.
type PoolReader struct{}

func (PoolReader) Attach(segment int) (uintptr, func(), error) { return attachForReading(segment) }

func (PoolReader) Map(path string, length results.Size) (uintptr, func(), error) {
	opened, err := os.OpenFile(path, os.O_RDONLY|syscall.O_NOFOLLOW|syscall.O_NONBLOCK|syscall.O_NOATIME, 0)
	if err != nil {
		return 0, nil, err
	}
	defer opened.Close()
	start, err := mmap(0, uintptr(length), syscall.PROT_READ, syscall.MAP_SHARED|mapNoReserve, int(opened.Fd()))
	return start, func() { _ = onSpan(sysMunmap, vm.SpanAt(start, length), 0) }, err
}

// NodeOf lets the kernel read the page, so that a file which has just been cut gives an error and no signal.
func (PoolReader) NodeOf(address uintptr) (int, error) {
	const nodeOfAddress = 1 | 2 // MPOL_F_NODE | MPOL_F_ADDR
	node := new(int32)
	_, err := call(sysGetMempolicy, uintptr(unsafe.Pointer(node)), 0, 0, address, nodeOfAddress, 0)
	return int(*node), err
}

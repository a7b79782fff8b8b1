package linux

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
	"unsafe"

	"github.com/pagebench/pagebench/internal/boot"
	"github.com/pagebench/pagebench/internal/inspect/holders"
	"github.com/pagebench/pagebench/internal/inspect/inspected"
	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

func (System) PoolUse(host *results.Host) inspected.PoolUse {
	return holders.Survey(live, poolProbe{}, host)
}

func (System) NextBoot(host results.Host) boot.NextBoot { return live.NextBoot(host) }

type poolProbe struct{}

func (poolProbe) IsRoot() bool { return os.Geteuid() == 0 }

var errNotOnPool = errors.New("it is not a file on hugetlbfs")

func (poolProbe) Stat(path string) (holders.File, error) {
	const hugetlbfsMagic = 0x958458f6
	var filesystem syscall.Statfs_t
	if err := syscall.Statfs(path, &filesystem); err != nil {
		return holders.File{}, err
	}
	if uint32(filesystem.Type) != hugetlbfsMagic {
		return holders.File{}, errNotOnPool
	}
	var status syscall.Stat_t
	if err := syscall.Stat(path, &status); err != nil {
		return holders.File{}, err
	}
	const blockBytes = 512
	device := uint64(status.Dev)
	major := device >> 8 & 0xfff
	minor := device&0xff | device>>12&0xfff00
	return holders.File{
		Path:           path,
		Object:         fmt.Sprintf("%02x:%02x %d", major, minor, uint64(status.Ino)),
		Page:           results.Size(filesystem.Bsize),
		Bytes:          results.Size(status.Size),
		AllocatedBytes: results.Size(status.Blocks) * blockBytes,
	}, nil
}

func (p poolProbe) Files(mountPoint string) (files []holders.File, denied error) {
	_ = filepath.WalkDir(mountPoint, func(path string, entry fs.DirEntry, err error) error { // The function returns no error.
		var file holders.File
		if err == nil && (entry.Type().IsRegular() || entry.IsDir()) {
			file, err = p.Stat(path)
		}
		if errors.Is(err, errNotOnPool) && entry.IsDir() {
			return filepath.SkipDir // Something else is mounted there.
		}
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			denied = err
		}
		if err == nil && entry.Type().IsRegular() {
			files = append(files, file)
		}
		return nil
	})
	return files, denied
}

func (poolProbe) Attach(segment int) (uintptr, func(), error) { return attachForReading(segment) }

func (poolProbe) Map(file holders.File) (uintptr, func(), error) {
	opened, err := os.OpenFile(file.Path, os.O_RDONLY|syscall.O_NOFOLLOW|syscall.O_NONBLOCK|syscall.O_NOATIME, 0)
	if err != nil {
		return 0, nil, err
	}
	defer opened.Close()
	length := file.Bytes.RoundUp(file.Page)
	start, err := mmap(0, uintptr(length), syscall.PROT_READ, syscall.MAP_SHARED|mapNoReserve, int(opened.Fd()))
	return start, func() { _ = onSpan(sysMunmap, vm.SpanAt(start, length), 0) }, err
}

// NodeOf lets the kernel read the page, so that a file which has just been cut gives an error and no signal.
func (poolProbe) NodeOf(address uintptr) (int, error) {
	const nodeOfAddress = 1 | 2 // MPOL_F_NODE | MPOL_F_ADDR
	node := new(int32)
	_, err := call(sysGetMempolicy, uintptr(unsafe.Pointer(node)), 0, 0, address, nodeOfAddress, 0)
	return int(*node), err
}

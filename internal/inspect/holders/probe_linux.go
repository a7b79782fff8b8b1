package holders

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"github.com/pagebench/pagebench/internal/inspect/inspected"
	"github.com/pagebench/pagebench/internal/sys/linux"
	"github.com/pagebench/pagebench/internal/sys/procfs"
	"github.com/pagebench/pagebench/results"
)

// OfHost is [Survey] for the running system. If the processes do not explain a pool, it attaches System V segments
// for a moment, read-only, to see their page size.
func OfHost(host *results.Host) inspected.PoolUse { return Survey(procfs.Live, liveProbe{}, host) }

// liveProbe makes the real calls.
type liveProbe struct{ linux.PoolReader }

func (liveProbe) IsRoot() bool { return os.Geteuid() == 0 }

var errNotOnPool = errors.New("it is not a file on hugetlbfs")

func (liveProbe) Stat(path string) (File, error) {
	const hugetlbfsMagic = 0x958458f6
	var filesystem syscall.Statfs_t
	if err := syscall.Statfs(path, &filesystem); err != nil {
		return File{}, err
	}
	if uint32(filesystem.Type) != hugetlbfsMagic {
		return File{}, errNotOnPool
	}
	var status syscall.Stat_t
	if err := syscall.Stat(path, &status); err != nil {
		return File{}, err
	}
	const blockBytes = 512
	device := uint64(status.Dev)
	major := device >> 8 & 0xfff
	minor := device&0xff | device>>12&0xfff00
	return File{
		Path:           path,
		Object:         fmt.Sprintf("%02x:%02x %d", major, minor, uint64(status.Ino)),
		Page:           results.Size(filesystem.Bsize),
		Bytes:          results.Size(status.Size),
		AllocatedBytes: results.Size(status.Blocks) * blockBytes,
	}, nil
}

func (p liveProbe) Files(mountPoint string) (files []File, denied error) {
	_ = filepath.WalkDir(mountPoint, func(path string, entry fs.DirEntry, err error) error { // The function returns no error.
		var file File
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

//go:build !windows

package journal

import (
	"io"
	"os"
	"syscall"
)

// OwnerOf returns the user to whom a file belongs. It does not follow a link.
func OwnerOf(path string) (int, error) {
	var status syscall.Stat_t
	if err := syscall.Lstat(path, &status); err != nil {
		return 0, &os.PathError{Op: "stat", Path: path, Err: err}
	}
	return int(status.Uid), nil
}

// readPlainFile is safe for root in another user's folder: it follows no link, waits for no pipe, and has a limit.
func readPlainFile(path string) ([]byte, error) {
	const mostBytes = 1 << 30
	file, err := os.OpenFile(path, os.O_RDONLY|syscall.O_NOFOLLOW|syscall.O_NONBLOCK, 0)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	if !info.Mode().IsRegular() || info.Size() > mostBytes {
		return nil, syscall.EINVAL
	}
	return io.ReadAll(io.LimitReader(file, mostBytes))
}

//go:build !windows

package hostlock

import (
	"errors"
	"io"
	"os"
	"sync"
	"syscall"
)

// lockedByte is "page" in ASCII: far from any byte that another program would lock.
const lockedByte = 0x70616765

// held lists the locks of this process. The kernel grants a record lock to its holder a second time, and drops
// it when the process closes any descriptor of the file. So a file that is locked must not even be opened again.
var held = struct {
	sync.Mutex
	locks map[*lock]bool
}{locks: map[*lock]bool{}}

type lock struct{ file *os.File }

func (l *lock) Close() error {
	held.Lock()
	defer held.Unlock()
	delete(held.locks, l)
	return l.file.Close()
}

// Take locks the file, or says who holds the lock. It is a record lock, because the kernel can name the holder of one.
// Nothing is ever written to the file.
func Take(path string) (io.Closer, *Holder, error) {
	held.Lock()
	defer held.Unlock()
	if isHeld(path) {
		return nil, holder(os.Getpid()), nil
	}
	file, other, err := takeFromKernel(path)
	if file == nil {
		return nil, other, err
	}
	taken := &lock{file: file}
	held.locks[taken] = true
	return taken, nil, nil
}

func isHeld(path string) bool {
	wanted, err := os.Stat(path)
	if err != nil {
		return false
	}
	for taken := range held.locks {
		if info, err := taken.file.Stat(); err == nil && os.SameFile(info, wanted) {
			return true
		}
	}
	return false
}

func takeFromKernel(path string) (*os.File, *Holder, error) {
	file, err := open(path)
	if err != nil {
		return nil, nil, err
	}
	for {
		record := syscall.Flock_t{Type: syscall.F_WRLCK, Start: lockedByte, Len: 1}
		err := syscall.FcntlFlock(file.Fd(), syscall.F_SETLK, &record)
		if err == nil {
			return file, nil, nil
		}
		if errors.Is(err, syscall.EAGAIN) || errors.Is(err, syscall.EACCES) {
			err = syscall.FcntlFlock(file.Fd(), syscall.F_GETLK, &record)
		}
		if err != nil {
			file.Close()
			return nil, nil, &os.PathError{Op: "lock", Path: path, Err: err}
		}
		if record.Type != syscall.F_UNLCK { // Otherwise the holder has just ended.
			file.Close()
			return nil, holder(int(record.Pid)), nil
		}
	}
}

// open tries without O_CREAT first: in a sticky folder, Linux refuses that flag on another user's file.
func open(path string) (*os.File, error) {
	for {
		file, err := os.OpenFile(path, os.O_RDWR|syscall.O_NOFOLLOW, 0)
		if !errors.Is(err, os.ErrNotExist) {
			return file, err
		}
		file, err = os.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o666)
		if err == nil {
			return file, file.Chmod(0o666) // Whatever the umask, the next user must be able to lock it.
		}
		if !errors.Is(err, os.ErrExist) {
			return nil, err
		}
	}
}

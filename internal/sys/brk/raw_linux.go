//go:build gc && !cgo

package brk

import "golang.org/x/sys/unix"

// Grow raises the break and returns where it was.
func Grow(increment uintptr) (uintptr, error) {
	old, _, _ := unix.RawSyscall(unix.SYS_BRK, 0, 0, 0)
	if moved, _, _ := unix.RawSyscall(unix.SYS_BRK, old+increment, 0, 0); moved != old+increment {
		return 0, unix.ENOMEM
	}
	return old, nil
}

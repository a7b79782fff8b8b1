//go:build gccgo

package brk

import "syscall"

//extern sbrk
func sbrk(increment uintptr) uintptr

// Grow raises the break and returns where it was.
func Grow(increment uintptr) (uintptr, error) {
	old := sbrk(increment)
	if old == ^uintptr(0) {
		return 0, syscall.ENOMEM
	}
	return old, nil
}

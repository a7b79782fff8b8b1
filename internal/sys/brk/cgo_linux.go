//go:build gc && cgo

package brk

// #include <stdint.h>
// #include <unistd.h>
import "C"

// Grow raises the break and returns where it was.
func Grow(increment uintptr) (uintptr, error) {
	old, err := C.sbrk(C.intptr_t(increment))
	if uintptr(old) == ^uintptr(0) {
		return 0, err
	}
	return uintptr(old), nil
}

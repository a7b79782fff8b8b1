//go:build !gc || !(amd64 || arm64)

package jumps

import "unsafe"

// call is for gccgo, whose functions are C's. A func value points to the address of its code.
// The other architectures of gc only need it to build, since [For] does not know them.
func call(code, argument uintptr) uintptr {
	closure := &code
	return (*(*func(uintptr) uintptr)(unsafe.Pointer(&closure)))(argument)
}

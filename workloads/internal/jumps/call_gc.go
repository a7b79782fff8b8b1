//go:build gc && (amd64 || arm64)

package jumps

// call runs machine code that uses no stack.
func call(code, argument uintptr) uintptr

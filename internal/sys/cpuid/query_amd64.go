//go:build gc

package cpuid

// query runs the CPUID instruction, and returns EBX, ECX and EDX.
func query(leaf uint32) (b, c, d uint32)

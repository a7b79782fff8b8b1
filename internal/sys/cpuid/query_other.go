//go:build !amd64 || !gc

package cpuid

func query(uint32) (b, c, d uint32) { return 0, 0, 0 }

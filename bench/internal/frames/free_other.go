//go:build !linux

package frames

// free is never reached: only Linux has the THP sizes that Hold takes.
func free([]byte) {}

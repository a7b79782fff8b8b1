// Package arith has the arithmetic on unsigned amounts that Go 1.18, and so the gccgo build, lacks.
package arith

import "github.com/pagebench/pagebench/results"

// Max returns the larger count.
func Max(a, b uint64) uint64 {
	if a > b {
		return a
	}
	return b
}

// SaturatingSub returns a - b, or 0 if b is the larger.
func SaturatingSub(a, b uint64) uint64 { return Max(a, b) - b }

// MaxSize returns the larger size.
func MaxSize(a, b results.Size) results.Size { return results.Size(Max(uint64(a), uint64(b))) }

// MinSize returns the smaller size.
func MinSize(a, b results.Size) results.Size { return a - SaturatingSubSize(a, b) }

// SaturatingSubSize is [SaturatingSub] for sizes.
func SaturatingSubSize(a, b results.Size) results.Size { return MaxSize(a, b) - b }

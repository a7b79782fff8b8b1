package sys

import (
	"github.com/pagebench/pagebench/internal/arith"
	"github.com/pagebench/pagebench/results"
)

// Host describes the machine, and what the calling process may do on it.
func Host() (results.Host, error) { return Native.Host() }

// Filesystem describes the filesystem that holds dir.
func Filesystem(dir string) (results.Filesystem, error) { return Native.Filesystem(dir) }

// WithMemoryNow returns the host with the memory that is free now, and with the cgroups of that process.
func WithMemoryNow(host results.Host, pid int) results.Host {
	Native.UpdateMemory(&host, pid)
	return host
}

// OOMKills returns how many processes the host has killed for want of memory since boot, or nil if it does not say.
func OOMKills() *uint64 { return Native.OOMKills() }

// CountShortage does the work, and returns the signs on the whole host that large pages were scarce meanwhile.
// It returns nil where the system does not count them.
func CountShortage(work func()) *results.Shortage {
	before := Native.Shortage()
	work()
	after := Native.Shortage()
	if before == nil || after == nil {
		return nil
	}
	return &results.Shortage{
		CompactionStalls: after.CompactionStalls - before.CompactionStalls,
		// This count is a difference of two that are read one after the other, so it can seem to fall.
		THPFallbacks: arith.SaturatingSub(after.THPFallbacks, before.THPFallbacks),
	}
}

// CountPageMoves does the work, and returns what the kernel did to pages on the whole host meanwhile.
// It returns nil where the system does not count that.
func CountPageMoves(work func()) *results.PageMoves {
	before := Native.PageMoves()
	work()
	after := Native.PageMoves()
	if before == nil || after == nil {
		return nil
	}
	return &results.PageMoves{
		Compacted: after.Compacted - before.Compacted,
		Migrated:  after.Migrated - before.Migrated,
		Sampled:   after.Sampled - before.Sampled,
		Collapsed: after.Collapsed - before.Collapsed,
	}
}

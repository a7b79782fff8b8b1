package supervise

import (
	"runtime"
	"time"

	"github.com/pagebench/pagebench/internal/inspect"
	"github.com/pagebench/pagebench/internal/sys"
	"github.com/pagebench/pagebench/results"
)

// densityMeter finds the most that a tree would hold on large pages.
//
// A write to one page of a fresh block hardly changes the resident size, though on large pages it would take the whole
// block. It does add a page table, so the size of those says when a process must be read again.
type densityMeter struct {
	latest map[int]densityReading
	most   Growth
	spans  *spanMeter
}

type densityReading struct {
	process results.Process
	tables  results.Size
	ended   time.Time
	took    time.Duration
}

// isDue follows quick growth closely. It reads a small change only so often that this takes a twentieth of the time.
func (r densityReading) isDue(now member) bool {
	hasRested := time.Since(r.ended) > 20*r.took
	hasFilled := dataOf(now.peak) > dataOf(r.process)+dataOf(r.process)/32
	return now.tables > r.tables+r.tables/8 || hasRested && (now.tables != r.tables || hasFilled)
}

// largest takes one poll of the tree, which holds that much data now, and returns the largest growth so far.
func (m *densityMeter) largest(members []member, data results.Size) Growth {
	living := map[int]densityReading{}
	hasChanged := len(members) != len(m.latest)
	var processes []results.Process
	for _, member := range members {
		reading := m.latest[member.pid]
		if reading.isDue(member) {
			reading = m.read(member)
			hasChanged = true
		}
		living[member.pid] = reading
		processes = append(processes, reading.process)
	}
	m.latest = living
	if !hasChanged {
		return m.most
	}
	now := Growth{DataBytes: data, ExtraBytes: inspect.Growth(processes)}
	if now.DataBytes+now.ExtraBytes > m.most.DataBytes+m.most.ExtraBytes {
		m.most = now
	}
	return m.most
}

func (m *densityMeter) read(of member) densityReading {
	if runtime.GOOS != "linux" { // No other system shows which blocks are in use, so the watcher's own reading will do.
		return densityReading{process: of.peak}
	}
	start := time.Now()
	// If it has just ended, these show nothing.
	before, _ := sys.ReadProcessUsage(of.pid)
	process, _ := inspect.Density(of.pid)
	after, _ := sys.ReadProcessUsage(of.pid)
	isWhole := after.PageTableBytes >= before.PageTableBytes-before.PageTableBytes/32
	if isWhole {
		m.spans.noteReading(of.pid, emptySpan(before))
	}
	return densityReading{process: process, tables: of.tables, ended: time.Now(), took: time.Since(start)}
}

package supervise

import (
	"runtime"
	"time"

	"github.com/pagebench/pagebench/internal/inspect"
	"github.com/pagebench/pagebench/results"
)

// member is a process of the tree, with its private memory as the system counts it.
type member struct {
	pid             int
	private, tables results.Size
	peak            results.Process // its largest reading
}

// forkMeter counts once the pages that processes share since a fork. The system's cheap totals count them in each.
// Dividing them takes a walk of every page table, so that is done only when it is due.
type forkMeter struct {
	counted results.Size // the sum of the cheap totals, at the last walk
	walked  results.Size // what that walk found
	ended   time.Time
	took    time.Duration
}

// privateBytes returns the private memory of all the members. tree lists them anew.
func (m *forkMeter) privateBytes(members []member, tree func() []int) results.Size {
	// Only processes that run the same program can share pages by a fork.
	copies := map[string]int{}
	for _, member := range members {
		copies[member.peak.Executable]++
	}
	var alone, counted, largest results.Size
	var forked []int
	for _, member := range members {
		if copies[member.peak.Executable] == 1 || runtime.GOOS != "linux" {
			alone += member.private
			continue
		}
		forked = append(forked, member.pid)
		counted += member.private
		raise(&largest, member.private)
	}
	if len(forked) == 0 {
		return alone
	}
	// Writing to shared pages takes more memory, and changes none of the totals. So a walk is also due after a rest.
	hasChanged := counted > m.counted+m.counted/32 || counted < m.counted-m.counted/32
	if hasChanged || time.Since(m.ended) > 20*m.took {
		m.walk(forked, counted, tree)
	}
	if m.walked > largest && m.walked <= counted {
		return alone + m.walked
	}
	return alone + largest
}

// walk drops its result if a process came or went meanwhile, since the shares would then not add up.
func (m *forkMeter) walk(forked []int, counted results.Size, tree func() []int) {
	start := time.Now()
	before := tree()
	var total results.Size
	isWhole := true
	for _, pid := range forked {
		process, err := inspect.Inspect(pid, false)
		isWhole = isWhole && err == nil && len(process.Mappings) > 0
		total += privateShare(process)
	}
	after := tree()
	m.ended = time.Now()
	m.took = m.ended.Sub(start)
	if isWhole && len(before) == len(after) && (len(after) == 0 || before[len(before)-1] == after[len(after)-1]) {
		m.counted = counted
		m.walked = total
	}
}

// privateShare is a process's part of its private data, off the pools.
func privateShare(process results.Process) (total results.Size) {
	for _, mapping := range process.Mappings {
		if mapping.Shared || mapping.HugetlbPage > 0 {
			continue
		}
		share := mapping.ProportionalBytes
		if data := mapping.DataBytes(); data < share { // The rest is pages of a file.
			share = data
		}
		total += share
	}
	return total
}

package supervise

import (
	"time"

	"github.com/pagebench/pagebench/internal/inspect"
	"github.com/pagebench/pagebench/internal/sys"
	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

// sizePoller decides when to read a process's mappings on illumos and Solaris. Only the resident size is cheap there.
// Reading the mappings visits every page under the address space's write lock, which stalls the program.
type sizePoller struct {
	last map[int]reading
	// mostPolled is the largest resident size of any process, and mostRead the largest that its mappings showed.
	mostPolled, mostRead results.Size
}

// reading is when a process's mappings were last read.
type reading struct {
	resident results.Size
	ended    time.Time
	took     time.Duration
}

// isDue asks for a reading after growth by a quarter, so that all readings together cost about five times the last.
// Smaller growth is read too, but only so often that the program is stalled for a twentieth of its time.
func (r reading) isDue(resident results.Size, now time.Time) bool {
	rested := now.Sub(r.ended) > 20*r.took
	return resident > r.resident+r.resident/4 || rested && resident > r.resident+r.resident/32
}

// missedPeak reports whether a process had shrunk or ended by the time that its mappings were read.
// A process of a few MiB often has, and it does not matter.
func (p sizePoller) missedPeak() bool {
	const negligible = 8 * results.MiB
	return p.mostPolled > p.mostRead+p.mostRead/3+negligible
}

// usageBySize returns the totals of the largest reading of a living process.
func (w *watcher) usageBySize(pid int) (vm.ProcessUsage, error) {
	status, err := sys.ReadProcessStatus(pid)
	if err != nil {
		return vm.ProcessUsage{}, err
	}
	raise(&w.sizes.mostPolled, status.ResidentBytes)
	start := time.Now()
	if w.sizes.last[pid].isDue(status.ResidentBytes, start) {
		process, _ := inspect.Inspect(pid, false) // If it has just ended, this shows nothing, and is not kept.
		w.sizes.last[pid] = reading{resident: status.ResidentBytes, ended: time.Now(), took: time.Since(start)}
		w.keep(peak{Process: process, bytes: status.ResidentBytes})
		read := totalsOf(process)
		raise(&w.sizes.mostRead, read.PrivateBytes+read.SharedBytes+read.FileBytes)
	}
	return totalsOf(w.peaks[pid].Process), nil
}

func totalsOf(process results.Process) (usage vm.ProcessUsage) {
	for _, mapping := range process.Mappings {
		data := mapping.DataBytes()
		if mapping.Shared {
			usage.SharedBytes += data
			continue
		}
		usage.PrivateBytes += data
		if mapping.ResidentBytes > data {
			usage.FileBytes += mapping.ResidentBytes - data
		}
	}
	return usage
}

package supervise

import (
	"os"
	"runtime"
	"strings"
	"sync"
	"time"

	"github.com/pagebench/pagebench/advise"
	"github.com/pagebench/pagebench/bench/internal/policy"
	"github.com/pagebench/pagebench/results"
)

// pause is short enough to see any process that lives long enough to fill a few large pages.
const pause = 200 * time.Microsecond

// starting is held from a command's fork to its exec. In between, the child shows this process's memory.
var starting sync.Mutex

// watcher polls each process's totals, which is cheap, and reads its mappings whenever it has grown.
type watcher struct {
	peaks    map[int]peak
	observed Observation
	sizes    sizePoller // for illumos and Solaris
}

type peak struct {
	results.Process
	bytes results.Size
}

// watch looks at this process's descendants until the returned function is called.
func watch() (stop func() Observation) {
	stopping := make(chan struct{})
	done := make(chan Observation)
	go func() {
		w := watcher{peaks: map[int]peak{}, sizes: sizePoller{last: map[int]reading{}}}
		for {
			w.poll()
			select {
			case <-stopping:
				done <- w.summary()
				return
			default:
				time.Sleep(pause)
			}
		}
	}()
	return func() Observation {
		close(stopping)
		return <-done
	}
}

func raise(most *results.Size, value results.Size) {
	if value > *most {
		*most = value
	}
}

func (w *watcher) poll() {
	var private, shared, files, tables, writable, segments results.Size
	starting.Lock()
	pids := advise.Descendants(os.Getpid())
	starting.Unlock()
	for _, pid := range pids {
		usage, err := w.usageOf(pid)
		if err != nil {
			continue
		}
		var sharedPool, ownSegments results.Size
		for _, mapping := range w.peaks[pid].Mappings {
			switch {
			case mapping.Shared && mapping.HugetlbPage > 0:
				sharedPool += mapping.DataBytes()
				ownSegments += mapping.Bytes
			case mapping.Segment:
				ownSegments += mapping.Bytes
			case mapping.Writable && !mapping.Shared && mapping.DataBytes() > 0:
				writable += mapping.Bytes
			}
		}
		if sharedPool > usage.HugetlbBytes {
			sharedPool = usage.HugetlbBytes
		}
		private += usage.PrivateBytes + usage.HugetlbBytes - sharedPool
		tables += usage.PageTableBytes
		raise(&shared, usage.SharedBytes+sharedPool)
		raise(&files, usage.FileBytes)
		raise(&segments, ownSegments)
	}
	raise(&w.observed.ResidentBytes, private+shared+files)
	raise(&w.observed.fileBytes, files)
	raise(&w.observed.PageTableBytes, tables)
	raise(&w.observed.WritableBytes, writable+segments)
}

// usageOf returns a process's totals, and reads its mappings if that is due.
func (w *watcher) usageOf(pid int) (advise.ProcessUsage, error) {
	if runtime.GOOS != "linux" {
		return w.usageBySize(pid)
	}
	usage, err := advise.ReadProcessUsage(pid)
	data := usage.PrivateBytes + usage.SharedBytes + usage.HugetlbBytes
	lastRead := w.peaks[pid].bytes
	if err == nil && data > lastRead+lastRead/32 {
		process, _ := advise.Inspect(pid, false) // If it has just ended, this shows nothing, and is not kept.
		w.keepIfLarger(process, data)
	}
	return usage, err
}

// keepIfLarger keeps a reading only if it shows more than the last: the process may have freed memory since the poll.
func (w *watcher) keepIfLarger(process results.Process, polled results.Size) {
	if dataOf(process) > dataOf(w.peaks[process.PID].Process) {
		w.peaks[process.PID] = peak{process, polled}
	}
}

func dataOf(process results.Process) (total results.Size) {
	for _, mapping := range process.Mappings {
		total += mapping.DataBytes()
	}
	return total
}

func (w *watcher) summary() Observation {
	observed := w.observed
	seen := map[string]bool{}
	observed.Backing.Mix = map[results.Pages]results.Size{}
	observed.Processes = len(w.peaks)
	observed.Missed = w.sizes.missedPeak()
	for _, process := range w.peaks {
		summary := policy.Process{Executable: process.Executable, DataBytes: dataOf(process.Process)}
		for _, mapping := range process.Mappings {
			for pages, bytes := range mapping.Data {
				if pages != results.Default { // A share can only be of memory whose page size was seen.
					observed.Backing.Mix[pages] += bytes
					observed.Backing.ResidentBytes += bytes
				}
			}
			if !strings.Contains(mapping.Name, ".so") {
				continue
			}
			summary.Libraries = append(summary.Libraries, mapping.Name)
			if !seen[mapping.Name] {
				seen[mapping.Name] = true
				observed.Libraries = append(observed.Libraries, mapping.Name)
			}
		}
		if summary.DataBytes > observed.Largest.DataBytes {
			observed.Largest = summary
		}
	}
	return observed
}

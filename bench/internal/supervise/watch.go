package supervise

import (
	"os"
	"runtime"
	"sync"
	"time"

	"github.com/pagebench/pagebench/advise"
	"github.com/pagebench/pagebench/results"
)

// pause is short enough to see any process that lives long enough to fill a few large pages.
const pause = 200 * time.Microsecond

// starting is held from a command's fork to its exec. In between, the child shows this process's memory.
var starting sync.Mutex

// descendants lists the tree, but never a child that has not reached its exec.
func descendants() []int {
	starting.Lock()
	defer starting.Unlock()
	return advise.Descendants(os.Getpid())
}

// repeater calls a function again and again, on a goroutine of its own.
type repeater struct{ stopping, stopped chan struct{} }

func repeat(work func(), interval time.Duration) *repeater {
	r := &repeater{stopping: make(chan struct{}), stopped: make(chan struct{})}
	go func() {
		defer close(r.stopped)
		for {
			work()
			select {
			case <-r.stopping:
				return
			default:
				time.Sleep(interval)
			}
		}
	}()
	return r
}

// stop returns when the last call has.
func (r *repeater) stop() {
	close(r.stopping)
	<-r.stopped
}

// watcher polls each process's totals, which is cheap, and reads its mappings whenever it has grown.
type watcher struct {
	*repeater
	peaks    map[int]peak
	observed Observation
	sizes    sizePoller // for illumos and Solaris
	mover    *collapser // nil unless the memory is being collapsed
	ownPeak  results.Size
}

// peak is the largest reading of a process.
type peak struct {
	results.Process
	bytes  results.Size // what the poll before it showed
	passes uint32       // of the collapser, by then
}

// startWatching looks at this process's descendants until the watcher is stopped.
func startWatching(mover *collapser) *watcher {
	w := &watcher{peaks: map[int]peak{}, sizes: sizePoller{last: map[int]reading{}}, mover: mover}
	w.repeater = repeat(w.poll, pause)
	return w
}

func raise(most *results.Size, value results.Size) {
	if value > *most {
		*most = value
	}
}

func (w *watcher) poll() {
	var private, shared, files, tables, writable, segments results.Size
	for _, pid := range descendants() {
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
		for _, reserve := range w.peaks[pid].Software.Reserves { // A JVM takes these from a pool whole, or not at all.
			writable += reserve.Bytes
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
	last := w.peaks[pid]
	passes := w.mover.passesSoFar()
	wasCollapsed := passes != last.passes && data >= last.bytes
	if err == nil && (data > last.bytes+last.bytes/32 || wasCollapsed) {
		process, _ := advise.Inspect(pid, false) // If it has just ended, this shows nothing, and is not kept.
		w.keep(peak{process, data, passes})
	}
	return usage, err
}

// keep drops a reading that shows less than the last: the process may have freed memory since the poll.
func (w *watcher) keep(latest peak) {
	last := w.peaks[latest.PID]
	if data := dataOf(latest.Process); data == 0 || data < dataOf(last.Process) {
		return
	}
	status, _ := advise.ReadProcessStatus(latest.PID)
	if status.ResidentBytes == 0 && last.Executable == latest.Executable {
		latest.Software = last.Software // It is ending, so its environment may no longer have been there to read.
	}
	w.peaks[latest.PID] = latest
}

func dataOf(process results.Process) (total results.Size) {
	for _, mapping := range process.Mappings {
		total += mapping.DataBytes()
	}
	return total
}

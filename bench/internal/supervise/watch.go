package supervise

import (
	"os"
	"strings"
	"time"

	"github.com/pagebench/pagebench/advise"
	"github.com/pagebench/pagebench/bench/internal/policy"
	"github.com/pagebench/pagebench/results"
)

// pause is short enough to see any process that lives long enough to fill a few large pages.
const pause = 200 * time.Microsecond

// watcher polls each process's totals, which is cheap, and reads its mappings whenever it has grown.
type watcher struct {
	peaks    map[int]peak
	observed Observation
	self     results.Process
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
		w := watcher{peaks: map[int]peak{}}
		w.self, _ = advise.Inspect(os.Getpid(), false) // Without it, only the sizes tell a child from this process.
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
	// Until its exec, a child shares this process's memory and shows the same size. It must not be counted.
	self, _ := advise.ReadProcessUsage(0)
	for _, pid := range advise.Descendants(os.Getpid()) {
		usage, err := advise.ReadProcessUsage(pid)
		if err != nil || usage.MappedBytes == self.MappedBytes {
			continue
		}
		data := usage.PrivateBytes + usage.SharedBytes + usage.HugetlbBytes
		lastRead := w.peaks[pid].bytes
		if data > lastRead+lastRead/32 {
			w.inspect(pid, data)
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

// inspect keeps what it read only if it shows more than the last: the process may have freed its memory since the poll.
func (w *watcher) inspect(pid int, polled results.Size) {
	process, err := advise.Inspect(pid, false)
	if err != nil || dataOf(process) <= dataOf(w.peaks[pid].Process) || w.isSelf(process) {
		return
	}
	w.peaks[pid] = peak{process, polled}
}

// isSelf reports whether the process is a child that has not reached its exec. Such a child still has
// this process's program and stack.
func (w *watcher) isSelf(process results.Process) bool {
	stackTop := func(p results.Process) uint64 {
		for _, mapping := range p.Mappings {
			if mapping.Name == "[stack]" {
				return mapping.Start + uint64(mapping.Bytes)
			}
		}
		return 0
	}
	return stackTop(process) != 0 && stackTop(process) == stackTop(w.self) && process.Mappings[0].Name == w.self.Mappings[0].Name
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
	for _, process := range w.peaks {
		summary := policy.Process{Executable: process.Executable, DataBytes: dataOf(process.Process)}
		for _, mapping := range process.Mappings {
			for pages, bytes := range mapping.Data {
				observed.Backing.Mix[pages] += bytes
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
		observed.Backing.ResidentBytes += summary.DataBytes
		if summary.DataBytes > observed.Largest.DataBytes {
			observed.Largest = summary
		}
	}
	return observed
}

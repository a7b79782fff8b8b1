package supervise

import (
	"fmt"
	"os"
	"runtime"
	"strings"
	"sync"
	"time"

	"github.com/pagebench/pagebench/internal/inspect"
	"github.com/pagebench/pagebench/internal/software"
	"github.com/pagebench/pagebench/internal/sys"
	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

const (
	// programPause is short enough to see any process that lives long enough to fill a few large pages.
	programPause = 200 * time.Microsecond
	serverPause  = 20 * time.Millisecond
)

// starting is held from a command's fork to its exec. In between, the child shows this process's memory.
var starting sync.Mutex

// descendants lists the tree, but never a child that has not reached its exec.
func descendants() []int {
	starting.Lock()
	defer starting.Unlock()
	return sys.Descendants(os.Getpid())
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
			case <-time.After(interval):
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
	tree            func() []int
	forks           forkMeter
	peaks           map[int]peak
	observed        Observation
	sizes           sizePoller    // for illumos and Solaris
	mover           *collapser    // nil unless the memory is being collapsed
	density         *densityMeter // nil unless that is watched
	ownPeak         results.Size
	lookedForSocket map[int]time.Time
}

// peak is the largest reading of a process.
type peak struct {
	results.Process
	bytes  results.Size // what the poll before it showed
	passes uint32       // of the collapser, by then
}

// newWatcher also watches the density, unless spans is nil.
func newWatcher(tree func() []int, mover *collapser, spans *spanMeter) *watcher {
	w := &watcher{
		tree: tree, mover: mover,
		peaks: map[int]peak{}, sizes: sizePoller{last: map[int]reading{}}, lookedForSocket: map[int]time.Time{},
	}
	if spans != nil {
		w.density = &densityMeter{spans: spans}
	}
	return w
}

// start looks at the tree until the watcher is stopped.
func (w *watcher) start(pause time.Duration) { w.repeater = repeat(w.poll, pause) }

// readAgain reads the mappings of every living process, grown or not, for a watcher that is stopped.
func (w *watcher) readAgain() {
	for _, pid := range w.tree() {
		delete(w.peaks, pid)
		delete(w.sizes.last, pid)
	}
	w.poll()
}

func raise(most *results.Size, value results.Size) {
	if value > *most {
		*most = value
	}
}

func (w *watcher) poll() {
	var shared, files, tables, writable, segments, onPools results.Size
	var members []member
	pools := map[poolPiece]results.Size{}
	for _, pid := range w.tree() {
		usage, err := w.usageOf(pid)
		if err != nil {
			continue
		}
		process := w.peaks[pid].Process
		members = append(members, member{pid: pid, private: usage.PrivateBytes, tables: usage.PageTableBytes, peak: process})
		ownWritable, ownSegments := poolDemand(process)
		addPoolPieces(pools, process)
		writable += ownWritable
		tables += usage.PageTableBytes
		raise(&shared, usage.SharedBytes)
		raise(&files, usage.FileBytes)
		raise(&w.observed.fileBytes, totalsOf(process).FileBytes) // The kernel counts code on a tmpfs as shared memory.
		raise(&segments, ownSegments)
		raise(&onPools, usage.HugetlbBytes)
	}
	var held results.Size
	for _, bytes := range pools {
		held += bytes
	}
	raise(&held, onPools)
	raise(&w.observed.PoolBytes, held)
	private := w.forks.privateBytes(members, w.tree)
	raise(&w.observed.ResidentBytes, private+held+shared+files)
	if w.density != nil {
		w.observed.Growth = w.density.largest(members, private+shared)
	}
	raise(&w.observed.fileBytes, files)
	raise(&w.observed.PageTableBytes, tables)
	raise(&w.observed.WritableBytes, writable+segments)
}

// poolDemand returns what a process would take from a pool: for itself, and for segments that others may share.
func poolDemand(process results.Process) (writable, segments results.Size) {
	for _, mapping := range process.Mappings {
		switch {
		case mapping.Segment, mapping.Shared && mapping.HugetlbPage > 0:
			segments += mapping.Bytes
		case !mapping.Writable || mapping.Shared:
			continue
		case mapping.DataBytes() > 0 || software.OwnerOf(process.Software, mapping).Part == software.Buffer:
			writable += mapping.Bytes
		}
	}
	for _, reserve := range process.Software.Reserves { // A runtime takes these from a pool whole, or not at all.
		writable += reserve.Bytes
	}
	return writable, segments
}

// poolPiece is the same in every process that maps those pool pages.
type poolPiece struct {
	object string
	offset results.Size
}

// addPoolPieces counts pages that are only reserved too, since nothing else can have them.
func addPoolPieces(pools map[poolPiece]results.Size, process results.Process) {
	for _, mapping := range process.Mappings {
		if mapping.HugetlbPage == 0 {
			continue
		}
		held := mapping.Bytes
		if mapping.Unreserved {
			held = mapping.ResidentBytes
		}
		if piece := (poolPiece{mapping.Object, mapping.Offset}); held > pools[piece] {
			pools[piece] = held
		}
	}
}

// usageOf returns a process's totals, and reads its mappings if that is due.
func (w *watcher) usageOf(pid int) (vm.ProcessUsage, error) {
	if runtime.GOOS != "linux" {
		return w.usageBySize(pid)
	}
	usage, err := sys.ReadProcessUsage(pid)
	data := usage.PrivateBytes + usage.SharedBytes + usage.HugetlbBytes
	last := w.peaks[pid]
	passes := w.mover.passesSoFar()
	wasCollapsed := passes != last.passes && data >= last.bytes
	if err == nil && (data > last.bytes+last.bytes/32 || wasCollapsed) {
		process, _ := inspect.Inspect(pid, false) // If it has just ended, this shows nothing, and is not kept.
		w.keep(peak{process, data, passes})
	}
	w.lookForSocket(pid)
	return usage, err
}

// lookForSocket notes a sign that the program is a client. It looks at each process only now and then.
func (w *watcher) lookForSocket(pid int) {
	const interval = 20 * time.Millisecond
	if w.observed.HasSocket || time.Since(w.lookedForSocket[pid]) < interval {
		return
	}
	w.lookedForSocket[pid] = time.Now()
	dir := fmt.Sprintf("/proc/%d/fd/", pid)
	descriptors, _ := os.ReadDir(dir) // It may have just ended.
	for _, descriptor := range descriptors {
		target, _ := os.Readlink(dir + descriptor.Name())
		w.observed.HasSocket = w.observed.HasSocket || strings.HasPrefix(target, "socket:")
	}
}

// keep drops a reading that shows less than the last: the process may have freed memory since the poll.
func (w *watcher) keep(latest peak) {
	last := w.peaks[latest.PID]
	if data := dataOf(latest.Process); data == 0 || data < dataOf(last.Process) {
		return
	}
	status, _ := sys.ReadProcessStatus(latest.PID)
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

package supervise

import (
	"os"
	"runtime"
	"sync"
	"time"

	"github.com/pagebench/pagebench/internal/arith"
	"github.com/pagebench/pagebench/internal/sys"
	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

// spanMeter bounds the growth that no reading of the density caught: that of --prepare, of a server as it starts, and of
// a program that ends before it can be read. It only asks for the size of the page tables, so it is never held up.
type spanMeter struct {
	*repeater
	sync.Mutex
	polls     int
	processes map[int]*spans
}

// spans is what is known of one process.
type spans struct {
	// polled is its largest empty span, and read the largest while its density was read.
	polled, read        results.Size
	tables              results.Size
	firstPoll, lastPoll int
}

func startSpanMeter() *spanMeter {
	const pause = time.Millisecond
	m := &spanMeter{processes: map[int]*spans{}}
	m.repeater = repeat(m.poll, pause)
	return m
}

func (m *spanMeter) poll() {
	if runtime.GOOS != "linux" { // No other system gives the size of the page tables.
		return
	}
	for _, pid := range descendants() {
		usage, _ := sys.ReadProcessUsage(pid) // If it has just ended, this shows nothing.
		m.notePoll(pid, usage)
	}
	m.Lock()
	defer m.Unlock()
	m.polls++
}

func (m *spanMeter) notePoll(pid int, usage vm.ProcessUsage) {
	m.Lock()
	defer m.Unlock()
	known := m.of(pid)
	// Memory that is being unmapped goes before its tables do, and would look sparse.
	if usage.PageTableBytes > known.tables {
		raise(&known.polled, emptySpan(usage))
	}
	known.tables = usage.PageTableBytes
	known.lastPoll = m.polls
}

func (m *spanMeter) noteReading(pid int, span results.Size) {
	m.Lock()
	defer m.Unlock()
	raise(&m.of(pid).read, span)
}

func (m *spanMeter) of(pid int) *spans {
	if m.processes[pid] == nil {
		m.processes[pid] = &spans{firstPoll: m.polls}
	}
	return m.processes[pid]
}

// emptySpan is the memory that a process's page tables could map, and do not. Large pages can add no more than that.
func emptySpan(usage vm.ProcessUsage) results.Size {
	const bytesPerEntry = 8
	span := usage.PageTableBytes / bytesPerEntry * results.Size(os.Getpagesize())
	resident := usage.PrivateBytes + usage.SharedBytes + usage.FileBytes
	return arith.SaturatingSubSize(span, resident)
}

// unread returns the growth that the readings lack. Processes that were never read add up while they live together.
// The others mostly do not, since they may be the sessions of a server, which all map one segment.
func (m *spanMeter) unread() results.Size {
	var beyondReadings, neverRead results.Size
	starting := map[int]results.Size{}
	ending := map[int]results.Size{}
	for _, known := range m.processes {
		if known.read > 0 {
			raise(&beyondReadings, arith.SaturatingSubSize(known.polled, known.read))
			continue
		}
		starting[known.firstPoll] += known.polled
		ending[known.lastPoll] += known.polled
	}
	var living results.Size
	for poll := 0; poll <= m.polls; poll++ {
		living += starting[poll]
		raise(&neverRead, living)
		living -= ending[poll]
	}
	return beyondReadings + neverRead
}

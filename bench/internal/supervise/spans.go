package supervise

import (
	"os"
	"sync"
	"time"

	"github.com/pagebench/pagebench/internal/sys"
	"github.com/pagebench/pagebench/results"
)

// spanMeter bounds the growth that no reading of the density caught: that of --prepare, of a server as it starts, and of
// a program that ends before it can be read. It only asks for the size of the page tables, so it is never held up.
type spanMeter struct {
	*repeater
	sync.Mutex
	// polled is the largest empty span of each process, and read the largest while its density was read.
	polled, read map[int]results.Size
}

func startSpanMeter() *spanMeter {
	const pause = time.Millisecond
	m := &spanMeter{polled: map[int]results.Size{}, read: map[int]results.Size{}}
	m.repeater = repeat(func() {
		for _, pid := range descendants() {
			m.note(m.polled, pid, emptySpan(pid))
		}
	}, pause)
	return m
}

func (m *spanMeter) note(spans map[int]results.Size, pid int, span results.Size) {
	m.Lock()
	defer m.Unlock()
	if span > spans[pid] {
		spans[pid] = span
	}
}

// emptySpan is the memory that a process's page tables could map, and do not. Large pages can add no more than that.
func emptySpan(pid int) results.Size {
	const bytesPerEntry = 8
	usage, _ := sys.ReadProcessUsage(pid) // If it has just ended, this shows nothing.
	span := usage.PageTableBytes / bytesPerEntry * results.Size(os.Getpagesize())
	resident := usage.PrivateBytes + usage.SharedBytes + usage.FileBytes
	if resident > span {
		return 0
	}
	return span - resident
}

// unread stops the meter, and returns the most by which any process grew beyond its readings.
func (m *spanMeter) unread() (most results.Size) {
	m.stop()
	for pid, span := range m.polled {
		if span > m.read[pid] {
			raise(&most, span-m.read[pid])
		}
	}
	return most
}

package loops

import (
	"time"
	"unsafe"

	"github.com/pagebench/pagebench/workloads/internal/clock"
)

// Steps is the record of one loop whose every step is timed.
type Steps struct {
	*Histogram
	Took   time.Duration
	Stalls uint64 // the steps that took longer than the limit
}

// Jitter writes to one page after another, far apart, and times each write. It takes turns with a control, which
// does the same without the write. So whatever interrupts the processor falls on both alike.
type Jitter struct {
	Memory, Control Steps
	StallLimit      time.Duration
	Faults          uint64 // of the last run; 0 outside Linux
	counter         faultCounter
}

// NewJitter allocates all that a run needs, however long it is.
func NewJitter(stallLimit time.Duration) *Jitter {
	return &Jitter{Memory: Steps{Histogram: NewHistogram()}, Control: Steps{Histogram: NewHistogram()}, StallLimit: stallLimit}
}

// Clear forgets the counts. It writes to all their memory, so that counting causes no fault, even after a fork.
func (j *Jitter) Clear() {
	for _, steps := range [...]*Steps{&j.Memory, &j.Control} {
		steps.clear()
		steps.Took = 0
		steps.Stalls = 0
	}
}

// strideFor returns a long step, in pages, that visits every page once before it repeats.
func strideFor(pages uintptr) uintptr {
	for stride := pages/8*5 + 1; ; stride++ {
		a, b := stride, pages
		for b != 0 {
			a, b = b, a%b
		}
		if a == 1 {
			return stride % pages
		}
	}
}

// Run goes on until each loop has run for the period, and every page has been written. The page size is a power of two.
//
//go:noinline
func (j *Jitter) Run(memory []byte, pageBytes uintptr, period time.Duration) {
	const longestTurn = 10 * time.Millisecond
	turn := longestTurn
	if period < turn {
		turn = period
	}
	pages := uintptr(len(memory)) / pageBytes
	walk := walk{base: unsafe.Pointer(&memory[0]), pageBytes: pageBytes, pages: pages, stride: strideFor(pages)}
	j.counter.read() // That writes to its memory, which may fault.
	faultsBefore := j.counter.read()
	// The clock's last reading starts the next step, so no moment goes untimed.
	last := clock.Now()
	for j.Memory.Took < period || !walk.hasEnded {
		start := last
		last = walk.write(&j.Memory, j.StallLimit, last, start+turn)
		j.Memory.Took += last - start

		start = last
		last = idle(&j.Control, j.StallLimit, last, start+j.Memory.Took-j.Control.Took)
		j.Control.Took += last - start
	}
	j.Faults = j.counter.read() - faultsBefore
	j.Memory.Total = j.Memory.AtLeast(0)
	j.Control.Total = j.Control.AtLeast(0)
}

// walk is a cycle through the pages.
type walk struct {
	base                           unsafe.Pointer
	pageBytes, pages, stride, page uintptr
	hasEnded                       bool // once at least
}

// write makes steps until a time. It stores as little as it can, since every store waits behind the one that misses.
//
//go:nosplit
func (w *walk) write(steps *Steps, limit, last, until time.Duration) time.Duration {
	const lineBytes = 64
	read := clock.Reader()
	for last < until {
		// Each page is written at another line, or all would compete for one set of the cache.
		page := w.page
		*(*byte)(unsafe.Add(w.base, page*w.pageBytes+page*lineBytes&(w.pageBytes-1))) = 1
		page += w.stride
		if page >= w.pages {
			page -= w.pages
		}
		if page == 0 {
			w.hasEnded = true
		}
		w.page = page
		now := time.Duration(read())
		steps.add(now-last, limit)
		last = now
	}
	return last
}

//go:nosplit
func idle(steps *Steps, limit, last, until time.Duration) time.Duration {
	read := clock.Reader()
	for last < until {
		now := time.Duration(read())
		steps.add(now-last, limit)
		last = now
	}
	return last
}

// add leaves the total to be summed at the end.
//
//go:nosplit
func (s *Steps) add(took, limit time.Duration) {
	s.counts[bucketOf(took)]++
	if took > s.Worst {
		s.Worst = took
	}
	if took > limit {
		s.Stalls++
	}
}

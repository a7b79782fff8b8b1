// Package clock reads the monotonic clock without giving Go's scheduler a chance to step in.
package clock

import (
	"time"
	_ "unsafe" // for go:linkname
)

//go:linkname nanotime runtime.nanotime
func nanotime() int64

// Now returns the time since an arbitrary start. Unlike time.Now it has no stack check, at which
// the runtime would deschedule a long loop every 10 ms and the pause would pass for a slow fault.
//
//go:nosplit
func Now() time.Duration {
	if scripted != nil {
		return scripted()
	}
	return time.Duration(nanotime())
}

// Reader returns a function that does what Now does in nanoseconds, with one call less.
//
//go:nosplit
func Reader() func() int64 {
	if scripted != nil {
		return func() int64 { return int64(scripted()) }
	}
	return nanotime
}

// scripted replaces the clock in a test.
var scripted func() time.Duration

// Script makes Now call the function, until restore is called. It is for tests that run on one thread.
func Script(now func() time.Duration) (restore func()) {
	scripted = now
	return func() { scripted = nil }
}

// Cost returns what one reading adds to a timed interval: the mean over the quickest of some batches.
func Cost() time.Duration {
	const (
		batches  = 8
		readings = 64
	)
	best := time.Hour
	for batch := 0; batch < batches; batch++ {
		start := Now()
		for i := 1; i < readings; i++ {
			Now()
		}
		if took := Now() - start; took < best {
			best = took
		}
	}
	return best / readings
}

// Step returns the least difference between two readings: the resolution, as a program sees it.
func Step() time.Duration {
	least := time.Hour
	for attempt := 0; attempt < 8; attempt++ {
		start := Now()
		now := Now()
		for now == start {
			now = Now()
		}
		if now-start < least {
			least = now - start
		}
	}
	return least
}

// Package jumps writes machine code that only jumps from place to place, and times it.
// Start at [Write]. All its code takes one argument and returns one, as a C function does.
package jumps

import (
	"time"
	"unsafe"

	"github.com/pagebench/pagebench/workloads/internal/clock"
	"github.com/pagebench/pagebench/workloads/internal/loops"
)

// Cycle is a function that visits every station once in each lap. It counts the visits, so that a wrong jump would show.
type Cycle struct {
	memory   []byte
	layout   loops.Layout
	stations uint64
}

// Write puts a cycle into writable memory, with one station in each stride, in an order that the seed chooses.
func Write(set InstructionSet, memory []byte, stations uint64, layout loops.Layout, seed uint64) Cycle {
	order := loops.NewOrder(stations, seed)
	offset := func(index uint64) int { return int(layout.Offset(index)) }
	start := offset(0) + copy(memory[offset(0):], set.begin)
	at := start
	var turn counter
	for index := order.Next(0); index != 0; index = order.Next(index) {
		copy(memory[at:], set.jump(turn, offset(index)-at))
		at = offset(index)
		turn = turn.other()
	}
	copy(memory[at:], set.endLap(turn, start-at))
	return Cycle{memory: memory, layout: layout, stations: stations}
}

// Flush makes the processor fetch the cycle anew. flusher is executable, and holds [InstructionSet.Flush].
func (c Cycle) Flush(flusher []byte) {
	for index := uint64(0); index < c.stations; index++ {
		call(addressOf(flusher), addressOf(c.memory[c.layout.Offset(index):]))
	}
}

// Run times so many laps, once the memory is executable. It also reports whether every station was visited in each.
func (c Cycle) Run(laps uint64) (took time.Duration, isWhole bool) {
	entry := addressOf(c.memory[c.layout.Offset(0):])
	start := clock.Now()
	visits := call(entry, uintptr(laps))
	return clock.Now() - start, uint64(visits) == laps*c.stations
}

func addressOf(memory []byte) uintptr { return uintptr(unsafe.Pointer(&memory[0])) }

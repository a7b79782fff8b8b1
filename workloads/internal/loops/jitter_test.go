package loops

import (
	"bytes"
	"testing"
	"time"
)

func TestJitterWritesEveryPageHoweverShortThePeriodAndAllocatesNothing(t *testing.T) {
	const pageBytes = 4096
	for _, pages := range []int{1, 2, 7, 8, 30, 256, 1000} {
		memory := make([]byte, pages*pageBytes)
		loop := NewJitter(time.Microsecond)
		allocations := testing.AllocsPerRun(1, func() {
			loop.Clear()
			loop.Run(memory, pageBytes, time.Nanosecond)
		})
		for page := range pages {
			if bytes.Count(memory[page*pageBytes:][:pageBytes], []byte{1}) != 1 {
				t.Fatalf("page %d of %d was not written at just one place", page, pages)
			}
		}
		if allocations != 0 || loop.Control.Took < loop.Memory.Took {
			t.Errorf("%g allocations; the control ran for %s of %s", allocations, loop.Control.Took, loop.Memory.Took)
		}
	}
}

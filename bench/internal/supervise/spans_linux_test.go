package supervise

import (
	"os"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/pagebench/pagebench/internal/sys"
	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

func TestPageTablesBoundWhatLargePagesWouldAdd(t *testing.T) {
	const size = results.GiB
	memory, err := unix.Mmap(-1, 0, int(size), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON)
	if err != nil {
		t.Fatal(err)
	}
	defer unix.Munmap(memory)                      //nolint:errcheck // The test is over.
	_ = unix.Madvise(memory, unix.MADV_NOHUGEPAGE) // A kernel without THP refuses it.
	spanNow := func() results.Size {
		usage, err := sys.ReadProcessUsage(os.Getpid())
		if err != nil {
			t.Fatal(err)
		}
		return emptySpan(usage)
	}
	before := spanNow()
	for offset := 0; offset < len(memory); offset += 2 << 20 {
		memory[offset] = 1
	}
	if added := spanNow() - before; added < size-size/16 || added > size+size/16 {
		t.Errorf("a byte in each block of %s added %s", size, added)
	}
}

func TestUnreadGrowthAddsUpOnlyWhileProcessesLiveTogether(t *testing.T) {
	sparse := vm.ProcessUsage{PageTableBytes: results.GiB / results.Size(os.Getpagesize()) * 8}
	dense := sparse
	dense.PrivateBytes = results.GiB
	m := &spanMeter{processes: map[int]*spans{}}
	for _, poll := range []map[int]vm.ProcessUsage{
		{1: sparse, 2: sparse, 3: dense, 4: sparse},
		{3: sparse, 4: sparse}, // The third is unmapping its memory.
		{5: sparse},
	} {
		for pid, usage := range poll {
			m.notePoll(pid, usage)
		}
		m.polls++
	}
	m.noteReading(4, results.GiB)
	if got := m.unread(); got != 2*results.GiB {
		t.Errorf("%s is unread", got)
	}
}

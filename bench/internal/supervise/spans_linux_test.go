package supervise

import (
	"os"
	"testing"

	"golang.org/x/sys/unix"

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
	before := emptySpan(os.Getpid())
	for offset := 0; offset < len(memory); offset += 2 << 20 {
		memory[offset] = 1
	}
	if added := emptySpan(os.Getpid()) - before; added < size-size/16 || added > size+size/16 {
		t.Errorf("a byte in each block of %s added %s", size, added)
	}
}

package run

import (
	"strings"
	"testing"

	"github.com/pagebench/pagebench/results"
)

func TestPpgszIsAdvisedOnlyForTheHeap(t *testing.T) {
	private := solarisAdvice("1G", []results.Region{results.Heap, results.Stack, results.Mmap})
	if !strings.HasSuffix(private, "ppgsz -o heap=1G COMMAND") {
		t.Errorf("for private memory: %s", private)
	}
	if shared := solarisAdvice("1G", []results.Region{results.Shm}); strings.Contains(shared, "ppgsz") {
		t.Errorf("for shared memory: %s", shared)
	}
}

package sys

import (
	"os"

	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

// SetExecutable switches whole pages of a [results.Text] region between executable and writable.
// They start writable, and are never both.
func SetExecutable(memory []byte, executable bool) error {
	protection := vm.Read | vm.Write
	if executable {
		protection = vm.Read | vm.Exec
	}
	return Explain(vm.Protect, 0, Native.Protect(vm.SpanOf(memory), protection))
}

// IsCachedLarge reports whether a mapping of the file would get the largest THP at that offset, which is a multiple
// of that size. It reads that part into the cache if it is not there. Only Linux has such pages.
func IsCachedLarge(file *os.File, offset results.Size) (bool, error) {
	return Native.IsCachedLarge(file, offset)
}

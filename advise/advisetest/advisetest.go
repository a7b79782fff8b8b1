// Package advisetest runs a Go benchmark on each page size of the host.
package advisetest

import (
	"testing"

	"github.com/pagebench/pagebench/advise"
	"github.com/pagebench/pagebench/results"
)

// EachPageSize runs the benchmark once for each page size, the base size first, with that many bytes of zeroed,
// resident and verified memory. The sub-benchmarks have names such as "pages=thp:2M", so that
// `benchstat -col /pages` sets them side by side.
//
// A size that cannot be had is skipped, and `go test -v` shows the cause. If the memory has lost its pages
// by the end, the sub-benchmark fails. Never keep a Go pointer in the memory; see [advise.Slice].
func EachPageSize(b *testing.B, bytes results.Size, benchmark func(b *testing.B, memory *advise.Memory)) {
	b.Helper()
	if bytes == 0 {
		b.Fatal("advisetest: the size is 0")
	}
	sizes, err := advise.PageSizes()
	if err != nil {
		b.Skip(err)
	}
	for _, pages := range sizes {
		pages := pages
		b.Run("pages="+string(pages), func(b *testing.B) {
			memory, err := advise.AllocateVerified(bytes, pages)
			if err != nil {
				b.Skip(err)
			}
			defer memory.Close()
			b.ResetTimer()
			benchmark(b, memory)
			b.StopTimer()
			if err := memory.Verify(); err != nil {
				b.Fatal("after the benchmark: ", err)
			}
		})
	}
}

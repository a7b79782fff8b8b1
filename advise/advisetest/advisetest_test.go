//go:build linux || solaris

package advisetest_test

import (
	"flag"
	"slices"
	"testing"

	"github.com/pagebench/pagebench/advise"
	"github.com/pagebench/pagebench/advise/advisetest"
	"github.com/pagebench/pagebench/internal/sys"
	"github.com/pagebench/pagebench/results"
)

func TestEachUsableSizeGetsAsMuchResidentMemory(t *testing.T) {
	if err := flag.Set("test.benchtime", "1x"); err != nil {
		t.Fatal(err)
	}
	host, err := sys.Host()
	if err != nil {
		t.Fatal(err)
	}
	const bytes = 3 * results.MiB
	var seen []results.Pages
	testing.Benchmark(func(b *testing.B) {
		advisetest.EachPageSize(b, bytes, func(_ *testing.B, memory *advise.Memory) {
			seen = append(seen, memory.Pages)
			backing, err := advise.Obtained(memory.Bytes, 0)
			if err != nil || len(memory.Bytes) != int(bytes) || backing.ResidentBytes < bytes {
				t.Errorf("%s: %d bytes, %+v, %v", memory.Pages, len(memory.Bytes), backing, err)
			}
		})
	})
	for i, size := range host.PageSizes {
		wasRun := slices.Contains(seen, size.Pages)
		mustRun := i == 0 || size.Usable && size.Pages == results.THP.Pages(host.THPBytes)
		if wasRun && !size.Usable || mustRun && !wasRun {
			t.Errorf("%+v; it ran on %v", size, seen)
		}
	}
}

package advise

import (
	"fmt"
	"testing"

	"github.com/pagebench/pagebench/internal/sys/solaris"
	"github.com/pagebench/pagebench/results"
)

// The other tests show only that the back end of this host has every method.
var _ kernel = solaris.System{}

func TestTheBestLargePageIsTheLargestThatWastesLittle(t *testing.T) {
	host := results.Host{BasePageBytes: 4 * results.KiB}
	for _, pages := range []results.Pages{"4K", "thp:64K", "thp:2M", "hugetlb:2M", "hugetlb:1G"} {
		host.PageSizes = append(host.PageSizes, results.PageSize{Pages: pages, Bytes: pages.Size()})
	}
	const withoutGiant = "thp:2M hugetlb:2M thp:64K]"
	for bytes, want := range map[results.Size]string{
		100:                "[" + withoutGiant,
		1100 * results.MiB: "[" + withoutGiant,
		1000 * results.MiB: "[hugetlb:1G " + withoutGiant,
	} {
		if got := fmt.Sprint(largePagesFor(bytes, host)); got != want {
			t.Errorf("%s: %s, want %s", bytes, got, want)
		}
	}
}

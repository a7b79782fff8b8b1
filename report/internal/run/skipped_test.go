package run

import (
	"slices"
	"testing"

	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/results"
)

func sizeSwitchedOff(region results.Region, pages results.Pages, folder string) results.Skip {
	setting := "transparent_hugepage/" + folder + "/enabled"
	cause := results.Cause{
		Code: results.THPOff, Name: setting, State: "never", FixFile: "/sys/kernel/mm/" + setting, FixValue: "madvise",
	}
	return results.NewSkip(results.Arm{Region: region, Pages: pages}, "", cause, "its own command")
}

func TestSizesThatAreSwitchedOffShareOneCommand(t *testing.T) {
	got := notMeasured([]results.Skip{
		sizeSwitchedOff(results.Heap, "thp:16K", "hugepages-16kB"),
		sizeSwitchedOff(results.Heap, "thp:32K", "hugepages-32kB"),
		sizeSwitchedOff(results.Mmap, "thp:16K", "hugepages-16kB"),
		sizeSwitchedOff(results.Mmap, "thp:32K", "hugepages-32kB"),
	})
	want := doc.List{{
		Text: "thp:16K and thp:32K on heap and mmap: " +
			"THP is switched off (transparent_hugepage/hugepages-*/enabled is never). " +
			`To enable it until a reboot (a "w" line for each in /etc/tmpfiles.d makes them last):`,
		Command: "echo madvise | sudo tee /sys/kernel/mm/transparent_hugepage/hugepages-16kB/enabled " +
			"/sys/kernel/mm/transparent_hugepage/hugepages-32kB/enabled",
	}}
	if !slices.Equal(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

func TestOutsideTextInACauseIsLeftAlone(t *testing.T) {
	failed := func(pages results.Pages, detail string) results.Skip {
		arm := results.Arm{Region: results.Mmap, Pages: pages}
		return results.NewSkip(arm, results.Lock, results.Cause{Code: results.Refused, Detail: detail}, "")
	}
	got := notMeasured([]results.Skip{failed("4K", "cannot open hugepages-16kB"), failed("thp:2M", "cannot open hugepages-32kB")})
	want := doc.List{
		{Text: "lock with 4K on mmap: cannot open hugepages-16kB."},
		{Text: "lock with thp:2M on mmap: cannot open hugepages-32kB."},
	}
	if !slices.Equal(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

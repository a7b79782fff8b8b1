//go:build integration && linux

package outside

import (
	"strings"

	"github.com/pagebench/pagebench/internal/inspect/inspected"
	"github.com/pagebench/pagebench/results"
)

// glibc 2.36 ignores its switch for THP in up to a third of launches. Only such a launch may be repeated.
const mostGlibcLapses = 9

// isGlibcLapse reports whether a launch had that switch, and yet got no large page at all.
func isGlibcLapse(advice string, largeShare float64) bool {
	return strings.Contains(advice, "glibc.malloc.hugetlb=1") && largeShare == 0
}

// pastGlibcLapse launches a program again only while inspect sees glibc ignore its switch.
func pastGlibcLapse(advice string, launch func() inspected.Inspection) inspected.Inspection {
	for lapses := 0; ; lapses++ {
		found := launch()
		isIgnored := false
		for _, group := range found.Groups {
			isIgnored = isIgnored || group.Diagnosis != nil && group.Diagnosis.SwitchIgnored
		}
		share := float64(*found.LargeBytes) / float64(*found.ResidentBytes)
		if !isIgnored || found.Software.Allocator != results.Glibc || !isGlibcLapse(advice, share) || lapses == mostGlibcLapses {
			return found
		}
	}
}

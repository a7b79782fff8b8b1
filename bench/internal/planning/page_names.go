package planning

import (
	"fmt"

	"github.com/pagebench/pagebench/internal/pagenames"
	"github.com/pagebench/pagebench/results"
)

// PageNames expands what was asked for into the names of arms, numbering any that repeat.
func PageNames(asked []results.Pages, host results.Host, region results.Region) []results.Pages {
	if len(asked) == 0 {
		asked = []results.Pages{results.Default}
		if !host.IsLinux() {
			asked = append(asked, results.Auto)
		}
		if !host.IsLinux() && region == results.Shm {
			asked = append(asked, results.ISM, results.DISM)
		}
		for _, size := range host.PageSizes {
			asked = append(asked, size.Pages)
		}
	}
	var names []results.Pages
	count := map[results.Pages]int{}
	for _, request := range asked {
		for _, pages := range pagenames.WithMechanisms(request, host) {
			count[pages]++
			if count[pages] > 1 {
				pages += results.Pages(fmt.Sprintf("#%d", count[pages]))
			}
			names = append(names, pages)
		}
	}
	return names
}

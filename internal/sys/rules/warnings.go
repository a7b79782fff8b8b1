package rules

import (
	"fmt"
	"strings"

	"github.com/pagebench/pagebench/internal/boot"
	"github.com/pagebench/pagebench/internal/hugetlb"
	"github.com/pagebench/pagebench/internal/software"
	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/internal/thp"
	"github.com/pagebench/pagebench/results"
)

func linuxWarnings(host results.Host) []string {
	var warnings []string
	for _, pool := range host.Pools {
		if pool.Total > 0 && pool.Available == pool.Total {
			empty := results.Setting{File: hugetlb.Pool{Page: pool.PageBytes, Node: hugetlb.WholeHost}.File(), Value: "0"}
			warnings = append(warnings, fmt.Sprintf("Nothing uses the pool of %s pages, and its %s can serve nothing else. "+
				"If it is not about to be used, empty it; whatever fills it at boot must be changed too: %s",
				pool.PageBytes, (pool.PageBytes*results.Size(pool.Total)).Rounded(), empty.Command()))
		}
	}
	warnings = append(warnings, nodePoolWarnings(host)...)
	for _, node := range host.AllowedNodes() {
		if whole := node.FreeInLargeBlocksBytes; whole != nil && *whole < node.FreeBytes/10 {
			warnings = append(warnings, fmt.Sprintf("Node %d is fragmented: only %s of its %s free is in blocks of %s, so large "+
				"pages may be slow to come or not come. To compact it: echo 1 | sudo tee /proc/sys/vm/compact_memory",
				node.ID, whole.Rounded(), node.FreeBytes.Rounded(), host.THPBytes))
		}
	}
	if host.THPDisabled {
		warnings = append(warnings, "This process inherited PR_SET_THP_DISABLE: "+
			"it gets no transparent huge pages, whatever the settings say.")
	}
	if host.THPOnlyAdvised {
		warnings = append(warnings, "This process inherited PR_SET_THP_DISABLE with PR_THP_DISABLE_EXCEPT_ADVISED: "+
			"it gets transparent huge pages only where it asks for them, even if the settings say always.")
	}
	return append(warnings, topLevelWarnings(host)...)
}

// topLevelWarnings is for hosts on which the top-level setting of THP does not tell the truth.
func topLevelWarnings(host results.Host) []string {
	var warnings []string
	largest := thp.Largest(host)
	var stillOn []string
	for _, size := range thp.Enabled(host, thp.Private, true) {
		stillOn = append(stillOn, size.String())
	}
	if largest.TopMode == thp.Never && len(stillOn) > 0 {
		warnings = append(warnings, fmt.Sprintf("%s is never, but THP is still on for %s: a size's own setting overrides it.",
			thp.Private.TopKey(), strings.Join(stillOn, ", ")))
	}
	if largest.Mode == thp.Madvise && largest.TopMode != thp.Madvise {
		fix := thp.Write(thp.Private.TopKey(), string(thp.Madvise))
		warnings = append(warnings, fmt.Sprintf("THP of %s is given on advice, but allocators read only %s, which is %s, "+
			"so their switches may do nothing. To let them advise, %s: %s",
			host.THPBytes, thp.Private.TopKey(), largest.TopMode, boot.Until(host, fix), fix.Command()))
	}
	if largest.Mode == thp.Always && largest.TopMode != thp.Always {
		warnings = append(warnings, fmt.Sprintf("%s is always. %s", largest.Key, software.UnguardedByOwnAlways))
	}
	return warnings
}

// nodePoolWarnings is for a pool that would hold a usual run, if it were not spread over the nodes.
func nodePoolWarnings(host results.Host) []string {
	var warnings []string
	for _, size := range host.PageSizes {
		anywhere := vm.Request{Region: results.Mmap, Pages: size.Pages, Bytes: usualRegion}
		if !size.Usable || Check(host, anywhere, results.Filesystem{}) != nil {
			continue
		}
		local := anywhere
		local.Node = defaultNode(host)
		obstacle := Check(host, local, results.Filesystem{})
		if obstacle != nil && len(obstacle.Changes) > 0 {
			warnings = append(warnings, fmt.Sprintf("A run on %s uses one node's %s pages, and %s. To add them, %s: %s",
				usualRegion, size.Pages, obstacle.Cause, boot.Until(host, obstacle.Changes...), obstacle.Enable))
		}
	}
	return warnings
}

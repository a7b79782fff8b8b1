package plan

import (
	"cmp"
	"fmt"

	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/report/internal/plan/capacity"
)

// assumptions lists all that a plan takes for granted.
func assumptions(fleet *capacity.Fleet) []string {
	plan := fleet.Members[0].Plan
	growth := fmt.Sprintf("Every mapping grows by %s, which is in all figures.", words.ExactPercent(plan.Growth))
	if fleet.Years > 0 {
		growth = fmt.Sprintf("Every mapping grows by %s a year, compounded monthly from %s, "+
			"and the count of processes stays. The settings are for today.",
			words.ExactPercent(fleet.YearlyGrowth), monthName(fleet.Outlook, 0))
	}
	all := []string{
		hostAssumption(fleet) + "; nothing is kept back for the kernel or the file cache.",
		fmt.Sprintf("%s Headroom is %s; it is only in what fits, and in settings.", growth, words.ExactPercent(plan.Headroom)),
		"Each mapping is rounded up to whole pages; on THP, its tail stays on base pages. " +
			"One that is smaller than a pool's page goes on a smaller pool, unless it is the largest.",
		"Private memory goes on a pool only if nothing is shared, if it is on one now, or if it is asked for.",
	}
	if plan.Load.Live != nil {
		all = append(all,
			"A pool holds the shared anonymous and System V segments and the heaps that are at least one page large. "+
				"The rest stays on base pages, at what it has resident now. A further process costs what the average one does.",
			"Each process needs its own copy of a private mapping, since it may write to all of it after a fork.")
	} else {
		all = append(all,
			fmt.Sprintf("Each process, of %d, maps %s shared and %s of its own, side by side.",
				plan.Load.Processes, listAreas(plan.Load, true), listAreas(plan.Load, false)),
			"The locked-memory limit is for mlock of those mappings. mlockall needs the process's whole address space.",
			"Pool pages that are in use now are other programs'. If this load runs already, plan with --pid.")
	}
	if plan.Options[0].PageTables == nil {
		return append(all, "This platform's translation structures have no sound model here, "+
			"so they are unknown, and are left out of the totals.")
	}
	return append(all, "Page tables are the worst case: every process touches everything, and none shares a table. "+
		"Private THP saves none; shared THP saves only at its largest size, with shmem_enabled on. SPARC's TSB is left out.")
}

func hostAssumption(fleet *capacity.Fleet) string {
	if len(fleet.Members) > 1 {
		return "Each host is as its run file saw it, and has the whole load. The load has the host's memory to itself"
	}
	plan := fleet.Members[0].Plan
	host := plan.Host
	about := fmt.Sprintf("The host is %s, %s/%s with %s base pages.",
		words.HostName(host), host.OS, host.Arch, host.BasePageBytes)
	if plan.HostSource == capacity.Hypothetical {
		about += " It is taken to have this one's kernel and page sizes, and no pool yet."
	}
	return fmt.Sprintf("%s The load has %s of memory to itself", about, plan.Room(*plan.Chosen).Rounded())
}

func listAreas(load capacity.Load, shared bool) string {
	var parts []string
	for _, area := range load.Areas {
		if area.Shared != shared {
			continue
		}
		part := fmt.Sprintf("%d × %s", area.Count, area.Bytes)
		if area.Pages != "" {
			part += " on " + string(area.Pages)
		}
		parts = append(parts, part)
	}
	return cmp.Or(words.List(parts, "and"), "nothing")
}

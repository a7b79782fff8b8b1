package compose

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/pagebench/pagebench/report/internal/analysis"
	"github.com/pagebench/pagebench/report/internal/capacity"
	"github.com/pagebench/pagebench/report/internal/doc"
	"github.com/pagebench/pagebench/report/internal/figures"
	"github.com/pagebench/pagebench/report/internal/stats"
	"github.com/pagebench/pagebench/report/internal/words"
	"github.com/pagebench/pagebench/results"
)

// PlanHeadline is a capacity plan's answer.
func PlanHeadline(plan *capacity.Plan) string {
	chosen := plan.Chosen
	answer := fmt.Sprintf("Use %s pages; nothing needs reserving.", chosen.Pages)
	if !chosen.PoolPages.IsZero() {
		answer = fmt.Sprintf("Use %s, and reserve %s pages (%s).", chosen.Pages, chosen.PoolPages, chosen.OnPages.Rounded())
	}
	if !plan.Fits(*chosen) {
		return fmt.Sprintf("It does not fit: on %s it needs %s, and there is %s.",
			chosen.Pages, plan.WithHeadroom(chosen.Total()).Rounded(), plan.RAM.Rounded())
	}
	return answer
}

func amountOrUnknown(amount *capacity.Amount) string {
	if amount == nil {
		return "unknown"
	}
	return amount.Rounded()
}

func mostProcesses(option capacity.Option) string {
	if option.MostProcesses == capacity.Unbounded {
		return "any number"
	}
	return fmt.Sprint(option.MostProcesses)
}

// PlanReasons says why.
func PlanReasons(plan *capacity.Plan) []string {
	chosen := *plan.Chosen
	base := plan.Options[0]
	var reasons []string
	saving := plan.Saving()
	switch {
	case chosen.Pages == base.Pages && plan.Pool != nil:
		reasons = append(reasons, fmt.Sprintf(
			"A pool would save less than 1%% of the memory: %s needs %s in all, with a pool of %s.",
			plan.Pool.Pages, plan.Pool.Total().Rounded(), plan.Pool.PoolPages))
	case chosen.Pages == base.Pages:
		reasons = append(reasons, "Base pages were asked for, or no larger size suits this load: "+
			"it would hold nothing, or waste more than 1%.")
	case chosen.PageTables == nil:
		reasons = append(reasons, fmt.Sprintf("Rounding up to these pages wastes %s. "+
			"What they save in translation structures is unknown on this platform.", chosen.Waste.Rounded()))
	default:
		own := chosen.PageTables
		others := base.PageTables
		kind := "at worst"
		if chosen.Expected != nil {
			own = chosen.Expected
			others = base.Expected
			kind = "as the memory is used now"
		}
		reason := fmt.Sprintf("Page tables take %s against %s on %s, %s, and rounding wastes %s",
			own.Rounded(), others.Rounded(), base.Pages, kind, chosen.Waste.Rounded())
		if saving.Float() > 0 {
			reason += ": a saving of " + saving.Rounded()
		}
		reasons = append(reasons, reason+".")
	}
	reasons = append(reasons, fmt.Sprintf("It needs at most %s; the memory is %s, "+
		"and the most processes that fit is %s. To lock its memory, each needs a limit of %s.",
		chosen.Total().Rounded(), plan.RAM.Rounded(), mostProcesses(chosen), chosen.Memlock.Rounded()))
	if plan.Headroom > 0 {
		reasons = append(reasons, fmt.Sprintf("Headroom of %g%% comes on top: %s more pool pages, %s more memory.",
			100*plan.Headroom, chosen.PoolPages.Share(plan.Headroom), chosen.Total().Share(plan.Headroom).Rounded()))
	}
	shares := plan.ByNode(chosen.PoolPages)
	if len(shares) > 1 && !chosen.PoolPages.IsZero() {
		var parts []string
		for _, share := range shares {
			parts = append(parts, fmt.Sprintf("%s on node %d", share.Pages, share.Node))
		}
		reasons = append(reasons, "Spread evenly, that is "+words.List(parts, "and")+". "+
			"A load that is bound to one node needs them all there.")
	}
	return reasons
}

// Assumptions lists all that a plan takes for granted.
func Assumptions(plan *capacity.Plan) []string {
	host := plan.Host
	all := []string{
		fmt.Sprintf("The host is %s, %s/%s with %s base pages. "+
			"The load has %s of memory to itself; nothing is kept back for the kernel or the file cache.",
			hostName(host), host.OS, host.Arch, host.BasePageBytes, plan.RAM.Rounded()),
		fmt.Sprintf("Every mapping grows by %g%%, which is in all figures. "+
			"Headroom is %g%%; it is only in what fits, and in emitted settings.", 100*plan.Growth, 100*plan.Headroom),
		"Each mapping is rounded up to whole pages; on THP, its tail stays on base pages. " +
			"A fork that then writes needs further pool pages.",
		"The locked-memory limit is for mlock of the planned mappings. mlockall needs the process's whole address space.",
	}
	if plan.Load.Live != nil {
		all = append(all, "The pool covers shared anonymous and System V segments of at least one page, "+
			"and whatever is on hugetlb already. "+
			"The rest stays on base pages, at what it has resident now, and a further process costs what the average one does.")
	} else {
		all = append(all, fmt.Sprintf("Each process, of %d, maps %s shared and %s of its own, side by side.",
			plan.Load.Processes, listMappings(plan.Load.Shared), listMappings(plan.Load.Private)))
	}
	if plan.Options[0].PageTables == nil {
		return append(all, "This platform's translation structures have no sound model here, "+
			"so they are unknown, and are left out of the totals.")
	}
	return append(all, "Page tables are the worst case: every process touches everything, and none shares a table. "+
		"Private THP saves none; shared THP saves only at its largest size, with shmem_enabled on. SPARC's TSB is left out.")
}

func listMappings(all []capacity.Mappings) string {
	if len(all) == 0 {
		return "nothing"
	}
	var parts []string
	for _, mappings := range all {
		parts = append(parts, fmt.Sprintf("%d × %s", mappings.Count, mappings.Bytes))
	}
	return words.List(parts, "and")
}

// Plan is the report on a capacity plan.
func Plan(plan *capacity.Plan) *doc.Document {
	document := &doc.Document{
		Title:    "Capacity plan for " + plan.Host.Name,
		Subtitle: "Nothing was applied; --emit prints the settings.",
	}
	document.Add("Answer", doc.Lead(PlanHeadline(plan)), doc.Items(PlanReasons(plan)...))
	var warnings []string
	for _, warning := range plan.Warnings {
		warnings = append(warnings, warning.String())
	}
	document.Add("Warnings", doc.Items(warnings...))
	document.Add("Each page size", memoryFigure(plan), optionTable(plan), startUpTable(plan))
	document.Add("The processes now", liveTable(plan))
	document.Add("Assumptions", doc.Items(Assumptions(plan)...))
	return document
}

func optionTable(plan *capacity.Plan) doc.Table {
	table := doc.Table{
		Caption: "The exact need, without headroom.",
		Columns: []string{"pages", "page tables", "waste", "pool pages", "memlock", "total", "most processes"},
	}
	if plan.Options[0].Expected != nil {
		table.Columns = slices.Insert(table.Columns, 2, "expected")
		table.Caption += " Expected page tables are worked out from what is resident now."
	}
	for _, option := range plan.Options {
		row := []string{string(option.Pages), amountOrUnknown(option.PageTables),
			option.Waste.Rounded(), option.PoolPages.String(),
			option.Memlock.Rounded(), option.Total().Rounded(), mostProcesses(option)}
		if option.Unserved != "" {
			row[len(row)-1] = option.Unserved
		}
		if option.Expected != nil {
			row = slices.Insert(row, 2, option.Expected.Rounded())
		}
		table.Rows = append(table.Rows, row)
	}
	return table
}

func startUpTable(plan *capacity.Plan) doc.Table {
	table := doc.Table{
		Caption: "Start-up on one thread, in seconds. " +
			"This is an extrapolation from the run's small region; a large one may meet fragmentation.",
		Columns: []string{"pages", "to touch it all", "to lock it all"},
	}
	for _, option := range plan.Options {
		row := []string{string(option.Pages), "not measured", "not measured"}
		shown := false
		for i, workload := range []results.Workload{results.Touch, results.Lock} {
			if seconds, measured := plan.StartUp(option, workload); measured {
				row[1+i] = words.Interval(seconds, words.Number)
				shown = true
			}
		}
		if shown {
			table.Rows = append(table.Rows, row)
		}
	}
	return table
}

func liveTable(plan *capacity.Plan) doc.Table {
	live := plan.Load.Live
	if live == nil {
		return doc.Table{}
	}
	const mostEntries = 15
	table := doc.Table{
		Caption: fmt.Sprintf("The mappings of %d processes, largest first. "+
			"A shared one is counted once, and private ones of one name together.", len(live.Processes)),
		Columns: []string{"mapping", "kind", "processes", "size", "data now", "planned on"},
	}
	for i, entry := range live.Entries {
		if i >= mostEntries && !entry.Eligible {
			continue
		}
		mix := analysis.Mix{}
		planned := analysis.BasePages(plan.Host)
		for pages, bytes := range entry.Data {
			mix[pages] = float64(bytes) / float64(entry.Resident())
		}
		if entry.Covers(plan.Chosen.Pages.Size()) {
			planned = plan.Chosen.Pages
		}
		now := "none"
		if entry.Resident() > 0 {
			now = entry.Resident().Rounded() + " on " + mix.String()
		}
		sharing := "private"
		if entry.Shared {
			sharing = "shared"
		}
		// A long path is cut at a slash that leaves at least its last 12 characters.
		folder := entry.Name[:max(0, len(entry.Name)-12)]
		name := entry.Name[strings.LastIndexByte(folder, '/')+1:]
		row := []string{name, sharing, fmt.Sprint(entry.Processes), entry.Bytes.Rounded(), now, string(planned)}
		table.Rows = append(table.Rows, row)
	}
	if left := len(live.Entries) - len(table.Rows); left > 0 {
		table.Rows = append(table.Rows, []string{fmt.Sprintf("%d smaller ones stay on base pages; %s.", left, everythingIsIn)})
	}
	return table
}

// memoryFigure draws sizes with equal needs as one line.
func memoryFigure(plan *capacity.Plan) doc.Figure {
	chart := figures.Lines{
		XLabel: "processes",
		YLabel: "memory",
		YBytes: true,
		Levels: []figures.Rule{{At: float64(plan.RAM), Label: "RAM, " + plan.RAM.Rounded()}},
		Rules:  []figures.Rule{{At: float64(plan.Load.Processes), Label: fmt.Sprint("planned: ", plan.Load.Processes)}},
	}
	farthest := 4 * float64(plan.Load.Processes)
	if most := plan.Chosen.MostProcesses; most != capacity.Unbounded {
		farthest = max(farthest, min(2*float64(most), 1000*float64(plan.Load.Processes)))
	}
	var drawn []capacity.Option
	for _, option := range plan.Options {
		same := slices.IndexFunc(drawn, func(other capacity.Option) bool {
			return other.Fixed.Cmp(option.Fixed) == 0 && other.Scaling.Cmp(option.Scaling) == 0
		})
		if same >= 0 {
			chart.Series[same].Label = string(drawn[same].Pages) + ", and the sizes not shown"
			continue
		}
		style := figures.StyleOf(option.Pages, plan.Host.BasePageBytes)
		line := figures.Line{Key: figures.Key{Label: string(option.Pages), Style: style}}
		const points = 40
		for i := range points + 1 {
			processes := math.Round(math.Pow(farthest, float64(i)/points))
			need := stats.Estimate{Value: option.TotalFor(uint64(processes)).Float()}
			line.Points = append(line.Points, figures.Point{X: processes, Estimate: need})
		}
		drawn = append(drawn, option)
		chart.Series = append(chart.Series, line)
	}
	return doc.Figure{Name: "capacity", Title: "Memory against process count", Drawing: chart,
		Reading: "Lower is better. A size holds as many processes as lie left of where its line meets the RAM line."}
}

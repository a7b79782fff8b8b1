package plan

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/internal/plot"
	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/report/internal/plan/capacity"
	"github.com/pagebench/pagebench/report/internal/run/analysis"
	"github.com/pagebench/pagebench/results"
)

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

func poolsCell(option capacity.Option) string {
	var pools []string
	for _, pool := range option.Pools {
		pools = append(pools, fmt.Sprintf("%s × %s", pool.Pages(), pool.Page))
	}
	return orNone(strings.Join(pools, ", "))
}

// optionCells returns an option's figures, in the order of the table's columns.
func optionCells(option capacity.Option) []string {
	cells := []string{poolsCell(option), amountOrUnknown(option.PageTables)}
	if option.Expected != nil {
		cells = append(cells, option.Expected.Rounded())
	}
	most := mostProcesses(option)
	if option.Unserved {
		most = "the MMU cannot serve it"
	}
	return append(cells, option.Waste.Rounded(), option.Memlock.Rounded(), option.Memory.Total().Rounded(), most)
}

// equalOptions groups the options whose figures are all equal.
func equalOptions(plan *capacity.Plan) (groups [][]capacity.Option) {
	full := map[results.Pages]capacity.Month{}
	for _, option := range plan.Options {
		full[option.Pages] = plan.RunsOut(option.Pages)
		index := slices.IndexFunc(groups, func(group []capacity.Option) bool {
			// Sizes that are equal today may round differently once the load has grown.
			return group[0].Equals(option) && full[group[0].Pages] == full[option.Pages]
		})
		if index < 0 {
			index = len(groups)
			groups = append(groups, nil)
		}
		groups[index] = append(groups[index], option)
	}
	return groups
}

// namesOf lists a group's sizes, with a run of THP sizes as a range: "4K, thp:16K–1M".
func namesOf(group []capacity.Option) string {
	var names []string
	for i := 0; i < len(group); i++ {
		first := group[i].Pages
		for first.Mechanism() == results.THP && i+1 < len(group) && group[i+1].Pages.Mechanism() == results.THP {
			i++
		}
		name := string(first)
		if last := group[i].Pages; last != first {
			name += "–" + last.Size().String()
		}
		names = append(names, name)
	}
	return strings.Join(names, ", ")
}

func optionTable(plan *capacity.Plan) doc.Table {
	table := doc.Table{Columns: []string{"pages", "pool", "page tables", "waste", "memlock", "total", "most processes"}}
	if plan.Options[0].Expected != nil {
		table.Columns = slices.Insert(table.Columns, 3, "as used now")
	}
	if plan.Headroom > 0 {
		table.Caption = "The exact need, without headroom:"
	}
	if plan.Outlook.Years > 0 {
		table.Caption = "Each size today, without headroom:"
		table.Columns[len(table.Columns)-1] = "stops fitting"
	}
	for _, group := range equalOptions(plan) {
		name := namesOf(group)
		if len(group) == len(plan.Options) && len(group) > 1 {
			name = "as planned"
		}
		row := append([]string{name}, optionCells(group[0])...)
		if plan.Outlook.Years > 0 && !group[0].Unserved {
			row[len(row)-1] = whenFull(plan.Outlook, plan.RunsOut(group[0].Pages))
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
		Caption: fmt.Sprintf("The mappings of %s, largest first. "+
			"A shared one is counted once, and private ones of one name together.", words.Count(len(live.Processes), "process")),
		Columns: []string{"mapping", "kind", "processes", "size", "data now", "planned on"},
	}
	for i, entry := range live.Entries {
		if i >= mostEntries && !plan.MayUsePool(entry) {
			continue
		}
		mix := analysis.Mix{}
		planned := analysis.BasePages(plan.Host)
		for pages, bytes := range entry.Data {
			if pages == results.Default {
				pages = "unknown pages"
			}
			mix[pages] = float64(bytes) / float64(entry.Resident())
		}
		if entry.Area >= 0 {
			planned = plan.Chosen.Placed[entry.Area]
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
		remark := fmt.Sprintf("%d smaller ones stay on base pages; --format json lists all.", left)
		table.Rows = append(table.Rows, []string{remark})
	}
	return table
}

// memoryFigure draws sizes with like needs as one line.
func memoryFigure(plan *capacity.Plan) doc.Figure {
	room := plan.Room(*plan.Chosen)
	chart := plot.Lines{
		XLabel: "processes",
		YLabel: "memory",
		YBytes: true,
		Levels: []plot.Rule{{At: room.Float(), Label: "RAM, " + room.Rounded()}},
		Rules:  []plot.Rule{{At: float64(plan.Load.Processes), Label: fmt.Sprint("planned: ", plan.Load.Processes)}},
	}
	farthest := 4 * float64(plan.Load.Processes)
	if most := plan.Chosen.MostProcesses; most != capacity.Unbounded {
		farthest = max(farthest, min(2*float64(most), 1000*float64(plan.Load.Processes)))
	}
	var curves []curve
	for _, group := range equalOptions(plan) {
		option := group[0]
		next := curve{names: []string{namesOf(group)}, style: plot.StyleOf(option.Pages, plan.Host.BasePageBytes)}
		const points = 40
		for i := range points + 1 {
			processes := math.Round(math.Pow(farthest, float64(i)/points))
			next.points = append(next.points, pointAt(processes, option.Memory.For(uint64(processes))))
		}
		curves = addCurve(curves, next)
	}
	chart.Series = linesOf(curves)
	return doc.Figure{Name: "capacity", Title: "Memory against process count", Drawing: chart,
		Reading: "Lower is better. A size holds as many processes as lie left of where its line meets the RAM line."}
}

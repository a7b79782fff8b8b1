package hosts

import (
	"fmt"
	"maps"
	"slices"

	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/internal/interval"
	"github.com/pagebench/pagebench/internal/plot"
	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/report/internal/hosts/fleet"
	"github.com/pagebench/pagebench/report/internal/lists"
	"github.com/pagebench/pagebench/report/internal/run/analysis"
	"github.com/pagebench/pagebench/results"
)

var sideBySideWorkloads = []results.Workload{results.Chase, results.Touch, results.Lock}

// commonRegion is the one that most runs have; mmap, which takes every kind of page, wins a tie.
func commonRegion(f *fleet.Fleet) results.Region {
	counts := map[results.Region]int{}
	best := results.Mmap
	for _, member := range f.Members {
		var regions []results.Region
		for _, group := range member.Groups {
			regions = lists.AppendNew(regions, group.Region)
		}
		for _, region := range regions {
			counts[region]++
		}
	}
	for _, region := range slices.Sorted(maps.Keys(counts)) {
		if counts[region] > counts[best] {
			best = region
		}
	}
	return best
}

func sideBySide(f *fleet.Fleet, region results.Region) []doc.Block {
	table := doc.Table{
		Caption: fmt.Sprintf("Medians on %s, with 95%% intervals. For a group, the host is the unit.", region),
		Columns: []string{"pages", "chase, ns/access", "touch, ms/GiB", "lock, ms/GiB", "chase against base"},
	}
	times := hostChart{withUnits: true}
	ratios := hostChart{Ranges: plot.Ranges{Band: interval.Within(analysis.SameWithin)}}
	for _, group := range leadingKinds(f) {
		var arms []results.Arm
		for _, key := range group.Keys {
			if key.Region == region && !slices.Contains(arms, key.Arm) {
				arms = append(arms, key.Arm)
			}
		}
		if len(arms) > 0 {
			table.Rows = append(table.Rows, []string{fmt.Sprintf("%s: %s", kindName(group), group.CPU)})
		}
		for _, arm := range arms {
			name := string(arm.Pages)
			if arm.RegionBytes != arms[0].RegionBytes {
				name += " on " + arm.RegionBytes.String()
			}
			row := []string{name}
			for _, workload := range sideBySideWorkloads {
				row = append(row, cellOf(group.Figures, group, arm, workload, words.Number))
			}
			table.Rows = append(table.Rows, append(row, cellOf(group.Ratios, group, arm, results.Chase, words.Factor)))
			times.addRow(group.Figures, group, arm, name)
			ratios.addRow(group.Ratios, group, arm, name)
		}
	}
	reading := " Left is better, and a bar is a 95% interval."
	if slices.ContainsFunc(f.Groups, func(group *fleet.Group) bool { return group.Emulated }) {
		reading += " The timings of an emulated host mean nothing."
	}
	return []doc.Block{
		ratios.Figure("hosts-ratios", "Each size against its own host's base page",
			"This is what compares across hosts whose page sizes differ."+reading),
		times.Figure("hosts-times", "Times on "+string(region), "The times themselves."+reading),
		table,
	}
}

// keyOf finds the group's measure of a workload. Lock has several where the hosts' limits differ.
func keyOf(group *fleet.Group, arm results.Arm, workload results.Workload) analysis.Key {
	key, _ := lists.Find(group.Keys, func(key analysis.Key) bool { return key.Arm == arm && key.Workload == workload })
	return key
}

func cellOf(estimates map[analysis.Key]interval.Estimate, group *fleet.Group, arm results.Arm, workload results.Workload,
	format func(float64) string) string {
	if estimate, found := estimates[keyOf(group, arm, workload)]; found {
		return words.Interval(estimate, format)
	}
	return ""
}

// hostChart has a row for each arm of each group of hosts, and a panel for each workload.
type hostChart struct {
	plot.Ranges
	withUnits bool
	workloads []results.Workload // of each panel
}

// addRow adds the arm's estimates, if it has any.
func (c *hostChart) addRow(estimates map[analysis.Key]interval.Estimate, group *fleet.Group, arm results.Arm, name string) {
	row := len(c.Rows)
	marked := false
	for _, workload := range sideBySideWorkloads {
		key := keyOf(group, arm, workload)
		estimate, found := estimates[key]
		if !found {
			continue
		}
		panel := c.panelFor(key)
		style := plot.StyleOf(arm.Pages, group.BasePage)
		panel.Marks = append(panel.Marks, plot.Mark{Row: row, Style: style, Estimate: estimate})
		marked = true
	}
	if marked {
		c.Rows = append(c.Rows, shortName(group)+" · "+name)
	}
}

// panelFor returns the panel of the key's workload, which it adds if it is new.
func (c *hostChart) panelFor(key analysis.Key) *plot.Panel {
	if i := slices.Index(c.workloads, key.Workload); i >= 0 {
		return &c.Panels[i]
	}
	title := string(key.Workload)
	if c.withUnits {
		title += ", " + words.UnitName(key.Unit)
	}
	c.workloads = append(c.workloads, key.Workload)
	c.Panels = append(c.Panels, plot.Panel{Title: title})
	return &c.Panels[len(c.Panels)-1]
}

// shortName names a group in the margin of a chart.
func shortName(group *fleet.Group) string {
	name := fmt.Sprintf("%.16s", group.Members[0].Host.Name)
	if repeat := group.Members[0].Repeat; repeat > 0 {
		name += fmt.Sprintf(" (run %d)", repeat)
	}
	if len(group.Members) > 1 {
		name += fmt.Sprintf(" +%d", len(group.Members)-1)
	}
	if group.Emulated {
		name += " (emulated)"
	}
	return name
}

package compose

import (
	"fmt"
	"maps"
	"slices"

	"github.com/pagebench/pagebench/report/internal/analysis"
	"github.com/pagebench/pagebench/report/internal/doc"
	"github.com/pagebench/pagebench/report/internal/figures"
	"github.com/pagebench/pagebench/report/internal/fleet"
	"github.com/pagebench/pagebench/report/internal/stats"
	"github.com/pagebench/pagebench/report/internal/words"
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
			regions = appendNew(regions, group.Region)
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
	times := figures.Ranges{}
	ratios := figures.Ranges{Band: sameBand}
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
			addRow(&times, group.Figures, group, arm, name, true)
			addRow(&ratios, group.Ratios, group, arm, name, false)
		}
	}
	reading := " Left is better, and a bar is a 95% interval."
	if slices.ContainsFunc(f.Groups, func(group *fleet.Group) bool { return group.Emulated }) {
		reading += " The timings of an emulated host mean nothing."
	}
	return []doc.Block{
		rangesFigure("hosts-ratios", "Each size against its own host's base page", "This is what compares across hosts whose page sizes differ."+reading, ratios),
		rangesFigure("hosts-times", "Times on "+string(region), "The times themselves."+reading, times),
		table,
	}
}

// keyOf finds the group's measure of a workload. Lock has several where the hosts' limits differ.
func keyOf(group *fleet.Group, arm results.Arm, workload results.Workload) analysis.Key {
	if i := slices.IndexFunc(group.Keys, func(key analysis.Key) bool { return key.Arm == arm && key.Workload == workload }); i >= 0 {
		return group.Keys[i]
	}
	return analysis.Key{}
}

func cellOf(estimates map[analysis.Key]stats.Estimate, group *fleet.Group, arm results.Arm, workload results.Workload, format func(float64) string) string {
	if estimate, found := estimates[keyOf(group, arm, workload)]; found {
		return words.Interval(estimate, format)
	}
	return ""
}

func addRow(ranges *figures.Ranges, estimates map[analysis.Key]stats.Estimate, group *fleet.Group, arm results.Arm, name string, withUnit bool) {
	row := len(ranges.Rows)
	label := fmt.Sprintf("%.16s", group.Members[0].Host.Name)
	if len(group.Members) > 1 {
		label += fmt.Sprintf(" +%d", len(group.Members)-1)
	}
	if group.Emulated {
		label += " (emulated)"
	}
	for _, workload := range sideBySideWorkloads {
		key := keyOf(group, arm, workload)
		estimate, found := estimates[key]
		if !found {
			continue
		}
		title := string(workload)
		if withUnit {
			title += ", " + unitName(key.Unit)
		}
		panel := slices.IndexFunc(ranges.Panels, func(panel figures.Panel) bool { return panel.Title == title })
		if panel < 0 {
			panel = len(ranges.Panels)
			ranges.Panels = append(ranges.Panels, figures.Panel{Title: title})
		}
		ranges.Panels[panel].Marks = append(ranges.Panels[panel].Marks, figures.Mark{Row: row, Style: figures.StyleOf(arm.Pages, group.BasePage), Estimate: estimate})
		ranges.Rows = append(ranges.Rows[:row], label+" · "+name)
	}
}

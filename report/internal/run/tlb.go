package run

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/internal/plot"
	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/report/internal/run/analysis"
	"github.com/pagebench/pagebench/report/internal/run/steps"
	"github.com/pagebench/pagebench/results"
)

func whole(x float64) string { return strconv.FormatFloat(x, 'f', 0, 64) }

// entriesOf writes the size of a level, with its interval or as a lower bound.
func entriesOf(tlb analysis.TLB, level steps.Step, unit string) string {
	if level.AtLeast {
		return "at least " + whole(tlb.Entries(level).Value) + unit
	}
	return words.WithUnit(tlb.Entries(level), whole, unit)
}

func reachOf(level steps.Step) string {
	if level.AtLeast {
		return "at least " + words.Bytes(level.Reach.Value)
	}
	return words.BytesInterval(level.Reach)
}

// levelsOnBasePages reads as in "96 entries (80–104), and at least 1792". It is empty if no level was placed.
func (r View) levelsOnBasePages(tlbs []analysis.TLB) string {
	base := slices.IndexFunc(tlbs, func(tlb analysis.TLB) bool {
		return len(tlb.Levels) > 0 && tlb.EntryBytes == r.Host.BasePageBytes
	})
	if base < 0 {
		return ""
	}
	var levels []string
	for i, level := range tlbs[base].Levels {
		levels = append(levels, entriesOf(tlbs[base], level, []string{" entries", ""}[i]))
	}
	return strings.Join(levels, ", and ")
}

func (r View) tlbNote() doc.Note {
	levels := r.levelsOnBasePages(r.TLBs)
	if levels == "" || len(r.DecidingWorkloads()) == 0 && len(r.TLBs) == 1 {
		return doc.Note{} // In the second case the headline has it all.
	}
	return doc.Note{Label: "The TLB", Text: levels + r.reachOnLargePages()}
}

// itlbHeadline prefers the base size to default, whose name does not tell what an entry covers.
func (r View) itlbHeadline() string {
	placed := slices.DeleteFunc(slices.Clone(r.ITLBs), func(tlb analysis.TLB) bool { return len(tlb.Levels) == 0 })
	if len(placed) == 0 {
		return "No level of the instruction TLB could be placed: the times of the jumps show no clear first step. " +
			"A busy neighbour on the same core can hide it, so try again."
	}
	base := slices.IndexFunc(placed, func(tlb analysis.TLB) bool { return tlb.Pages == analysis.BasePages(r.Host) })
	return levelHeadline("instruction TLB", placed[max(base, 0)])
}

// itlbNotes give the levels unless the headline does, and what large pages change.
func (r View) itlbNotes() doc.Notes {
	if len(r.ITLBs) == 0 {
		return nil
	}
	var notes doc.Notes
	if len(r.DecidingWorkloads()) > 0 || len(r.TLBs) > 0 {
		notes = append(notes, doc.Note{Label: "The ITLB", Text: r.levelsOnBasePages(r.ITLBs)})
	}
	var sizes []string
	for _, tlb := range r.ITLBs {
		if tlb.Trials == 0 {
			continue
		}
		text := fmt.Sprintf("on %s, more reach in %d of %s", tlb.Pages, tlb.Further, words.Count(tlb.Trials, "trial"))
		if tlb.PaysFrom > 0 {
			text += ", and quicker jumps from " + tlb.PaysFrom.Rounded()
		}
		sizes = append(sizes, text)
	}
	return append(notes,
		doc.Note{Label: "Large code", Text: strings.Join(sizes, "; ")},
		doc.Note{Label: "Your code", Text: "pagebench exec --text -- COMMAND (this is a microbenchmark)"})
}

// reachOnLargePages is a clause for the first of the findings on the TLB, which is the most favourable.
func (r View) reachOnLargePages() string {
	for _, found := range r.Findings {
		switch found := found.(type) {
		case analysis.TLBGain:
			return "; more reach on large pages"
		case analysis.PartialTLBGain:
			return "; more reach only " + found.Counts()
		case analysis.NoTLBGain:
			return "; no more reach on large pages"
		}
	}
	return ""
}

func levelHeadline(name string, tlb analysis.TLB) string {
	var parts []string
	for i, level := range tlb.Levels {
		parts = append(parts, fmt.Sprintf("%s at level %d", entriesOf(tlb, level, " entries"), i+1))
	}
	return fmt.Sprintf("On %s the %s has %s.", tlb.Pages, name, strings.Join(parts, " and "))
}

func levelTable(tlbs []analysis.TLB) doc.Table {
	table := doc.Table{Columns: []string{"pages", "level", "entries", "each covers", "reach", "a miss adds, ns"}}
	for _, tlb := range tlbs {
		for i, level := range tlb.Levels {
			table.Rows = append(table.Rows, []string{string(tlb.Pages), strconv.Itoa(i + 1),
				entriesOf(tlb, level, ""), tlb.EntryBytes.String(), reachOf(level), words.Interval(level.Miss, words.Number)})
		}
		if found := len(tlb.Levels); found < analysis.TLBLevels {
			table.Rows = append(table.Rows, []string{string(tlb.Pages), strconv.Itoa(found + 1), "not placed", "", "", ""})
			table.Caption = fmt.Sprintf("A level that is not placed is too blurred, or lies beyond the sweep of %s; "+
				"a larger --size sweeps further.", tlb.Swept().Rounded())
		}
	}
	return table
}

func (r View) tlbBlocks(tlbs []analysis.TLB, claimed string) []doc.Block {
	if len(tlbs) == 0 {
		return nil
	}
	var notes []string
	hasBase := slices.ContainsFunc(tlbs, func(tlb analysis.TLB) bool { return tlb.Pages == analysis.BasePages(r.Host) })
	var never []results.Pages
	for _, tlb := range tlbs {
		if tlb.PaysFrom > 0 {
			notes = append(notes, fmt.Sprintf("%s pays from a working set of %s.", tlb.Pages, tlb.PaysFrom.Rounded()))
		} else if hasBase && tlb.Pages.Size() > r.Host.BasePageBytes {
			never = append(never, tlb.Pages)
		}
	}
	if len(never) > 0 {
		notes = append(notes, fmt.Sprintf("At no working set of the sweep did %s clearly start to pay.",
			words.List(words.Strings(never), "or")))
	}
	if claimed != "" {
		notes = append(notes, fmt.Sprintf("The system claims %q. "+
			"Timing is the evidence; such claims are often wrong.", claimed))
	}
	return []doc.Block{levelTable(tlbs), doc.Items(notes...), r.shareTable(tlbs)}
}

// shareTable shows every fourfold working set; the JSON has them all.
func (r View) shareTable(tlbs []analysis.TLB) doc.Table {
	const mostColumns = 5
	table := doc.Table{
		Caption: "The share of an access that goes to translation, in %, by working set.",
		Columns: []string{"pages"},
	}
	var sizes []results.Size
	for _, share := range tlbs[0].Shares {
		// The columns are powers of two, from 64 base pages up, each four times the last.
		size := share.WorkingSet
		first := len(sizes) == 0 && size >= 64*r.Host.BasePageBytes
		next := len(sizes) > 0 && size == 4*sizes[len(sizes)-1]
		if size&(size-1) == 0 && (first || next) {
			sizes = append(sizes, size)
		}
	}
	sizes = sizes[max(0, len(sizes)-mostColumns):]
	for _, size := range sizes {
		table.Columns = append(table.Columns, size.Rounded())
	}
	for _, tlb := range tlbs {
		row := make([]string, len(table.Columns))
		for _, share := range tlb.Shares {
			if column := slices.Index(sizes, share.WorkingSet); column >= 0 {
				row[0] = string(tlb.Pages)
				row[1+column] = words.Interval(share.Estimate, func(x float64) string { return whole(100 * x) })
			}
		}
		if row[0] != "" {
			table.Rows = append(table.Rows, row)
		}
	}
	return table
}

// levelRules marks each level's reach once, however many sizes share it.
func levelRules(group analysis.Group, tlbs []analysis.TLB) []plot.Rule {
	const mostRules = 6
	var rules []plot.Rule
	for _, tlb := range tlbs {
		for i, level := range tlb.Levels {
			near := func(rule plot.Rule) bool {
				return rule.At > level.Reach.Value/1.5 && rule.At < level.Reach.Value*1.5
			}
			inPlot := slices.Contains(group.Pages, tlb.Pages) && level.Reach.Value < float64(group.Bytes)
			if inPlot && !slices.ContainsFunc(rules, near) && len(rules) < mostRules {
				label := fmt.Sprintf("level %d: %s × %s", i+1, whole(tlb.Entries(level).Value), tlb.EntryBytes)
				if level.AtLeast {
					label += " or more"
				}
				rules = append(rules, plot.Rule{At: level.Reach.Value, Label: label})
			}
		}
	}
	slices.SortFunc(rules, func(a, b plot.Rule) int { return int(a.At - b.At) })
	return rules
}

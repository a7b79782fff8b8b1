package inspection

import (
	"fmt"
	"sort"
	"strings"

	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/internal/inspect/inspected"
	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/results"
)

// weight is how much a group matters: the memory that it holds, or would hold on large pages if it is sparse.
func weight(group inspected.MappingGroup) results.Size {
	if group.Sparse {
		return group.ResidentBytes + *group.ExtraBytes
	}
	return group.ResidentBytes
}

// choose keeps the program's text and the groups that matter most, in their order, and returns the others apart.
func choose(inspection *inspected.Inspection, most int) (shown, rest []inspected.MappingGroup) {
	groups := inspection.Groups
	ranking := make([]int, len(groups))
	for i := range ranking {
		ranking[i] = i
	}
	sort.SliceStable(ranking, func(i, j int) bool {
		a, b := groups[ranking[i]], groups[ranking[j]]
		if (a.Kind == results.ProgramText) != (b.Kind == results.ProgramText) {
			return a.Kind == results.ProgramText
		}
		return weight(a) > weight(b)
	})
	if len(groups) > most {
		ranking = ranking[:most-1] // The last row is for the rest.
	}
	kept := map[int]bool{}
	for _, index := range ranking {
		kept[index] = true
	}
	for i, group := range groups {
		if kept[i] {
			shown = append(shown, group)
		} else {
			rest = append(rest, group)
		}
	}
	return shown, rest
}

var causeLabels = map[results.MappingCause]string{
	results.NotAdvised:     "not advised",
	results.AdvisedAgainst: "advised against",
	results.ProcessOff:     "off for the process",
	results.HostOff:        "off for the host",
	results.ShmemOff:       "off for shared memory",
	results.TooSmall:       "too small",
	results.FileBacked:     "file-backed",
	results.NotYet:         "not yet collapsed",
	results.AdvisedOnly:    "only on advice",
	results.PartlyUnmapped: "partly given back",
	results.Misaligned:     "misaligned",
	results.CachedSmall:    "cached in small pages",
	results.NotPossible:    "not possible here",
	results.UnknownCause:   "unknown",
}

func name(group inspected.MappingGroup) string {
	label := group.Label
	if short := fmt.Sprintf("%.23s", label); len(short) < len(label) {
		label = short + "…"
	}
	switch {
	case group.Mappings > 1:
		return fmt.Sprintf("%s (%d)", label, group.Mappings)
	case group.Kind == results.AnonymousMapping && label == group.Label && !strings.Contains(label, " "):
		return fmt.Sprintf("%s at %x", label, group.Start)
	}
	return label
}

func groupTable(inspection *inspected.Inspection, shown, rest []inspected.MappingGroup) doc.Table {
	if len(inspection.Mappings) == 0 {
		return doc.Table{}
	}
	table := doc.Table{Columns: []string{"mapping", "size", "resident", "large", "would add", "why not large"}}
	addRow := func(name string, c inspected.Coverage, extra, cause string) {
		large := share(c.LargeBytes, c.ResidentBytes)
		if inspection.LargeBytes == nil {
			large = "?"
		}
		table.Rows = append(table.Rows, []string{name, c.Bytes.Rounded(), c.ResidentBytes.Rounded(), large, extra, cause})
	}
	for _, group := range shown {
		cause := "-"
		if group.Diagnosis != nil {
			cause = causeLabels[group.Diagnosis.Cause]
		}
		addRow(name(group), group.Coverage, extra(group), cause)
		if group.Sparse {
			table.Tint(4, doc.Bad)
		}
		if group.Diagnosis == nil {
			table.Tint(3, doc.Good)
		}
	}
	var others inspected.Coverage
	count := 0
	for _, group := range rest {
		count += group.Mappings
		others.Bytes += group.Bytes
		others.ResidentBytes += group.ResidentBytes
		others.LargeBytes += group.LargeBytes
	}
	if count > 0 {
		addRow(words.Count(count, "other"), others, "", "see --details")
	}
	return table
}

// extra is the memory that large pages would add to a group, and what that makes of it as a candidate.
func extra(group inspected.MappingGroup) string {
	switch {
	case group.Diagnosis == nil || group.Diagnosis.Cause == results.FileBacked || group.Diagnosis.Cause == results.TooSmall:
		return "-"
	case group.Kind == results.ProgramText:
		return "-"
	case group.ExtraBytes == nil:
		return "?"
	case group.Diagnosis.Cause == results.PartlyUnmapped:
		return "held already"
	case group.Sparse:
		return group.ExtraBytes.Rounded() + ", sparse"
	case group.IsDense():
		return group.ExtraBytes.Rounded() + ", dense"
	}
	return group.ExtraBytes.Rounded()
}

// causes explains each distinct diagnosis once. On one screen it leaves out those of a fiftieth of the memory or less.
func causes(inspection *inspected.Inspection, shown []inspected.MappingGroup, most rowLimits) doc.List {
	var list doc.List
	var order []results.Diagnosis
	groupsOf := map[results.Diagnosis][]inspected.MappingGroup{}
	for _, group := range shown {
		matters := weight(group) > *inspection.ResidentBytes/50 || most == everything
		if group.Diagnosis == nil || !matters || group.Sparse {
			continue
		}
		if groupsOf[*group.Diagnosis] == nil {
			order = append(order, *group.Diagnosis)
		}
		groupsOf[*group.Diagnosis] = append(groupsOf[*group.Diagnosis], group)
	}
	// Those that can be acted on come first. The table's few words are enough for the others.
	sort.SliceStable(order, func(i, j int) bool { return hasRemedy(order[i]) && !hasRemedy(order[j]) })
	for i, diagnosis := range order {
		if i < most.causes && (hasRemedy(diagnosis) || i == 0 || most == everything) {
			list = append(list, explanation(diagnosis, groupsOf[diagnosis]))
		}
	}
	return append(list, sparseWarning(shown)...)
}

func hasRemedy(diagnosis results.Diagnosis) bool {
	return diagnosis.Remedy != "" || diagnosis.Command != ""
}

func names(groups []inspected.MappingGroup) string {
	var all []string
	for _, group := range groups {
		all = append(all, name(group))
	}
	return words.Some(all, 3)
}

func explanation(diagnosis results.Diagnosis, groups []inspected.MappingGroup) doc.Item {
	text := fmt.Sprintf("%s: %s. %s %s", names(groups), diagnosis.Observed, diagnosis.Remedy, diagnosis.HostRemedy)
	return doc.Item{Text: text, Command: diagnosis.Command}
}

// sparseWarning takes the place of a remedy, which would do harm.
func sparseWarning(shown []inspected.MappingGroup) doc.List {
	var sparse []inspected.MappingGroup
	var now, then results.Size
	for _, group := range shown {
		if group.Sparse {
			sparse = append(sparse, group)
			now += group.ResidentBytes
			then += weight(group)
		}
	}
	if len(sparse) == 0 {
		return nil
	}
	text := fmt.Sprintf("Warning: %s: sparsely used, so large pages would turn %s into %s.",
		names(sparse), now.Rounded(), then.Rounded())
	for _, group := range sparse {
		if group.Diagnosis != nil && group.Diagnosis.Cause == results.NotYet {
			return doc.Items(text + " khugepaged will do that in time, unless its max_ptes_none is below 511.")
		}
	}
	return doc.Items(text)
}

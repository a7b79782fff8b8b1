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

// share writes a part of a whole. It never rounds a part that exists down to nothing.
func share(part, whole results.Size) string {
	switch {
	case whole == 0 || part == 0:
		return "0%"
	case part < whole/100:
		return "under 1%"
	}
	return words.Percent(float64(part) / float64(whole))
}

func subject(inspection *inspected.Inspection) string {
	name := fmt.Sprintf("%.40s", inspection.Name)
	switch {
	case inspection.Processes == 0:
		return "a host"
	case name == "":
		name = "the process"
	}
	if inspection.PID != 0 {
		name += fmt.Sprintf(" (%d)", inspection.PID)
	}
	switch {
	case inspection.Processes <= 1:
		return name
	case inspection.Pasted:
		return words.Count(inspection.Processes, "process")
	}
	return name + " and " + words.Count(inspection.Processes-1, "descendant")
}

// answer first says if the text shows only a part of the process, so that nobody takes that for the whole.
func answer(inspection *inspected.Inspection) string {
	switch {
	case inspection.ResidentBytes == nil:
		return largeAlone(inspection)
	case inspection.Part == nil:
		return shares(inspection, subject(inspection))
	case inspection.Part.Mappings == 1:
		return fmt.Sprintf("The text seems to show one mapping of %s; the rest is not shown. %s",
			subject(inspection), shares(inspection, "that mapping"))
	}
	return fmt.Sprintf("The text may show only a part of %s: %d mappings. %s",
		subject(inspection), inspection.Part.Mappings, shares(inspection, "those"))
}

// largeAlone is for a text that has only the lines about large pages.
func largeAlone(inspection *inspected.Inspection) string {
	var parts []string
	for _, pages := range largeSizes(inspection) {
		parts = append(parts, fmt.Sprintf("%s on %s", inspection.Large[pages].Rounded(), pages))
	}
	if len(parts) == 0 {
		parts = []string{"nothing on large pages"}
	}
	return fmt.Sprintf("The lines of %s show %s. They do not show how much is resident.",
		subject(inspection), words.List(parts, "and"))
}

// largeSizes lists the large pages in use, the largest first.
func largeSizes(inspection *inspected.Inspection) (sizes []results.Pages) {
	for pages := range inspection.Large {
		sizes = append(sizes, pages)
	}
	sort.Slice(sizes, func(i, j int) bool {
		return sizes[i].Size() > sizes[j].Size() || sizes[i].Size() == sizes[j].Size() && sizes[i] < sizes[j]
	})
	return sizes
}

// shares gives the share of resident memory on each page size.
func shares(inspection *inspected.Inspection, whose string) string {
	resident := *inspection.ResidentBytes
	memory := fmt.Sprintf("the %s resident in %s", resident.Rounded(), whose)
	sizes := largeSizes(inspection)
	var parts []string
	for _, pages := range sizes {
		bytes := inspection.Large[pages]
		parts = append(parts, fmt.Sprintf("%s on %s (%s)", share(bytes, resident), pages, bytes.Rounded()))
	}
	base := "base pages"
	if inspection.BasePageBytes != 0 {
		base = inspection.BasePageBytes.String()
	}
	switch {
	case inspection.LargeBytes == nil && len(parts) == 0:
		return fmt.Sprintf("The text does not show how much of %s is on large pages.", memory)
	case inspection.LargeBytes == nil:
		return fmt.Sprintf("Of %s: %s. The text does not show the rest's pages.", memory, strings.Join(parts, ", "))
	case *inspection.LargeBytes == 0:
		return fmt.Sprintf("No large pages: all of %s is on %s.", memory, base)
	}
	large := *inspection.LargeBytes
	rest := ""
	if large < resident {
		rest = fmt.Sprintf(" The other %s is on %s.", (resident - large).Rounded(), base)
	}
	if len(sizes) == 1 {
		return fmt.Sprintf("Large pages (%s) hold %s of %s.%s", sizes[0], share(large, resident), memory, rest)
	}
	return fmt.Sprintf("Large pages hold %s of %s: %s.%s", share(large, resident), memory, strings.Join(parts, ", "), rest)
}

func notes(inspection *inspected.Inspection) doc.Notes {
	notes := lockingNotes(inspection)
	if inspection.ResidentBytes != nil && inspection.HeldBytes > *inspection.ResidentBytes/50 {
		text := fmt.Sprintf("Partly unmapped THP holds another %s, which is not counted as resident. "+
			"The kernel frees it only when memory is short.", inspection.HeldBytes.Rounded())
		notes = append(notes, doc.Note{Label: "Hidden", Text: text})
	}
	if text := cost(inspection); text != "" {
		notes = append(notes, doc.Note{Label: "Cost", Text: text})
	}
	if len(inspection.Limits) > 0 {
		notes = append(notes, doc.Note{Label: "Not seen", Text: strings.Join(inspection.Limits, " ")})
	}
	if len(inspection.Unused) > 0 {
		notes = append(notes, doc.Note{Label: "Not used", Text: unusedLines(inspection.Unused)})
	}
	isMostlyLocked := inspection.Locking != nil && len(inspection.Mappings) > 0 &&
		*inspection.LockedBytes > *inspection.ResidentBytes/2
	if len(inspection.Mappings) > 0 && !isMostlyLocked {
		notes = append(notes, doc.Note{Label: "Speed", Text: howToMeasure(inspection)})
	}
	return notes
}

// unusedLines reads as in "3 lines of mail.txt (1, 2, 9)".
func unusedLines(texts []inspected.UnusedLines) string {
	var parts []string
	for _, unused := range texts {
		var numbers []string
		for _, number := range unused.First {
			numbers = append(numbers, fmt.Sprint(number))
		}
		if unused.Count > len(unused.First) {
			numbers = append(numbers, "…")
		}
		parts = append(parts, fmt.Sprintf("%s of %s (%s)", words.Count(unused.Count, "line"), unused.Name,
			strings.Join(numbers, ", ")))
	}
	return strings.Join(parts, "; ") + "."
}

// howToMeasure names try if most of a live process's memory is of the kind that it can move.
func howToMeasure(inspection *inspected.Inspection) string {
	const leastBytes = 64 * results.MiB // Less than that hardly gains.
	var movable results.Size
	for _, mapping := range inspection.Mappings {
		isPrivate := mapping.Kind == results.AnonymousMapping || mapping.Kind == results.HeapMapping ||
			mapping.Kind == results.StaticMapping
		if isPrivate && mapping.IsDense() && mapping.Cause != nil && yieldsToCollapse[*mapping.Cause] {
			movable += mapping.ResidentBytes
		}
	}
	if movable >= leastBytes && movable > *inspection.ResidentBytes/2 {
		return fmt.Sprintf("It is a good candidate: sudo pagebench try %d -- LOAD measures the gain, with no restart.",
			inspection.PID)
	}
	return "A dense mapping is a good candidate, but only pagebench exec -- COMMAND shows a gain."
}

var yieldsToCollapse = map[results.MappingCause]bool{results.NotAdvised: true, results.HostOff: true, results.NotYet: true}

// cost says what large pages would add in memory, and save in page tables.
func cost(inspection *inspected.Inspection) string {
	if inspection.ExtraBytes == nil || inspection.PageTableBytes == nil {
		return ""
	}
	memory := "no memory"
	if *inspection.ExtraBytes > 0 {
		memory = inspection.ExtraBytes.Rounded()
	}
	saved := *inspection.SavedTableBytes
	if saved == 0 {
		return fmt.Sprintf("THP everywhere would add %s. On private memory it saves no page tables.", memory)
	}
	return fmt.Sprintf("THP everywhere would add %s, and save %s of the %s of page tables.",
		memory, saved.Rounded(), inspection.PageTableBytes.Rounded())
}

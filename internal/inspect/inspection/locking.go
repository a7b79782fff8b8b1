package inspection

import (
	"fmt"

	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/internal/inspect/inspected"
)

// lockedAnswer says how much is locked, in a sentence after a space. It is empty if nothing is.
func lockedAnswer(inspection *inspected.Inspection) string {
	if inspection.LockedBytes == nil || *inspection.LockedBytes == 0 || inspection.ResidentBytes == nil {
		return ""
	}
	locked := *inspection.LockedBytes
	if locked >= *inspection.ResidentBytes {
		return " All of it is locked."
	}
	return fmt.Sprintf(" %s of it is locked, and %s is not.", locked.Rounded(), (*inspection.ResidentBytes - locked).Rounded())
}

// hazardNotes each take the amount of memory.
var hazardNotes = map[inspected.HazardKind]doc.Note{
	inspected.ForkedHazard: {Label: "Will fault", Text: "%s is shared with a child since a fork. The next write to each page " +
		"faults, even once the child has gone. Use posix_spawn, or fork before locking."},
	inspected.UnlockedHazard: {Label: "Can fault", Text: "%s of writable mappings is not locked. " +
		"mlockall(MCL_CURRENT | MCL_FUTURE) locks it all, and makes it resident."},
	inspected.UntouchedHazard: {Label: "Can fault",
		Text: "%s is to be locked, but has not been touched, as with MCL_ONFAULT or a " +
			"hugetlb pool. Touch what is needed beforehand."},
	inspected.WritebackHazard: {Label: "Can fault",
		Text: "%s is a shared mapping of a file, whose pages fault again after each writeback. Keep the file on a tmpfs."},
	inspected.CompactionHazard: {Label: "Can stall",
		Text: "compaction may move the %s, because vm.compact_unevictable_allowed is 1. " +
			"This stops that for the whole host until a reboot (/etc/sysctl.d makes it last), and leaves fewer large pages:",
		Command: "sudo sysctl vm.compact_unevictable_allowed=0"},
	inspected.BalancingHazard: {Label: "Can fault",
		Text: "kernel.numa_balancing is on, and unmaps the %s to sample it, unless that " +
			"is bound to a node. Start the process under numactl --membind."},
	inspected.CollapseHazard: {Label: "Can stall", Text: "khugepaged may copy %s into large pages. " +
		"Get those before locking, or give the memory MADV_NOHUGEPAGE."},
}

// lockingNotes give the limit, and what can still make a process that locks fault or stall.
func lockingNotes(inspection *inspected.Inspection) (notes doc.Notes) {
	locking := inspection.Locking
	if locking == nil {
		return nil
	}
	notes = append(notes, doc.Note{Label: "Lock limit", Text: limitText(*locking)})
	for _, hazard := range locking.Hazards {
		note := hazardNotes[hazard.Kind]
		note.Text = fmt.Sprintf(note.Text, hazard.Bytes.Rounded())
		notes = append(notes, note)
	}
	if len(locking.Hazards) == 0 && inspection.Mappings != nil && locking.LimitIsKnown {
		notes = append(notes, doc.Note{Label: "Faults",
			Text: "No cause of one was seen. A past fork leaves no trace; --watch counts them."})
	}
	return notes
}

func limitText(locking inspected.Locking) string {
	text := "It is not shown here."
	switch {
	case locking.LimitIsKnown && locking.LimitBytes == nil:
		text = "There is none."
	case locking.LimitIsKnown && locking.LimitIsLifted:
		text = fmt.Sprintf("It is %s, and CAP_IPC_LOCK lifts it.", locking.LimitBytes.Rounded())
	case locking.LimitIsKnown:
		text = fmt.Sprintf("It is %s.", locking.LimitBytes.Rounded())
	}
	if locking.CountedBytes != nil {
		text += fmt.Sprintf(" %s counts as locked, resident or not.", locking.CountedBytes.Rounded())
	}
	return text
}

package overview

import (
	"fmt"
	"strings"

	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/internal/hugetlb"
	"github.com/pagebench/pagebench/internal/inspect/inspected"
	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/results"
)

// mostHolders is how many rows a pool gets, beside its orphans. JSON has them all.
const mostHolders = 12

// orphanAnswer is a sentence, or empty if there is no orphan.
func orphanAnswer(use inspected.PoolUse) string {
	var bytes results.Size
	for _, holder := range use.Holders {
		if holder.Orphan {
			bytes += results.Size(holder.PoolPages) * holder.Pages.Size()
		}
	}
	if bytes == 0 {
		return ""
	}
	return fmt.Sprintf(" Orphans, which no process uses, hold %s of its pools.", bytes.Rounded())
}

// holderBlocks has a table for each pool that has given out pages, and then notes on them.
func holderBlocks(host results.Host, use inspected.PoolUse) (blocks []doc.Block) {
	for _, pool := range host.Pools {
		var own []results.Holder
		for _, holder := range use.Holders {
			if holder.Pages.Size() == pool.PageBytes {
				own = append(own, holder)
			}
		}
		if len(own) == 0 {
			continue
		}
		table := holderTable(own, len(host.Nodes) > 1)
		table.Caption = fmt.Sprintf("The pool of %s has %s, with %d in use and %d reserved:",
			pool.PageBytes, words.Count(int(pool.Total), "page"), hugetlb.Taken(pool)-pool.Reserved, pool.Reserved)
		blocks = append(blocks, table)
	}
	blocks = append(blocks, unseenNote(host, use), closedNote(use))
	for _, holder := range use.Holders {
		if holder.Orphan {
			blocks = append(blocks, orphanNote(holder))
		}
	}
	return blocks
}

func holderTable(all []results.Holder, hasNodes bool) doc.Table {
	row := func(pages, reserved, nodes, holder string) []string {
		if hasNodes {
			return []string{pages, reserved, nodes, holder}
		}
		return []string{pages, reserved, holder}
	}
	table := doc.Table{Columns: row("pages", "reserved", "by node", "holder")}
	var rest int
	var restPages uint64
	for i, holder := range all {
		if i >= mostHolders && !holder.Orphan && holder.Kind != results.UnknownHolder {
			rest++
			restPages += holder.PoolPages
			continue
		}
		reserved := "?"
		if holder.ReservedPages != nil {
			reserved = fmt.Sprint(*holder.ReservedPages)
		}
		table.Rows = append(table.Rows, row(fmt.Sprint(holder.PoolPages), reserved, nodesCell(holder), describe(holder)))
	}
	if rest > 0 {
		others := words.Count(rest, "other") + "; --format json lists them"
		table.Rows = append(table.Rows, row(fmt.Sprint(restPages), "", "", others))
	}
	return table
}

// nodesCell reads as in "0:12 1:4". A question mark stands for pages in use whose node was not seen.
func nodesCell(holder results.Holder) string {
	var parts []string
	var placed uint64
	for _, node := range holder.Nodes {
		parts = append(parts, fmt.Sprintf("%d:%d", node.Node, node.Pages))
		placed += node.Pages
	}
	if holder.ReservedPages == nil && placed < holder.PoolPages {
		parts = append(parts, "?")
	} else if holder.ReservedPages != nil && placed < holder.PoolPages-*holder.ReservedPages {
		parts = append(parts, fmt.Sprintf("?:%d", holder.PoolPages-*holder.ReservedPages-placed))
	}
	if len(parts) == 0 {
		return "-"
	}
	return strings.Join(parts, " ")
}

// processes reads as in "postgres (412) and 7 more".
func processes(all []results.ProcessName) string {
	var names []string
	for _, process := range all {
		names = append(names, fmt.Sprintf("%s (%d)", process.Name, process.PID))
	}
	return words.Some(names, 1)
}

func describe(holder results.Holder) string {
	what := subjectOf(holder)
	switch {
	case holder.Kind != results.FileHolder && holder.Kind != results.SegmentHolder:
		return what
	case holder.Orphan:
		return "ORPHAN: " + what
	case len(holder.Processes) > 0:
		return what + ", used by " + processes(holder.Processes)
	}
	return what + ", whose users could not be seen"
}

func subjectOf(holder results.Holder) string {
	switch holder.Kind {
	case results.ProcessHolder:
		return "process " + processes(holder.Processes)
	case results.SegmentHolder:
		return "the System V segment with " + holder.Name
	case results.FileHolder:
		if holder.Files > 1 {
			return fmt.Sprintf("the %d files %s", holder.Files, holder.Name)
		}
		return "the file " + holder.Name
	case results.MountHolder:
		return "the rest of the min_size of the mount " + holder.Name
	}
	return "not explained"
}

// unseenNote says why a row is not explained, or why a file's users are not known.
func unseenNote(host results.Host, use inspected.PoolUse) doc.Notes {
	isIncomplete := false
	for _, holder := range use.Holders {
		isUnusedFile := holder.Kind == results.FileHolder && !holder.Orphan && len(holder.Processes) == 0
		isIncomplete = isIncomplete || isUnusedFile || holder.Kind == results.UnknownHolder
	}
	if !isIncomplete {
		return nil
	}
	reason := "They may be held by a mount or a segment in another namespace, by a device that has pinned them, " +
		"or by a reservation that its program has left behind."
	if !host.Root {
		reason = "Only root sees every process, file and segment: sudo pagebench host."
	} else if !use.SeesAllProcesses {
		reason = "Not every process can be read from here, as in a container. Run it on the host itself."
	}
	if len(use.Unread) > 0 {
		reason += " Some pages belong to " + processes(use.Unread) + ", whose mappings could not be read."
	}
	return doc.Notes{{Label: "Not seen", Text: reason}}
}

// closedNote qualifies the claim that no process has an orphan file open.
func closedNote(use inspected.PoolUse) doc.Notes {
	for _, holder := range use.Holders {
		if holder.Orphan && holder.Kind == results.FileHolder && len(use.Closed) > 0 {
			reason := "Even root may not list the open files of " + processes(use.Closed) + ". No pool page is mapped there."
			return doc.Notes{{Label: "Not seen", Text: reason}}
		}
	}
	return nil
}

func orphanNote(holder results.Holder) doc.Notes {
	freed := fmt.Sprintf("It frees %s of %s", words.Count(int(holder.FreedPages), "page"), holder.Pages.Size())
	if kept := holder.PoolPages - holder.FreedPages; kept > 0 {
		freed += fmt.Sprintf("; the mount's min_size keeps the other %d", kept)
	}
	warning := fmt.Sprintf("no process uses %s, though a program may mean to come back. "+
		"This command destroys the data for good. %s:", subjectOf(holder), freed)
	return doc.Notes{{Label: "Orphan", Text: warning, Command: holder.Command}}
}

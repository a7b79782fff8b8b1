package listing

import (
	"fmt"
	"strings"

	"github.com/pagebench/pagebench/internal/hugetlb"
	"github.com/pagebench/pagebench/internal/inspect/inspected"
	"github.com/pagebench/pagebench/internal/text"
	"github.com/pagebench/pagebench/results"
)

// mostHolders is how many rows a pool gets, beside its orphans. JSON has them all.
const mostHolders = 12

func count(number uint64, noun string) string {
	if number == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", number, noun)
}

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

// holders writes a table for each pool that has given out pages.
func (p *page) holders(host results.Host, use inspected.PoolUse) {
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
		p.line("")
		p.wrapped("", fmt.Sprintf("The pool of %s has %s, with %d in use and %d reserved:",
			pool.PageBytes, count(pool.Total, "page"), hugetlb.Taken(pool)-pool.Reserved, pool.Reserved))
		p.holderTable(own, len(host.Nodes) > 1)
	}
	p.unseen(host, use)
	p.closed(use)
	for _, holder := range use.Holders {
		if holder.Orphan {
			p.orphan(holder)
		}
	}
}

func (p *page) holderTable(holders []results.Holder, hasNodes bool) {
	rows := [][]string{{"pages", "reserved", "by node", "holder"}}
	var rest, restPages uint64
	for i, holder := range holders {
		if i >= mostHolders && !holder.Orphan && holder.Kind != results.UnknownHolder {
			rest++
			restPages += holder.PoolPages
			continue
		}
		reserved := "?"
		if holder.ReservedPages != nil {
			reserved = fmt.Sprint(*holder.ReservedPages)
		}
		rows = append(rows, []string{fmt.Sprint(holder.PoolPages), reserved, nodesCell(holder), describe(holder)})
	}
	if rest > 0 {
		rows = append(rows, []string{fmt.Sprint(restPages), "", "", count(rest, "other") + "; --format json lists them"})
	}
	nodeWidth := 0
	for _, row := range rows {
		if len(row[2]) > nodeWidth {
			nodeWidth = len(row[2])
		}
	}
	for _, row := range rows {
		label := fmt.Sprintf("%8s  %8s  ", row[0], row[1])
		if hasNodes {
			label += fmt.Sprintf("%-*s  ", nodeWidth, row[2])
		}
		p.wrapped(label, row[3])
	}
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

// processes reads as in "postgres (412) and 7 others".
func processes(all []results.ProcessName) string {
	first := fmt.Sprintf("%s (%d)", all[0].Name, all[0].PID)
	if len(all) == 1 {
		return first
	}
	return first + " and " + count(uint64(len(all)-1), "other")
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
			return fmt.Sprintf("the %d files %s", holder.Files, text.Printable(holder.Name))
		}
		return "the file " + text.Printable(holder.Name)
	case results.MountHolder:
		return "the rest of the min_size of the mount " + text.Printable(holder.Name)
	}
	return "not explained"
}

// unseen says why a row is not explained, or why a file's users are not known.
func (p *page) unseen(host results.Host, use inspected.PoolUse) {
	isIncomplete := false
	for _, holder := range use.Holders {
		isUnusedFile := holder.Kind == results.FileHolder && !holder.Orphan && len(holder.Processes) == 0
		isIncomplete = isIncomplete || isUnusedFile || holder.Kind == results.UnknownHolder
	}
	if !isIncomplete {
		return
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
	p.line("")
	p.wrapped("Not seen: ", reason)
}

// closed qualifies the claim that no process has an orphan file open.
func (p *page) closed(use inspected.PoolUse) {
	for _, holder := range use.Holders {
		if holder.Orphan && holder.Kind == results.FileHolder && len(use.Closed) > 0 {
			p.line("")
			p.wrapped("Not seen: ", fmt.Sprintf("Even root may not list the open files of %s. No pool page is mapped there.",
				processes(use.Closed)))
			return
		}
	}
}

func (p *page) orphan(holder results.Holder) {
	freed := fmt.Sprintf("It frees %s of %s", count(holder.FreedPages, "page"), holder.Pages.Size())
	if kept := holder.PoolPages - holder.FreedPages; kept > 0 {
		freed += fmt.Sprintf("; the mount's min_size keeps the other %d", kept)
	}
	p.line("")
	p.wrapped("Orphan: ", fmt.Sprintf("no process uses %s, though a program may mean to come back. "+
		"This command destroys the data for good. %s:", subjectOf(holder), freed))
	p.line("    %s", holder.Command)
}

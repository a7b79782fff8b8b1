package inspection

import (
	"fmt"

	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/internal/inspect/inspected"
	"github.com/pagebench/pagebench/internal/remedy"
	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/results"
)

// hostBlocks explains what a text shows of the whole host. If that is all there is, it leads, and has a table.
func hostBlocks(inspection *inspected.Inspection) []doc.Block {
	host := inspection.Host
	switches := settings(inspection.Settings)
	answer := switches.answer()
	var shortfall doc.List
	if host != nil {
		answer = remedy.Sentences(poolAnswer(host), shortfallAnswer(host), nodeAnswer(host.Nodes), thpAnswer(host), answer)
		shortfall = shortfallAdvice(host)
	}
	switch {
	case inspection.Processes > 0 && answer == "":
		return nil
	case inspection.Processes > 0:
		return []doc.Block{doc.Paragraph("The host: " + answer), shortfall}
	case host == nil && answer == "":
		return []doc.Block{doc.Lead("The text shows only settings of THP, and not the main one, enabled."), switches.notes()}
	case host == nil:
		return []doc.Block{doc.Lead(answer), switches.notes()}
	}
	return []doc.Block{doc.Lead(answer), hostTable(host), append(shortfall, poolRemarks(host)...), switches.notes()}
}

// pages writes a count of the pool's pages, with their memory if their size is known.
func pages(pool *inspected.PastedPool, count uint64) string {
	text := words.Count(int(count), "page")
	if pool.PageBytes != nil && count > 0 {
		text += fmt.Sprintf(" (%s)", (results.Size(count) * *pool.PageBytes).Rounded())
	}
	return text
}

func poolName(pool *inspected.PastedPool) string {
	if pool.PageBytes == nil {
		return "hugetlb pool"
	}
	return fmt.Sprintf("hugetlb pool of %s pages", *pool.PageBytes)
}

func poolAnswer(host *inspected.HostMemory) string {
	var sentences []string
	if host.Pool != nil && host.OfNodes {
		sentences = append(sentences, "On the nodes that are shown, the "+poolState(host.Pool)+".")
	} else if host.Pool != nil {
		sentences = append(sentences, "The "+poolState(host.Pool)+".")
	}
	for i := range host.OtherPools {
		if other := &host.OtherPools[i]; other.Total > 0 || host.Pool == nil {
			sentences = append(sentences, "The "+poolState(other)+".", nodeAnswer(other.Nodes))
		}
	}
	if hasUnseenPools(host) {
		sentences = append(sentences, fmt.Sprintf("Pools of other sizes hold %s.", host.OtherPoolBytes.Rounded()))
	}
	if len(sentences) == 0 && len(host.Nodes) == 0 {
		return "The text does not show the hugetlb pool."
	}
	return remedy.Sentences(sentences...)
}

// hasUnseenPools reports whether there are pools of other sizes whose own files the text lacks.
func hasUnseenPools(host *inspected.HostMemory) bool {
	var seen results.Size
	for _, other := range host.OtherPools {
		seen += results.Size(other.Total) * *other.PageBytes
	}
	return host.OtherPoolBytes != nil && *host.OtherPoolBytes > seen
}

// poolState is a clause without its article, as in "hugetlb pool is empty".
func poolState(pool *inspected.PastedPool) string {
	has := poolName(pool) + " has " + pages(pool, pool.Total)
	switch {
	case pool.Total == 0:
		return poolName(pool) + " is empty"
	case pool.Used != nil && *pool.Used == pool.Total:
		return has + ", all used"
	case pool.Available != nil:
		return fmt.Sprintf("%s: %d used, %d reserved and %d really available", has, *pool.Used, *pool.Reserved, *pool.Available)
	case pool.Used != nil:
		return fmt.Sprintf("%s, with %d used; the text does not show how many are reserved", has, *pool.Used)
	}
	return has
}

// partOf writes "2 GiB of 8 GiB (25%)", or as much of that as is known.
func partOf(part results.Size, whole *results.Size) string {
	if whole == nil || *whole < part {
		return part.Rounded()
	}
	return fmt.Sprintf("%s of %s (%s)", part.Rounded(), whole.Rounded(), share(part, *whole))
}

func thpAnswer(host *inspected.HostMemory) string {
	switch {
	case host.AnonymousTHPBytes == nil:
		return "It does not show how much is on THP."
	case *host.AnonymousTHPBytes == 0:
		return "No private memory is on THP."
	}
	return fmt.Sprintf("Of private memory, %s is on THP.", partOf(*host.AnonymousTHPBytes, host.AnonymousBytes))
}

func hostTable(host *inspected.HostMemory) doc.Table {
	table := doc.Table{Columns: []string{"memory", "amount", "from"}}
	addPages := func(name string, count *uint64, source string) {
		if count != nil && host.Pool.Total > 0 {
			table.Rows = append(table.Rows, []string{name, pages(host.Pool, *count), source})
		}
	}
	addBytes := func(name string, part, whole *results.Size, source string) {
		if part != nil {
			table.Rows = append(table.Rows, []string{name, partOf(*part, whole), source})
		}
	}
	if pool := host.Pool; pool != nil {
		addPages("pool: used", pool.Used, "HugePages_Total less HugePages_Free")
		addPages("pool: reserved", pool.Reserved, "HugePages_Rsvd")
		addPages("pool: really available", pool.Available, "HugePages_Free less HugePages_Rsvd")
	}
	if len(host.OtherPools) == 0 {
		addBytes("pools of other sizes", host.OtherPoolBytes, nil, "Hugetlb less the default pool")
	}
	addBytes("private, on THP", host.AnonymousTHPBytes, host.AnonymousBytes, "AnonHugePages")
	addBytes("shared, on THP", host.SharedTHPBytes, host.SharedBytes, "ShmemHugePages")
	addBytes("file cache, on THP", host.FileTHPBytes, nil, "FileHugePages")
	addBytes("page tables", host.PageTableBytes, host.MemoryBytes, "PageTables")
	return table
}

// poolRemarks explains what people most often misread.
func poolRemarks(host *inspected.HostMemory) doc.List {
	pool := host.Pool
	if pool == nil {
		return nil
	}
	var remarks []string
	if pool.Reserved != nil && *pool.Reserved > 0 {
		remarks = append(remarks, "Reserved pages are promised to a program that has not touched them yet. "+
			"They count as free, but no other program can have them.")
	}
	if pool.Available != nil && *pool.Available == pool.Total && pool.Total > 0 {
		remarks = append(remarks, "Nothing uses this pool. Its memory cannot serve ordinary pages or THP, so it is wasted "+
			"until a program asks for it.")
	}
	if pool.Used != nil && *pool.Used == pool.Total && pool.Total > 0 {
		remarks = append(remarks, "No page is free, because programs or their leftovers have them all. "+
			"On that host, sudo pagebench host names them.")
	}
	if len(host.Nodes) > 1 && pool.Total > 0 {
		remarks = append(remarks, "A program that is bound to a node can have only that node's pages.")
	}
	if pool.Surplus != nil && *pool.Surplus > 0 {
		remarks = append(remarks, fmt.Sprintf("The total includes a surplus of %s, beyond the pool's set size. "+
			"The kernel takes those back when they are freed.", pages(pool, *pool.Surplus)))
	}
	switch {
	case host.OtherPoolBytes == nil && len(host.OtherPools) == 0:
		remarks = append(remarks, "Without the line Hugetlb of /proc/meminfo (Linux 4.16 and later), "+
			"pools of other sizes cannot be seen.")
	case hasUnseenPools(host):
		return append(doc.Items(remarks...), doc.Item{
			Text:    "The HugePages lines cover only the default size. To see the others, run this on that host:",
			Command: "grep . /sys/kernel/mm/hugepages/*/*_hugepages",
		})
	}
	return doc.Items(remarks...)
}

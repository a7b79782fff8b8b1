package inspection

import (
	"fmt"
	"strings"

	"github.com/pagebench/pagebench/report/internal/doc"
	"github.com/pagebench/pagebench/report/internal/words"
	"github.com/pagebench/pagebench/results"
)

// hostBlocks explains a meminfo. If it is all that there is, it leads, and has a table.
func hostBlocks(host *results.HostMemory, alone bool) []doc.Block {
	answer := strings.TrimSpace(poolAnswer(host) + " " + thpAnswer(host))
	if !alone {
		return []doc.Block{doc.Paragraph("The host: " + answer)}
	}
	return []doc.Block{doc.Lead(answer), hostTable(host), poolRemarks(host)}
}

// pages writes a count of the pool's pages, with their memory if their size is known.
func pages(pool *results.PastedPool, count uint64) string {
	text := words.Count(int(count), "page")
	if pool.PageBytes != nil && count > 0 {
		text += fmt.Sprintf(" (%s)", (results.Size(count) * *pool.PageBytes).Rounded())
	}
	return text
}

func poolName(pool *results.PastedPool) string {
	if pool.PageBytes == nil {
		return "hugetlb pool"
	}
	return fmt.Sprintf("hugetlb pool of %s pages", *pool.PageBytes)
}

func poolAnswer(host *results.HostMemory) string {
	pool := host.Pool
	if pool == nil {
		return "The text shows no hugetlb pool."
	}
	text := fmt.Sprintf("The %s has %s", poolName(pool), pages(pool, pool.Total))
	switch {
	case pool.Total == 0:
		text = fmt.Sprintf("The %s is empty", poolName(pool))
	case pool.Available != nil:
		text += fmt.Sprintf(": %d used, %d reserved and %d really available", *pool.Used, *pool.Reserved, *pool.Available)
	case pool.Used != nil:
		text += fmt.Sprintf(", with %d used; the text does not show how many are reserved", *pool.Used)
	}
	if host.OtherPoolBytes != nil && *host.OtherPoolBytes > 0 {
		return fmt.Sprintf("%s. Pools of other sizes hold %s.", text, host.OtherPoolBytes.Rounded())
	}
	return text + "."
}

// partOf writes "2 GiB of 8 GiB (25%)", or as much of that as is known.
func partOf(part results.Size, whole *results.Size) string {
	if whole == nil || *whole < part {
		return part.Rounded()
	}
	return fmt.Sprintf("%s of %s (%s)", part.Rounded(), whole.Rounded(), share(part, *whole))
}

func thpAnswer(host *results.HostMemory) string {
	switch {
	case host.AnonymousTHPBytes == nil:
		return "It does not show THP."
	case *host.AnonymousTHPBytes == 0:
		return "No private memory is on THP."
	}
	return fmt.Sprintf("Of private memory, %s is on THP.", partOf(*host.AnonymousTHPBytes, host.AnonymousBytes))
}

func hostTable(host *results.HostMemory) doc.Table {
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
	addBytes("pools of other sizes", host.OtherPoolBytes, nil, "Hugetlb less the default pool")
	addBytes("private, on THP", host.AnonymousTHPBytes, host.AnonymousBytes, "AnonHugePages")
	addBytes("shared, on THP", host.SharedTHPBytes, host.SharedBytes, "ShmemHugePages")
	addBytes("file cache, on THP", host.FileTHPBytes, nil, "FileHugePages")
	addBytes("page tables", host.PageTableBytes, host.MemoryBytes, "PageTables")
	return table
}

// poolRemarks explains what people most often misread.
func poolRemarks(host *results.HostMemory) doc.List {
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
	if pool.Surplus != nil && *pool.Surplus > 0 {
		remarks = append(remarks, fmt.Sprintf("The total includes a surplus of %s, beyond the pool's set size. "+
			"The kernel takes those back when they are freed.", pages(pool, *pool.Surplus)))
	}
	switch {
	case host.OtherPoolBytes == nil:
		remarks = append(remarks, "Without the line Hugetlb of /proc/meminfo (Linux 4.16 and later), "+
			"pools of other sizes cannot be seen.")
	case *host.OtherPoolBytes > 0:
		return append(doc.Items(remarks...), doc.Item{
			Text:    "The HugePages lines cover only the default size. To see the others, run this on that host:",
			Command: "grep . /sys/kernel/mm/hugepages/*/*_hugepages",
		})
	}
	return doc.Items(remarks...)
}

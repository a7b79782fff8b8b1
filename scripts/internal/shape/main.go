//go:build linux

// Shape maps, touches and locks 700M shared and twice 51M private on the pages that it is given, and
// prints what the kernel says that took. It sets pools and switches, so it runs only in a guest.
package main

import (
	"fmt"
	"log"
	"os"
	"strings"
	"syscall"

	"github.com/pagebench/pagebench/advise"
	"github.com/pagebench/pagebench/internal/sys"
	"github.com/pagebench/pagebench/results"
	"github.com/pagebench/pagebench/scripts/internal/setting"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func setUp(pages results.Pages, poolPages results.Size) {
	if pages.Mechanism() == results.Hugetlb {
		check(setting.Write("/proc/sys/vm/nr_hugepages", fmt.Sprint(uint64(poolPages))))
	} else if pages.Mechanism() == results.THP {
		check(os.WriteFile("/sys/kernel/mm/transparent_hugepage/shmem_enabled", []byte("advise"), 0))
	}
}

func main() {
	if name, _ := os.Hostname(); !strings.HasPrefix(name, "guest-") || len(os.Args) != 2 {
		log.Fatal("usage, in a guest only: shape PAGES")
	}
	pages := results.Pages(os.Args[1])
	setUp(pages, 900*results.MiB/pages.Size())
	before, err := sys.ReadProcessUsage(0)
	check(err)
	mappings := []struct{ mebibytes, flags int }{{700, syscall.MAP_SHARED}, {51, syscall.MAP_PRIVATE}, {51, syscall.MAP_PRIVATE}}
	for _, mapping := range mappings {
		if pages.Mechanism() == results.Hugetlb {
			mapping.flags |= syscall.MAP_HUGETLB
		}
		const readWrite = syscall.PROT_READ | syscall.PROT_WRITE
		memory, err := syscall.Mmap(-1, 0, mapping.mebibytes<<20, readWrite, syscall.MAP_ANON|mapping.flags)
		check(err)
		if pages.Mechanism() == results.THP {
			const hugePage = 14
			check(syscall.Madvise(memory, hugePage))
		}
		check(advise.Lock(memory, advise.All)) // It touches every page, too.
	}
	after, err := sys.ReadProcessUsage(0)
	check(err)
	fmt.Printf(`{"pages": %q, "page_table_bytes": %d, "pool_pages": %d, "memlock_bytes": %d}`+"\n", pages,
		uint64(after.PageTableBytes-before.PageTableBytes),
		uint64(after.HugetlbBytes/pages.Size()),
		uint64(after.LockedBytes+after.HugetlbBytes))
	setUp(pages, 0)
}

package overview

import (
	"strings"
	"testing"

	"github.com/pagebench/pagebench/internal/boot"
	"github.com/pagebench/pagebench/results"
)

func TestAnOrphanIsInTheAnswerAndTheTableAndHasItsCommand(t *testing.T) {
	const page = 2 * results.MiB
	none := uint64(0)
	var host Overview
	host.PageSizes = []results.PageSize{{Pages: "4K", Usable: true}, {Pages: "hugetlb:2M", Usable: true}}
	host.Pools = []results.Pool{{PageBytes: page, Total: 256, Free: 59, Available: 59}}
	host.Holders = []results.Holder{
		{Pages: "hugetlb:2M", Kind: results.FileHolder, Name: "/mnt/huge/\x1bmap_*", Files: 177, PoolPages: 177,
			ReservedPages: &none, Orphan: true, FreedPages: 177, Command: "sudo rm /mnt/huge/map_*"},
		{Pages: "hugetlb:2M", Kind: results.ProcessHolder, PoolPages: 20, Processes: []results.ProcessName{{Name: "db", PID: 7}}},
	}
	var screen strings.Builder
	if err := host.Document().WriteText(&screen); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{
		"Orphans, which no process uses, hold\n354 MiB of its pools.",
		"The pool of 2M has 256 pages, with 197 in use and 0 reserved:\n" +
			"pages  reserved  holder\n" +
			"177    0         ORPHAN: the 177 files /mnt/huge/\ufffdmap_*\n" +
			"20     ?         process db (7)\n",
		"\n    sudo rm /mnt/huge/map_*\n",
	} {
		if !strings.Contains(screen.String(), want) {
			t.Errorf("%q is missing from:\n%s", want, screen.String())
		}
	}
}

func TestAGrubFileThatWasNotReadIsNamed(t *testing.T) {
	var rows facts
	rows.nextBoot(results.Host{OS: "linux"}, boot.NextBoot{GrubUnread: "no parser"})
	if last := rows[len(rows)-1]; last[1] != "/etc/default/grub was not read: no parser" {
		t.Errorf("the rows are %q", rows)
	}
}

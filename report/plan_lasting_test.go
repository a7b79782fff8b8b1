package report_test

import (
	"strings"
	"testing"

	"github.com/pagebench/pagebench/report"
	"github.com/pagebench/pagebench/results"
)

const thpDir = "/sys/kernel/mm/transparent_hugepage/"

func withTHP(demand report.Demand, pages results.Pages, top string) report.Demand {
	demand.Pages = pages
	demand.Host.Kernel = "6.12.9"
	demand.Host.THPBytes = hugePage
	demand.Host.Settings = map[string]string{
		"transparent_hugepage/enabled":                  top,
		"transparent_hugepage/shmem_enabled":            "never",
		"transparent_hugepage/hugepages-64kB/enabled":   "never",
		"transparent_hugepage/hugepages-2048kB/enabled": "inherit",
	}
	return demand
}

func warningsOf(t *testing.T, demand report.Demand, kind string) string {
	t.Helper()
	plan, err := report.NewPlan(demand)
	if err != nil {
		t.Fatal(err)
	}
	warnings, err := plan.Emit(new(strings.Builder), kind)
	if err != nil {
		t.Fatal(err)
	}
	return strings.Join(warnings, " ")
}

func TestAPlanNamesOrphansAndStillLeavesRoomForThem(t *testing.T) {
	demand := shape(354*mib, 0, 200)
	demand.Pages = "hugetlb:2M"
	demand.Host.Pools[0] = poolOf(256, 180)
	demand.Holders = []results.Holder{
		{Pages: "hugetlb:2M", Name: "/huge/map_*", PoolPages: 177, FreedPages: 177, Orphan: true},
		{Pages: "hugetlb:2M", Name: "alive", PoolPages: 3},
	}
	wantAnswer(t, demand, "other programs use or have reserved 3, and orphans hold 177. It needs 357",
		"no process uses them: /huge/map_*. Without them, the present 256 are enough.")
	wantSettings(t, demand, "sysctl", "vm.nr_hugepages = 357", "177 that orphans hold")
	wantSettings(t, demand, "cmdline", "hugepagesz=2M hugepages=256") // No orphan outlasts the reboot.
}

func TestTheCommandLineKeepsEveryOtherPool(t *testing.T) {
	demand := shape(8*gib, 0, 500)
	wantSettings(t, demand, "cmdline", "hugepagesz=2M hugepages=4096", "An older vm.nr_hugepages", "--update-kernel=ALL")
	demand.Host.BootWords = []string{"default_hugepagesz=2M", "hugepagesz=1G", "hugepages=4"}
	wantSettings(t, demand, "cmdline", "default_hugepagesz=2M hugepagesz=2M hugepages=4096 hugepagesz=1G hugepages=4")

	demand.Host.BootWords = nil
	demand.Host.Pools[1].Total = 3
	demand.Host.Nodes[2].Pools = []results.Pool{{PageBytes: gib, Total: 3}}
	wantSettings(t, demand, "cmdline", "hugepagesz=2M hugepages=4096 hugepagesz=1G hugepages=0:0,2:3")
}

func TestTheCommandLineChangesTheDefaultSizeOnlyForAProgramThatTakesNoOther(t *testing.T) {
	demand := running(mapped(results.SystemVMapping, 4*gib, 0))
	demand.Pages = "hugetlb:1G"
	demand.Live[0].Limits.LockExempt = true
	demand.Host.PoolGroup = 998
	demand.Live[0].Software.Runtime = results.PostgreSQL
	if settings, _ := emitted(t, demand, "cmdline"); !strings.HasPrefix(settings, "hugepagesz=1G hugepages=4") {
		t.Errorf("for PostgreSQL: %s", settings)
	}
	demand.Live[0].Software.Runtime = results.Oracle
	words, _ := emitted(t, demand, "cmdline")
	if !strings.HasPrefix(words, "default_hugepagesz=1G hugepagesz=1G hugepages=4") {
		t.Errorf("for Oracle: %s", words)
	}
	mustMention(t, warningsOf(t, demand, "cmdline"), "Every program that names no size")
	wantAnswer(t, demand, "--emit cmdline gives the parameters that change that")
}

func TestEveryLastingKindTakesTHP(t *testing.T) {
	demand := withTHP(shape(0, gib, 1), "thp:2M", "never")
	wantSettings(t, demand, "sysfs", "echo madvise | sudo tee "+thpDir+"enabled",
		"--emit tmpfiles makes it last", "MADV_HUGEPAGE")
	wantSettings(t, demand, "tmpfiles", "w "+thpDir+"enabled - - - - madvise", "affect the whole host")
	wantSettings(t, demand, "tuned", "[main]; summary=Large pages; [vm]; transparent_hugepages=madvise", "active_profile")
	wantSettings(t, demand, "cmdline", "transparent_hugepage=madvise")
	demand.Host.BootWords = []string{"transparent_hugepage=never"}
	mustMention(t, warningsOf(t, demand, "tuned"), "tuned leaves the mode of THP alone")

	// A mode that gives more is kept, and so is the largest size when another is named.
	wantSettings(t, withTHP(shape(0, gib, 1), "thp:2M", "always"), "cmdline", "transparent_hugepage=always")
	wantSettings(t, withTHP(shape(0, gib, 1), "thp:64K", "always"), "cmdline", "thp_anon=64K:madvise thp_anon=2M:inherit")

	shared := withTHP(shape(gib, gib, 1), "thp:2M", "madvise")
	wantSettings(t, shared, "cmdline", "transparent_hugepage=madvise")
	mustMention(t, warningsOf(t, shared, "cmdline"), "this kernel has none for shmem_enabled=advise")
	shared.Host.Kernel = "6.13.0"
	wantSettings(t, shared, "cmdline", "transparent_hugepage_shmem=advise transparent_hugepage=madvise")

	service := withTHP(running(mapped(results.AnonymousMapping, gib, 0)), "thp:2M", "madvise")
	service.Live[0].Software.Runtime = results.GoRuntime
	wantSettings(t, service, "cmdline", "transparent_hugepage=always")
}

func TestTmpfilesAndTunedReachEveryPool(t *testing.T) {
	const node = "/sys/devices/system/node/node2/hugepages/hugepages-2048kB/nr_hugepages"
	demand := shape(8*gib, 0, 500)
	wantSettings(t, demand, "tuned", "[main]; summary=Large pages; [sysctl]; vm.nr_hugepages=4096", "applies /etc/sysctl.d after")
	demand.Nodes = []int{2}
	wantSettings(t, demand, "tuned", "[main]; summary=Large pages; [sysfs]; "+node+"=4096")
	wantSettings(t, demand, "tmpfiles", "w "+node+" - - - - 4096")
}

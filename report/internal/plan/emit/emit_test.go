package emit

import (
	"strings"
	"testing"

	"github.com/pagebench/pagebench/report/internal/plan/capacity"
	"github.com/pagebench/pagebench/results"
)

// planWith is for 500 processes that share 8 GiB, which is 4096 pages of 2M.
func planWith(t *testing.T, pool results.Pool, ram results.Size) *capacity.Plan {
	t.Helper()
	pool.PageBytes = 2 * results.MiB
	host := results.Host{
		OS: "linux", Arch: "amd64", MemoryBytes: ram, AvailableBytes: ram, BasePageBytes: 4 * results.KiB,
		THPBytes: 2 * results.MiB, DefaultPoolBytes: 2 * results.MiB, Pools: []results.Pool{pool},
		Limits:    results.Limits{LockedBytes: new(8 * results.MiB)},
		PageSizes: []results.PageSize{{Pages: "4K"}, {Pages: "hugetlb:2M"}},
	}
	load := capacity.Load{Areas: []capacity.Area{{Bytes: 8 * results.GiB, Count: 1, Shared: true}}, Processes: 500}
	plan := &capacity.Plan{Host: host, Load: load, RAM: ram}
	if err := plan.Work("hugetlb:2M"); err != nil {
		t.Fatal(err)
	}
	return plan
}

// inForce returns the lines that would take effect.
func inForce(t *testing.T, kind string, plan *capacity.Plan) string {
	t.Helper()
	block, err := For(kind, plan)
	if err != nil {
		t.Fatal(err)
	}
	if len(block.Instructions) == 0 {
		t.Errorf("%s has no instructions", kind)
	}
	var lines []string
	for line := range strings.Lines(block.Text()) {
		if !strings.HasPrefix(line, "#") {
			lines = append(lines, line)
		}
	}
	return strings.Join(lines, "")
}

func TestEachKindHasItsOwnUnit(t *testing.T) {
	plan := planWith(t, results.Pool{}, 64*results.GiB)
	const file = "/sys/kernel/mm/hugepages/hugepages-2048kB/nr_hugepages"
	for kind, want := range map[string]string{
		"sysctl":     "vm.nr_hugepages = 4096\n",
		"sysfs":      "echo 4096 | sudo tee " + file,
		"cmdline":    "hugepagesz=2M hugepages=4096",
		"tmpfiles":   "w " + file + " - - - - 4096",
		"tuned":      "4096",
		"systemd":    "LimitMEMLOCK=8589934592",
		"limits":     "memlock 8388608",
		"kubernetes": "hugepages-2Mi: 8192Mi",
	} {
		if got := inForce(t, kind, plan); !strings.Contains(got, want) {
			t.Errorf("%s: want %q in %q", kind, want, got)
		}
	}
}

func TestAPoolKeepsWhatOthersUseAndNeverShrinks(t *testing.T) {
	for want, pool := range map[string]results.Pool{
		"= 4196\n": {Total: 100},
		"= 9000\n": {Total: 9000, Free: 9000, Available: 9000},
	} {
		if got := inForce(t, "sysctl", planWith(t, pool, 64*results.GiB)); !strings.Contains(got, want) {
			t.Errorf("beside %+v: want %q in %q", pool, want, got)
		}
	}
}

func TestAPoolThatWouldStarveTheHostIsCommentedOut(t *testing.T) {
	if got := inForce(t, "sysctl", planWith(t, results.Pool{}, 8*results.GiB)); strings.Contains(got, "nr_hugepages") {
		t.Error(got)
	}
}

func TestAKindThatDoesNotSuitIsRefused(t *testing.T) {
	plan := planWith(t, results.Pool{}, 64*results.GiB)
	if _, err := For("grub", plan); err == nil {
		t.Error("an unknown kind was written")
	}
	plan.Host.OS = "illumos"
	if _, err := For("sysctl", plan); err == nil || !strings.Contains(err.Error(), "use the kind solaris") {
		t.Error(err)
	}
}

//go:build integration && linux

package outside

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/pagebench/pagebench/internal/sys"
)

type option struct {
	Pages    string
	Tables   float64 `json:"page_table_bytes"`
	Expected float64 `json:"expected_page_table_bytes"`
	Pool     float64 `json:"pool_pages"`
	Memlock  float64 `json:"memlock_bytes"`
}

func plan(t *testing.T, flags string) map[string]option {
	t.Helper()
	var output struct{ Options []option }
	check(t, json.Unmarshal([]byte(finish(t, pagebench("plan --format json "+flags), 0)), &output))
	byPages := map[string]option{}
	for _, one := range output.Options {
		byPages[one.Pages] = one
	}
	return byPages
}

func TestShapePredictionsInEachGuest(t *testing.T) {
	cases := map[string][3]string{"amd64": {"4K", "2M", "4096"}, "arm64": {"4K", "2M", "4096"}, "sparc64": {"8K", "8M", "8192"}}
	for arch, sizes := range cases {
		t.Chdir(t.TempDir())
		program := filepath.Join(binaries, "shape-"+arch)
		shape := " ; ./shape-" + arch + " "
		output := must(guest(arch,
			"--with "+program+" run --regions mmap --pages default --workloads touch --size 1M --rounds 1 -o host.jsonl"+
				shape+sizes[0]+shape+"hugetlb:"+sizes[1]+shape+"thp:"+sizes[1]).Output())
		predicted := plan(t, "--shared 700M --private 51Mx2 --from host.jsonl")
		pool := "hugetlb:" + sizes[1]
		predicted[pool] = plan(t, "--shared 700M --private 51Mx2@"+pool+" --from host.jsonl")[pool]
		seen := 0
		for line := range strings.Lines(string(output)) {
			var kernel option
			if json.Unmarshal([]byte(line), &kernel) != nil {
				continue
			}
			seen++
			ours := predicted[kernel.Pages]
			table := must(json.Number(sizes[2]).Float64())
			t.Logf("%s: predicted %+v, the kernel %+v", arch, ours, kernel)
			// Tables are whole, and where the mappings happen to lie decides the last two.
			near := math.Abs(ours.Tables-kernel.Tables) <= max(0.1*kernel.Tables, 2*table)
			if !near || ours.Pool != kernel.Pool || ours.Memlock != kernel.Memlock {
				t.Errorf("%s on %s is mispredicted", arch, kernel.Pages)
			}
		}
		if seen != 3 {
			t.Errorf("%s: %s", arch, output)
		}
	}
}

func TestShapeSettingsPassTheirToolsChecks(t *testing.T) {
	t.Chdir(t.TempDir())
	emit := func(kind string) string {
		return string(must(pagebench("plan --shared 8G --processes 500 --headroom 5% --ram 64G --emit " + kind).Output()))
	}
	check(t, os.WriteFile("pool.conf", []byte(emit("sysctl")), 0o644))
	contains(t, finish(t, exec.Command("/sbin/sysctl", "--dry-run", "-p", "./pool.conf"), 0), "vm.nr_hugepages = 4301")
	check(t, os.WriteFile("db.service", []byte(emit("systemd")+"ExecStart=/bin/true\n"), 0o644))
	complaints := finish(t, exec.Command("systemd-analyze", "verify", "./db.service"), 0)
	if strings.Contains(complaints, "db.service") {
		t.Errorf("systemd complains: %s", complaints) // It exits 0 on a value that it ignores.
	}
}

const poolFile = "/proc/sys/vm/nr_hugepages"

// borrowPool lets a test set the host's pool, and empties it afterwards.
func borrowPool(t *testing.T) {
	t.Helper()
	if os.Geteuid() != 0 || strings.TrimSpace(string(must(os.ReadFile(poolFile)))) != "0" {
		t.Skip("this sets the host's pool for a moment, so it needs root and an empty pool")
	}
	t.Cleanup(func() { check(t, os.WriteFile(poolFile, []byte("0"), 0)) })
}

// emittedPool returns the value of vm.nr_hugepages that is planned for a process.
func emittedPool(t *testing.T, pid int) []byte {
	t.Helper()
	settings := must(pagebench(fmt.Sprint("plan --pages hugetlb:2M --emit sysctl --pid ", pid)).Output())
	return regexp.MustCompile(`(?m)^vm.nr_hugepages = (\d+)$`).FindSubmatch(settings)[1]
}

func wantPoolUsed(t *testing.T) {
	t.Helper()
	pool := must(sys.Host()).Pools[0]
	t.Logf("of %d pages, %d are idle", pool.Total, pool.Available)
	if pool.Total == 0 || pool.Available*20 > pool.Total {
		t.Error("more than 5% of the pool is idle")
	}
}

//go:build integration && linux

package outside

import (
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/pagebench/pagebench/internal/sys"
	"github.com/pagebench/pagebench/results"
	"github.com/pagebench/pagebench/scripts/internal/setting"
)

const sessions = 12

// cluster makes a database that listens only on a socket in its own folder.
func cluster(t *testing.T) {
	t.Helper()
	borrowPool(t)
	dir := must(os.MkdirTemp("", "pagebench-postgres"))
	t.Setenv("PATH", must(filepath.Glob("/usr/lib/postgresql/*/bin"))[0]+":"+os.Getenv("PATH"))
	t.Setenv("PGDATA", dir+"/data")
	t.Setenv("PGHOST", dir)
	t.Setenv("PGUSER", "postgres")
	t.Cleanup(func() {
		_ = asPostgres("pg_ctl stop -m immediate").Run() // It is stopped already, unless the test failed.
		check(t, os.RemoveAll(dir))
	})
	finish(t, exec.Command("chown", "postgres", dir), 0)
	t.Chdir(dir)
	finish(t, asPostgres("initdb --no-sync"), 0)
	check(t, os.WriteFile("data/postgresql.auto.conf",
		[]byte("listen_addresses=''\nunix_socket_directories='"+dir+"'\nshared_buffers=512MB\nfsync=off\nautovacuum=off\n"),
		0o644))
	finish(t, asPostgres("pg_ctl -w -l log start"), 0)
	finish(t, exec.Command("pgbench", "-iq", "-s", "7"), 0)
	finish(t, asPostgres("pg_ctl stop"), 0)
}

func asPostgres(line string) *exec.Cmd {
	return exec.Command("runuser", append([]string{"-u", "postgres", "--"}, strings.Fields(line)...)...)
}

// clientsOf counts the server's backends by their titles, since asking it would add one. One that is
// ending has no title.
func clientsOf(server int) (clients int) {
	for _, pid := range sys.Descendants(server) {
		title, err := os.ReadFile(fmt.Sprintf("/proc/%d/cmdline", pid))
		if err != nil || len(title) == 0 || strings.Contains(string(title), "[local]") {
			clients++
		}
	}
	return clients
}

// underLoad starts the server and a dozen busy sessions, and returns the plan and the kernel's page tables.
func underLoad(t *testing.T, hugePages string) (options map[string]option, tables, asked float64) {
	t.Helper()
	finish(t, asPostgres("pg_ctl -w -l log start -o --huge_pages="+hugePages), 0)
	asked = must(strconv.ParseFloat(strings.TrimSpace(finish(t,
		exec.Command("psql", "-Atc", "show shared_memory_size_in_huge_pages"), 0)), 64))
	server := must(strconv.Atoi(strings.Fields(string(must(os.ReadFile("data/postmaster.pid"))))[0]))
	check(t, os.WriteFile("scan.sql",
		[]byte("set max_parallel_workers_per_gather=0;\nselect sum(abalance) from pgbench_accounts;\n"), 0o644))
	load := exec.Command("pgbench", "-n", "-f", "scan.sql", "-c", fmt.Sprint(sessions), "-T", "300")
	check(t, load.Start())
	eventually(t, "every session has read the table", func() bool {
		scans := finish(t, exec.Command("psql", "-Atc",
			"select seq_scan from pg_stat_user_tables where relname='pgbench_accounts'"), 0)
		return must(strconv.Atoi(strings.TrimSpace(scans))) > 5*sessions
	})
	// A psql's backend outlives it for a moment, and would be planned for as one more session.
	eventually(t, "only the sessions are connected", func() bool { return clientsOf(server) == sessions })
	options = plan(t, fmt.Sprint("--pid ", server))
	if emitted := string(emittedPool(t, server)); emitted != fmt.Sprint(options["hugetlb:2M"].Pool) {
		t.Errorf("the setting is %s, and the need %g", emitted, options["hugetlb:2M"].Pool)
	}
	found, screen := inspectStopped(t, server)
	if hugePages == "on" {
		wantPoolUsed(t)
		contains(t, screen, "hugetlb:2M")
	} else if diagnosis := found.Groups[0].Diagnosis; diagnosis != nil && diagnosis.Cause == results.ShmemOff {
		contains(t, screen, "huge_pages=on")
	}
	for _, pid := range slices.Concat([]int{server}, sys.Descendants(server)) {
		usage, _ := sys.ReadProcessUsage(pid)
		tables += float64(usage.PageTableBytes)
	}
	_ = load.Process.Kill()
	_ = load.Wait()
	finish(t, exec.Command("psql", "-c", "select pg_stat_reset()"), 0)
	finish(t, asPostgres("pg_ctl stop"), 0)
	return options, tables, asked
}

func TestPostgresPlanComesTrue(t *testing.T) {
	cluster(t)
	options, onBase, asked := underLoad(t, "off")
	pool := options["hugetlb:2M"].Pool
	if pool < asked || pool > 1.02*asked {
		t.Errorf("planned %g pages; the server asks for %g", pool, asked)
	}
	check(t, setting.Write(poolFile, fmt.Sprint(pool)))
	_, onPool, _ := underLoad(t, "on")
	for pages, measured := range map[string]float64{"4K": onBase, "hugetlb:2M": onPool} {
		t.Logf("%s: expected %.0f bytes of page tables, measured %.0f; pool %g, asked %g", pages, options[pages].Expected,
			measured, pool, asked)
		if math.Abs(options[pages].Expected/measured-1) > 0.15 {
			t.Fail()
		}
	}
}

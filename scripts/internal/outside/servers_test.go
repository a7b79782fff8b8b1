//go:build integration && linux

package outside

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/pagebench/pagebench/results"
)

// shortForm runs a server's recipe for one round of two windows, on little data.
// The JVM fills its small heap at once. Otherwise the part in use follows the speed of the load, and can be so little that
// the JVM's malloc holds over a tenth of the memory. Then glibc's switch rightly joins the line, unlike at the full size.
var shortForm = strings.NewReplacer(
	"pagebench exec", program+" exec --rounds 1 --windows 2 --force -o recipe.jsonl",
	"--time=5", "--time=1", "-z 5s", "-z 1s", "-n 2000000", "-n 100000", "-r 10000000", "-r 1000000",
	"--table-size=2000000", sysbenchRows, "-Xms2g -Xmx2g", "-Xms512m -Xmx512m -XX:+AlwaysPreTouch -Dentries=1000000",
)

const sysbenchRows = "--table-size=100000"

// followServerRecipe wants a throughput, a percentile and the memory, from a server that was on the pages. It returns the line.
func followServerRecipe(t *testing.T, containing string, pages results.Pages) results.Line {
	t.Helper()
	recipe := exampleOf(t, "programs.md", containing)
	if lines := strings.Count(strings.TrimSpace(recipe), "\n") + 1; lines > 6 {
		t.Errorf("the recipe has %d lines", lines)
	}
	screen := finish(t, exec.Command("sh", "-ec", shortForm.Replace(recipe)), 0)
	t.Log(screen)
	run := must(results.ReadFile("recipe.jsonl"))
	timed := proofOf(run, pages, "")
	line := proofOf(run, pages, results.ProofOfLine).Line
	if len(timed.Windows) != 2 || timed.Effect == "" || line == nil || !line.OfServer {
		t.Fatalf("%+v", run.Trials)
	}
	for _, sample := range timed.Samples {
		if sample.Value <= 0 {
			t.Errorf("%+v", sample)
		}
	}
	contains(t, screen, "p99", "peak memory", "start-up time", "server's processor time")
	if strings.Contains(screen, "Check that the load reaches") {
		t.Error("the server was idle")
	}
	return *line
}

func TestServersRedis(t *testing.T) {
	needAdviseMode(t)
	t.Chdir(t.TempDir())
	finish(t, exec.Command("sh", "-ec", `redis-server --port 0 --unixsocket redis.sock >log &
		until redis-cli -e -s redis.sock ping; do sleep 0.1; done
		redis-benchmark -s redis.sock -t set -r 1000000 -n 2000000 -P 64 -q
		redis-cli -s redis.sock shutdown save; wait`), 0)
	if line := followServerRecipe(t, "redis-server", "thp:2M"); !slices.Equal(line.Variables,
		[]string{"MALLOC_CONF=thp:always"}) {
		t.Errorf("%+v", line)
	}
}

func TestServersPostgres(t *testing.T) {
	cluster(t)
	finish(t, asPostgres("pg_ctl -w -l log start"), 0)
	finish(t, exec.Command("sysbench", "oltp_read_only", "--db-driver=pgsql", "--pgsql-host="+os.Getenv("PGHOST"),
		"--pgsql-user=postgres", "--pgsql-db=postgres", sysbenchRows, "prepare"), 0)
	finish(t, asPostgres("pg_ctl stop"), 0)
	if line := followServerRecipe(t, "pg_isready", "hugetlb:2M"); line.Setting != "huge_pages=on" || len(line.Variables) > 0 {
		t.Errorf("%+v", line)
	}
}

func TestServersMariaDB(t *testing.T) {
	borrowPool(t)
	t.Chdir(t.TempDir())
	finish(t, exec.Command("sh", "-ec", `mariadb-install-db --no-defaults --user=root --datadir="$PWD/data" >log
		mariadbd --no-defaults -u root -h "$PWD/data" --socket "$PWD/my.sock" --skip-networking 2>log &
		until mariadb -S my.sock -e 'create database sbtest'; do sleep 0.1; done
		sysbench oltp_read_only --mysql-socket="$PWD/my.sock" --mysql-user=root `+sysbenchRows+` prepare
		mariadb-admin -S my.sock shutdown; wait`), 0)
	if line := followServerRecipe(t, "mariadbd", "hugetlb:2M"); line.Setting != "large-pages" {
		t.Errorf("%+v", line)
	}
}

func TestServersJVM(t *testing.T) {
	needAdviseMode(t)
	t.Chdir(t.TempDir())
	finish(t, exec.Command("javac", "-d", ".", filepath.Join(repo, "scripts/testdata/Service.java")), 0)
	line := followServerRecipe(t, "hey -z", "thp:2M")
	if !slices.Equal(line.Variables, []string{"JAVA_TOOL_OPTIONS=-XX:+UseTransparentHugePages"}) {
		t.Errorf("%+v", line)
	}
}

func TestServersMemcached(t *testing.T) {
	needAdviseMode(t)
	t.Chdir(t.TempDir())
	_, run := execFile(t, "--windows 1 --pages default,thp:2M --server", "memcached -u root -m 256 -s memcached.sock",
		"--ready", `memcping -s "$PWD/memcached.sock"`,
		"--", "sh", "-c", `memcslap -s "$PWD/memcached.sock" --test=set --execute-number=20000`)
	if line := proofOf(run, "thp:2M", results.ProofOfLine).Line; line == nil || line.Setting != "-L" {
		t.Errorf("%+v", run.Trials)
	}
}

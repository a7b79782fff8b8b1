//go:build integration && linux

package outside

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"
)

// database is a real server, and how to tell that it was shut down cleanly.
type database struct {
	server, ready string
	// load writes for as long as it is left to.
	load string
	// isClean succeeds if the next start will need no recovery, and has lost nothing.
	isClean string
}

// endEveryWay ends a run in each way at random moments: one of each, or as many as MOMENTS says.
// The moments reach from before the server has started until it is under load. Most are early, since a start is brief.
func (d database) endEveryWay(t *testing.T, latest time.Duration) {
	random := rand.New(rand.NewPCG(1, 2))
	moments := must(strconv.Atoi(cmp.Or(os.Getenv("MOMENTS"), "1")))
	moment := func() time.Duration {
		return time.Millisecond + time.Duration(math.Pow(random.Float64(), 3)*float64(latest))
	}
	for range moments {
		d.end(t, "the load's timeout", 3, d.run(d.ready, d.load, "--timeout", (latest+moment()).String()), nil)
		d.end(t, "the timeout of --ready", 3, d.run("false", d.load, "--timeout", moment().String()), nil)
		failing := fmt.Sprintf("(%s) & sleep %.3f; exit 1", d.load, moment().Seconds())
		d.end(t, "a failing load", 3, d.run(d.ready, failing), nil)
		for _, signal := range []syscall.Signal{syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP} {
			d.end(t, signal.String(), 130, d.run(d.ready, d.load), func(running *os.Process) {
				eventually(t, "the run has begun", func() bool { return len(runsMatching("run.jsonl")) > 0 })
				time.Sleep(moment())
				check(t, running.Signal(signal))
			})
		}
	}
}

func (d database) run(ready, load string, flags ...string) *exec.Cmd {
	flags = append(flags, "--server", d.server, "--ready", ready, "--", "sh", "-c", load)
	return pagebench("exec --pages default -o run.jsonl", flags...)
}

func (d database) end(t *testing.T, way string, wantStatus int, running *exec.Cmd, interrupt func(*os.Process)) {
	t.Helper()
	_ = os.Remove("run.jsonl") // The first run finds none.
	var said strings.Builder
	running.Stderr = &said
	check(t, running.Start())
	if interrupt != nil {
		interrupt(running.Process)
	}
	_ = running.Wait() // The status tells.
	output, err := exec.Command("sh", "-ec", d.isClean).CombinedOutput()
	if err != nil || running.ProcessState.ExitCode() != wantStatus || strings.Contains(said.String(), "killed") {
		t.Fatalf("after %s, %q: %s\n%s\n%s", way, running.Args, running.ProcessState, &said, output)
	}
}

func TestShutdownOfPostgres(t *testing.T) {
	cluster(t)
	database{
		server:  "runuser -u postgres -- postgres",
		ready:   "pg_isready -q",
		load:    "psql -c 'select pg_sleep(600)' & pgbench -n -c 2 -T 600",
		isClean: `pg_controldata | grep 'cluster state: *shut down$'; test ! -e "$PGDATA/postmaster.pid"`,
	}.endEveryWay(t, time.Second)
}

// The load notes each count that Redis has confirmed, and the saved count must be no lower.
func TestShutdownOfRedis(t *testing.T) {
	t.Chdir(t.TempDir())
	const server = "redis-server --port 0 --unixsocket redis.sock"
	database{
		server: server + " --save '3600 1'",
		ready:  "redis-cli -e -s redis.sock ping",
		load:   "while redis-cli -e -s redis.sock incr count >>confirmed; do :; done; sleep 600",
		isClean: server + ` --save '' >/dev/null & trap 'kill $!; wait' EXIT
			until saved=$(redis-cli -e -s redis.sock get count); do sleep 0.02; done
			test "${saved:-0}" -ge "$(echo 0 | cat - confirmed | grep -x '[0-9]*' | sort -n | tail -n 1)"`,
	}.endEveryWay(t, 300*time.Millisecond)
}

func TestShutdownOfMariaDB(t *testing.T) {
	t.Chdir(t.TempDir())
	const (
		server   = `mariadbd --no-defaults -u root -h "$PWD/data" --socket "$PWD/my.sock" --skip-networking`
		sysbench = `sysbench oltp_write_only --mysql-socket="$PWD/my.sock" --mysql-user=root --table-size=10000`
		start    = server + " 2>log & until mariadb -S my.sock -e 'create database if not exists sbtest'; do sleep 0.05; done\n"
		shutdown = "\nmariadb-admin -S my.sock shutdown; wait\n"
	)
	install := `mariadb-install-db --no-defaults --user=root --datadir="$PWD/data" >log; `
	finish(t, exec.Command("sh", "-ec", install+start+sysbench+" prepare"+shutdown), 0)
	database{
		server:  server,
		ready:   "mariadb-admin -S my.sock ping",
		load:    sysbench + " --threads=2 --time=600 run",
		isClean: start + shutdown + `cat log; ! grep -Ei 'crash recovery|marked as crashed|recovering' log`,
	}.endEveryWay(t, 1500*time.Millisecond)
}

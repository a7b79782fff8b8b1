//go:build integration && linux

package outside

import (
	"os"
	"os/exec"
	"regexp"
	"testing"

	"github.com/pagebench/pagebench/advise"
	"github.com/pagebench/pagebench/internal/sys"
	"github.com/pagebench/pagebench/internal/sys/rules"
	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

// moduleWith puts an example of library.md into a module of its own, and goes there.
func moduleWith(t *testing.T, containing, fileName string) {
	t.Helper()
	source := exampleOf(t, "library.md", containing)
	t.Chdir(t.TempDir())
	check(t, os.WriteFile(fileName, []byte(source), 0o644))
	finish(t, exec.Command("go", "mod", "init", "example.com/user"), 0)
	finish(t, exec.Command("go", "mod", "edit", "-replace", "github.com/pagebench/pagebench="+repo), 0)
	finish(t, exec.Command("go", "mod", "tidy"), 0)
}

func needUsableTHP(t *testing.T) {
	t.Helper()
	request := advise.Request{Region: results.Mmap, Pages: "thp:2M", Bytes: 2 * results.MiB}
	obstacle := rules.ObstacleTo(vm.Request(request), must(sys.Host()), results.Filesystem{})
	if obstacle != nil {
		t.Skip(obstacle.Cause)
	}
}

func TestManualLibraryGivesLargePages(t *testing.T) {
	needUsableTHP(t)
	moduleWith(t, "AllocateVerified", "main.go")
	contains(t, finish(t, exec.Command("go", "run", "."), 0), "12500000 counters on thp:2M")
}

func TestManualLibraryBenchmarkIsComparedByBenchstat(t *testing.T) {
	needUsableTHP(t)
	bin := t.TempDir()
	finish(t, exec.Command("go", "build", "-C", repo, "-o", bin, "golang.org/x/perf/cmd/benchstat"), 0)
	t.Setenv("PATH", bin+":"+os.Getenv("PATH"))
	t.Setenv("GOFLAGS", "-benchtime=20ms")
	commands := exampleOf(t, "library.md", "benchstat")
	moduleWith(t, "EachPageSize", "table_test.go")
	table := finish(t, exec.Command("sh", "-ec", commands), 0)
	contains(t, table, "│ 4K │", "│ thp:2M │", "vs base", "n=10")
}

func TestManualLibraryDecides(t *testing.T) {
	needUsableTHP(t)
	moduleWith(t, "report.Decide", "main.go")
	decision := finish(t, exec.Command("go", "run", "."), 0)
	wanted := regexp.MustCompile(`Outcome:(use|keep|unsettled) .* Ratio:[0-9.]+ Low:[0-9.]+ High:[0-9.]+ `)
	if !wanted.MatchString(decision) {
		t.Errorf("no decision with a range in:\n%s", decision)
	}
}

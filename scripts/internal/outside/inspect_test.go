//go:build integration && linux

package outside

import (
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/pagebench/pagebench/internal/inspect"
	"github.com/pagebench/pagebench/internal/inspect/inspected"
	"github.com/pagebench/pagebench/internal/sys"
	"github.com/pagebench/pagebench/results"
)

// rollup returns a field of a process's smaps_rollup, in bytes.
func rollup(pid int, field string) float64 {
	content := must(os.ReadFile(fmt.Sprintf("/proc/%d/smaps_rollup", pid)))
	return 1024 * must(strconv.ParseFloat(string(regexp.MustCompile(`(?m)^` + field + `: +(\d+)`).FindSubmatch(content)[1]), 64))
}

// distinctFrames counts the physical pages that the processes map. It needs root.
func distinctFrames(pids []int) float64 {
	const (
		present   = 1 << 63
		frameMask = 1<<55 - 1
	)
	frames := map[uint64]bool{}
	page := uint64(os.Getpagesize())
	for _, pid := range pids {
		pagemap := must(os.Open(fmt.Sprintf("/proc/%d/pagemap", pid)))
		for _, mapping := range must(inspect.Inspect(pid, false)).Mappings {
			entries := make([]uint64, uint64(mapping.Bytes)/page)
			section := io.NewSectionReader(pagemap, int64(mapping.Start/page*8), int64(8*len(entries)))
			must(0, binary.Read(section, binary.NativeEndian, entries))
			for _, entry := range entries {
				if entry&present != 0 {
					frames[entry&frameMask] = true
				}
			}
		}
		pagemap.Close()
	}
	return float64(len(frames))
}

// inspectStopped holds the tree still, checks the totals against the kernel's, and returns the first screen.
func inspectStopped(t *testing.T, pid int) (inspected.Inspection, string) {
	t.Helper()
	tree := append([]int{pid}, sys.Descendants(pid)...)
	for _, member := range tree {
		_ = syscall.Kill(member, syscall.SIGSTOP)   // It may have ended.
		defer syscall.Kill(member, syscall.SIGCONT) //nolint:errcheck // The same.
	}
	var found inspected.Inspection
	check(t, json.Unmarshal([]byte(finish(t, pagebench(fmt.Sprint("inspect --format json ", pid)), 0)), &found))
	resident, large := rollup(pid, "Rss"), rollup(pid, "AnonHugePages")+rollup(pid, "FilePmdMapped")
	if len(tree) > 1 { // No rollup counts once, and in full, what several processes share.
		resident = distinctFrames(tree) * float64(os.Getpagesize())
	}
	t.Logf("%s: %s resident, %.4f of the kernel's figure", found.Name, found.ResidentBytes.Rounded(),
		float64(*found.ResidentBytes)/resident)
	if math.Abs(float64(*found.ResidentBytes)/resident-1) > 0.01 || len(tree) == 1 && float64(*found.LargeBytes) != large {
		t.Errorf("%s and %s; the kernel has %g and %g", found.ResidentBytes, found.LargeBytes, resident, large)
	}
	screen := finish(t, pagebench(fmt.Sprint("inspect ", pid)), 0)
	if strings.Count(screen, "\n") > 30 {
		t.Errorf("more than a screen:\n%s", screen)
	}
	return found, screen
}

// needAdviseMode is for tests whose causes and switches hold only where THP is given on advice.
func needAdviseMode(t *testing.T) {
	t.Helper()
	host := must(sys.Host())
	if host.THPSetting(host.THPBytes, false).Mode != "madvise" || host.THPSetting(host.THPBytes, true).Mode != "never" {
		t.Skip("this needs THP set to madvise, and to never for shared memory; the guests test the other modes")
	}
}

// Each program's remedy must be printed, and must work when it is applied.
func TestProgramsAreInspectedRightly(t *testing.T) {
	needAdviseMode(t)
	t.Chdir(t.TempDir())
	compileHold(t)
	const (
		python = `x = [(i, str(i)) for i in range(1000000)]; print("ready", flush=True); input()`
		redis  = `redis-server --port 0 --unixsocket socket --save "" --enable-debug-command yes --pidfile pid >/dev/null &
			until redis-cli -s socket debug populate 600000 key 100 >/dev/null 2>&1; do sleep 0.1; done
			echo ready; read -r _; redis-cli -s socket shutdown`
	)
	for remedy, words := range map[string][]string{
		"PYTHONMALLOC=malloc GLIBC_TUNABLES=glibc.malloc.hugetlb=1": {"/usr/bin/python3", "-c", python},
		"MALLOC_CONF=thp:always":                                    {"sh", "-c", redis},
		"-XX:+UseTransparentHugePages":                              {"java", "-XX:+UseG1GC", "Hold"},
	} {
		inspect := func(variables ...string) (inspected.Inspection, string) {
			command := exec.Command(words[0], words[1:]...)
			command.Env = append(os.Environ(), variables...)
			pid, stop := held(t, command)
			defer stop()
			if words[0] == "sh" {
				pid = must(strconv.Atoi(strings.TrimSpace(string(must(os.ReadFile("pid"))))))
			}
			return inspectStopped(t, pid)
		}
		_, screen := inspect()
		contains(t, screen, "not advised", remedy)
		variables := strings.Fields(remedy)
		if words[0] == "java" {
			words = append([]string{"java", remedy}, words[1:]...)
			variables = nil
		}
		after := pastGlibcLapse(remedy, func() inspected.Inspection {
			found, _ := inspect(variables...)
			return found
		})
		if share := float64(*after.LargeBytes) / float64(*after.ResidentBytes); share < 0.5 {
			t.Errorf("%s gave a share of %.2f", remedy, share)
		}
	}
}

func TestProgramsInGoAreToldFromOthers(t *testing.T) {
	needAdviseMode(t)
	const script = `mkfifo input; shfmt <input >/dev/null & echo $! >pid
		exec 3>input; yes 'echo a b c | cat' | head -100000 >&3; echo ready; read -r _`
	t.Chdir(t.TempDir())
	held(t, exec.Command("sh", "-c", script))
	found, _ := inspectStopped(t, must(strconv.Atoi(strings.TrimSpace(string(must(os.ReadFile("pid")))))))
	if found.Software.Runtime != results.GoRuntime {
		t.Errorf("%+v", found.Software)
	}
}

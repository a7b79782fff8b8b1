//go:build integration && linux

package outside

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pagebench/pagebench/internal/boot"
	"github.com/pagebench/pagebench/internal/sys"
	"github.com/pagebench/pagebench/internal/thp"
	"github.com/pagebench/pagebench/results"
)

// emitForThisHost writes a plan that needs a pool of 20 pages, and THP for shared memory.
func emitForThisHost(t *testing.T, kind, file string) {
	t.Helper()
	needAdviseMode(t)
	borrowPool(t)
	t.Cleanup(func() {
		check(t, os.WriteFile(thp.SettingsDir+thp.Shared.TopKey(), []byte(thp.Never), 0))
		check(t, os.WriteFile(thp.SettingsDir+thp.Private.TopKey(), []byte(thp.Madvise), 0))
	})
	check(t, os.WriteFile(thp.SettingsDir+thp.Private.TopKey(), []byte(thp.Never), 0))
	check(t, os.MkdirAll(filepath.Dir(file), 0o755))
	finish(t, pagebench("plan --shared 40M@hugetlb:2M --shared 8M@thp:2M --private 8M@thp:2M --emit "+kind+" -o "+file), 0)
}

func wantPlanInForce(t *testing.T) {
	t.Helper()
	host := must(sys.Host())
	private := host.Settings[thp.Private.TopKey()]
	shared := host.Settings[thp.Shared.TopKey()]
	if host.Pools[0].Total != 20 || private != "madvise" || shared != "advise" {
		t.Errorf("the pool has %d pages, enabled is %s, and shmem_enabled is %s", host.Pools[0].Total, private, shared)
	}
}

func TestLastingSettingsAreAppliedBySystemdTmpfiles(t *testing.T) {
	file := filepath.Join(t.TempDir(), "hugepages.conf")
	emitForThisHost(t, "tmpfiles", file)
	if complaints := finish(t, exec.Command("systemd-tmpfiles", "--create", file), 0); complaints != "" {
		t.Error(complaints)
	}
	wantPlanInForce(t)
}

// tunedInFolder runs tuned's own program, with every file that it keeps moved into the current folder.
const tunedInFolder = `
import os, runpy, sys, tuned.consts as consts
for name, value in vars(consts).copy().items():
    if isinstance(value, str) and value.startswith(("/etc/tuned", "/run/tuned", "/var/")):
        setattr(consts, name, os.path.abspath(os.path.basename(value)))
consts.LOAD_DIRECTORIES = [os.getcwd()]
sys.argv = sys.argv[1:]
runpy.run_path(sys.argv[0], run_name="__main__")
`

func TestLastingSettingsAreAppliedByTunedOverAProfileThatSaysNever(t *testing.T) {
	t.Chdir(t.TempDir())
	emitForThisHost(t, "tuned", "hugepages/tuned.conf")
	check(t, os.Mkdir("database", 0o755))
	check(t, os.WriteFile("database/tuned.conf", []byte("[vm]\ntransparent_hugepages=never\n"), 0o644))
	// It then applies the profiles and exits, and leaves the rest of this host's sysctl.d alone.
	check(t, os.WriteFile("tuned-main.conf", []byte("daemon = 0\ndynamic_tuning = 0\nreapply_sysctl = 0\n"), 0o644))
	unpacked := os.Getenv("TUNED")
	tuned := exec.Command("/usr/bin/python3", "-c", tunedInFolder, unpacked+"/usr/sbin/tuned", "--profile", "database hugepages")
	tuned.Env = append(os.Environ(), "PYTHONPATH="+unpacked+"/usr/lib/python3/dist-packages")
	for line := range strings.Lines(finish(t, tuned, 0)) {
		isComplaint := strings.Contains(line, "ERROR") || strings.Contains(line, "WARNING")
		if isComplaint && !strings.Contains(line, "no daemon mode") { // That one is about this test's own tuned-main.conf.
			t.Error(line)
		}
	}
	wantPlanInForce(t)
}

// The first guest has a neighbour's pool of another size on one node, and THP off. The second boots on what is planned there.
func TestGuestBootsOnTheEmittedCommandLine(t *testing.T) {
	t.Chdir(t.TempDir())
	const steps = `echo 1 >/sys/devices/system/node/node1/hugepages/hugepages-1048576kB/nr_hugepages
		echo 5 >/sys/devices/system/node/node0/hugepages/hugepages-2048kB/nr_hugepages
		echo never >/sys/kernel/mm/transparent_hugepage/enabled
		pagebench plan --shared 60M@hugetlb:2M --private 8M@thp:2M --private 1M@thp:64K --nodes 1 --emit cmdline`
	first := guest("amd64", "--with /bin/busybox ./busybox sh -ec")
	first.Args = append(first.Args, steps)
	words := strings.TrimSpace(string(must(first.Output())))
	t.Log(words)

	t.Setenv("GUEST_KERNEL_ARGS", words)
	var booted struct {
		results.Host
		NextBoot boot.NextBoot `json:"next_boot"`
	}
	check(t, json.Unmarshal(must(guest("amd64", "host --format json").Output()), &booted))
	pools := [2][2]uint64{}
	for _, node := range booted.Nodes {
		pools[node.ID] = [2]uint64{node.Pools[0].Total, node.Pools[1].Total}
	}
	var modes []string
	for _, size := range []results.Size{32 * results.KiB, 64 * results.KiB, 2 * results.MiB} {
		modes = append(modes, booted.THPSetting(size, false).Mode)
	}
	if pools != [2][2]uint64{{5, 0}, {30, 1}} || strings.Join(modes, " ") != "never madvise madvise" {
		t.Errorf("the nodes have the pools %v, and THP is %v", pools, modes)
	}
	if len(booted.NextBoot.Settings) > 0 {
		t.Errorf("a second boot is said to change %+v", booted.NextBoot.Settings)
	}
}

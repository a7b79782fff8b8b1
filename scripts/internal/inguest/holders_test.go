//go:build integration && linux

package inguest

import (
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/pagebench/pagebench/internal/inspect/inspected"
	"github.com/pagebench/pagebench/results"
)

// segmentOnPool is SHM_HUGETLB.
const segmentOnPool = 0o4000

type hostOutput struct {
	results.Host
	inspected.PoolUse
}

func readHost(t *testing.T, command *exec.Cmd) (host hostOutput) {
	t.Helper()
	stdout, _ := finish(t, command, 0)
	if err := json.Unmarshal([]byte(stdout), &host); err != nil {
		t.Fatal(err)
	}
	return host
}

func mountPool(t *testing.T, name, options string) string {
	t.Helper()
	dir := "/tmp/" + name
	if err := os.Mkdir(dir, 0o755); err != nil {
		t.Fatal(err)
	}
	if err := unix.Mount("none", dir, "hugetlbfs", 0, options); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = unix.Unmount(dir, 0) })
	return dir
}

// leaveFile makes a file as a program that is then killed would: it maps the whole, and touches the start.
func leaveFile(t *testing.T, path string, bytes, touched results.Size) {
	t.Helper()
	file := must(os.Create(path))
	defer file.Close()
	memory := must(unix.Mmap(int(file.Fd()), 0, int(bytes), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED))
	touch(memory[:touched])
	if err := unix.Munmap(memory); err != nil {
		t.Fatal(err)
	}
}

func touch(memory []byte) {
	for at := 0; at < len(memory); at += 2 << 20 {
		memory[at] = 1
	}
}

func leaveSegment(t *testing.T, bytes results.Size, flags int) int {
	t.Helper()
	id := must(unix.SysvShmGet(unix.IPC_PRIVATE, int(bytes), unix.IPC_CREAT|0o600|flags))
	memory := must(unix.SysvShmAttach(id, 0, 0))
	touch(memory)
	if err := unix.SysvShmDetach(memory); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _, _ = unix.SysvShmCtl(id, unix.IPC_RMID, nil) }) // It may be gone.
	return id
}

// wantBalance checks the holders against the kernel's counts. With all of them seen, it checks each node too.
func wantBalance(t *testing.T, host hostOutput) {
	t.Helper()
	for i, pool := range host.Pools {
		var pages, reserved uint64
		onNode := map[int]uint64{}
		for _, holder := range host.Holders {
			if holder.Pages.Size() != pool.PageBytes {
				continue
			}
			pages += holder.PoolPages
			if holder.ReservedPages != nil {
				reserved += *holder.ReservedPages
			}
			for _, share := range holder.Nodes {
				onNode[share.Node] += share.Pages
			}
		}
		if pages != pool.Total-pool.Free+pool.Reserved || host.Root && reserved != pool.Reserved {
			t.Errorf("the holders have %d pages, %d of them reserved, of %+v", pages, reserved, pool)
		}
		for _, node := range host.Nodes {
			if used := node.Pools[i].Total - node.Pools[i].Free; host.Root && onNode[node.ID] != used {
				t.Errorf("the holders have %d of the %d pages of %s that node %d uses",
					onNode[node.ID], used, pool.PageBytes, node.ID)
			}
		}
	}
}

func holderRows(host hostOutput, orphans bool) (rows []string) {
	for _, holder := range host.Holders {
		if holder.Orphan == orphans {
			name, _, _ := strings.Cut(holder.Name, " ") // A segment's id varies.
			rows = append(rows, fmt.Sprintf("%s %s %d x %s, %d users", holder.Kind, name, holder.PoolPages, holder.Pages.Size(),
				len(holder.Processes)))
		}
	}
	slices.Sort(rows)
	return rows
}

func TestEveryPageOfEveryPoolHasItsHolder(t *testing.T) {
	only(t, "amd64")
	const mib = results.MiB
	set(t, nodePool(0), "60")
	set(t, nodePool(1), "60")
	set(t, strings.Replace(nodePool(1), "2048", "1048576", 1), "1")
	set(t, groupFile, fmt.Sprint(nobodyID))
	dir := mountPool(t, "huge", "pagesize=2M")
	kept := mountPool(t, "kept", "pagesize=2M,min_size=20M")
	giant := mountPool(t, "giant", "pagesize=1G")

	newSpecimen(t, "bind=0 anon=22,pool shared=8,pool,later hold").start(t)
	newSpecimen(t, "bind=1 sysv=26,pool forks=2 hold").start(t)
	leaveSegment(t, 14*mib, segmentOnPool)
	ordinary := leaveSegment(t, 16*mib, 0)
	for i := range 17 {
		leaveFile(t, fmt.Sprintf("%s/map_%d", dir, i), 2*mib, 2*mib)
	}
	leaveFile(t, dir+"/half full", 12*mib, 6*mib)
	leaveFile(t, dir+"/map_open", 4*mib, 4*mib)
	open := must(os.Open(dir + "/map_open"))
	defer open.Close()
	leaveFile(t, kept+"/small", 6*mib, 6*mib)
	leaveFile(t, giant+"/one", results.GiB, 2*mib)

	host := readHost(t, command("host --format json"))
	wantBalance(t, host)
	living := []string{"file /tmp/huge/map_open 2 x 2M, 1 users", "mount /tmp/kept 7 x 2M, 0 users",
		"process specimen 15 x 2M, 1 users", "sysv shmid 13 x 2M, 3 users"}
	orphans := []string{"file /tmp/giant/one 1 x 1G, 0 users", "file /tmp/huge/half 6 x 2M, 0 users",
		"file /tmp/huge/map_* 17 x 2M, 0 users", "file /tmp/kept/small 3 x 2M, 0 users", "sysv shmid 7 x 2M, 0 users"}
	if !slices.Equal(holderRows(host, false), living) || !slices.Equal(holderRows(host, true), orphans) {
		t.Fatalf("the holders are %q, and the orphans %q", holderRows(host, false), holderRows(host, true))
	}
	screen, _ := finish(t, command("host"), 0)
	t.Log(screen)
	plan, _ := finish(t, command("plan --shared 100M --pages hugetlb:2M"), 0)
	mentions(t, plan, "orphans hold 30", "/tmp/huge/map_*", "Without them, the present 120 are enough")

	asUser := readHost(t, asNobody(command("host --format json")))
	wantBalance(t, asUser)
	// Such a user cannot see root's segment of 7 pages, and so the 3 that a file has reserved balance nothing.
	if len(holderRows(asUser, true)) > 0 || !slices.Contains(holderRows(asUser, false), "unknown  10 x 2M, 0 users") {
		t.Errorf("an ordinary user sees %q, and the orphans %q", holderRows(asUser, false), holderRows(asUser, true))
	}

	freed := map[results.Size]uint64{}
	for _, holder := range host.Holders {
		if holder.Orphan {
			mentions(t, screen, holder.Command)
			const withIpcrm = `ipcrm() { ./ipcrm-loader --library-path . ./ipcrm "$@"; }; `
			finish(t, exec.Command(must(filepath.Abs("sh")), "-c", withIpcrm+strings.TrimPrefix(holder.Command, "sudo ")), 0)
			freed[holder.Pages.Size()] += holder.FreedPages
		}
	}
	after := readHost(t, command("host --format json"))
	wantBalance(t, after)
	gained := map[results.Size]uint64{}
	for i, pool := range after.Pools {
		gained[pool.PageBytes] = pool.Available - host.Pools[i].Available
	}
	living[1] = "mount /tmp/kept 10 x 2M, 0 users"
	_, err := unix.SysvShmCtl(ordinary, unix.IPC_STAT, new(unix.SysvShmDesc))
	areOnlyLivingLeft := slices.Equal(holderRows(after, false), living) && holderRows(after, true) == nil
	if !maps.Equal(gained, freed) || !areOnlyLivingLeft || err != nil {
		t.Errorf("it freed %v, not %v, and left %+v; the ordinary segment: %v", gained, freed, after.Holders, err)
	}
}

//go:build unix

package holders

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pagebench/pagebench/internal/inspect/inspected"
	"github.com/pagebench/pagebench/internal/sys/procfs"
	"github.com/pagebench/pagebench/results"
)

const (
	page       = 2 * results.MiB
	attachedAt = 0x7000_0000_0000
)

// model is a host with one pool of 1000 pages. It writes /proc and /sys into a folder, and is the probe too.
type model struct {
	*testing.T
	root           string
	used, reserved int
	isRoot         bool
	files          []File
	byPath         map[string]File
	attached       []int
}

func newModel(t *testing.T, used, reserved int) *model {
	m := &model{T: t, root: t.TempDir(), used: used, reserved: reserved, isRoot: true, byPath: map[string]File{}}
	m.write("proc/self/status", "")
	m.write("proc/sysvipc/shm", "shmid size nattch atime rss swap\n")
	return m
}

// write appends to a file.
func (m *model) write(name, content string) {
	path := filepath.Join(m.root, name)
	earlier, _ := os.ReadFile(path)
	err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, append(earlier, content...), 0o644))
	if err != nil {
		m.Fatal(err)
	}
}

// mapping is a hugetlb mapping, in pages.
type mapping struct {
	rights, object, name    string
	length, private, shared int
}

func (a mapping) lines(start uintptr) (first, all string) {
	first = fmt.Sprintf("%x-%x %s 00000000 %s %s\n", start, start+uintptr(a.length)*uintptr(page), a.rights, a.object, a.name)
	return first, first + fmt.Sprintf("KernelPageSize: 2048 kB\nShared_Hugetlb: %d kB\nPrivate_Hugetlb: %d kB\nVmFlags: ht\n",
		2048*a.shared, 2048*a.private)
}

func (m *model) process(pid, parent int, mappings ...mapping) {
	dir := fmt.Sprint("proc/", pid, "/")
	touched := 0
	for i, a := range mappings {
		first, all := a.lines(uintptr(i+1) << 32)
		m.write(dir+"maps", first)
		m.write(dir+"smaps", all)
		touched += a.private + a.shared
	}
	m.write(dir+"status", fmt.Sprintf("Name:\tp%d\nPPid:\t%d\nHugetlbPages:\t%d kB\n", pid, parent, 2048*touched))
}

func (m *model) mount(minimum int) {
	m.write("proc/self/mountinfo",
		fmt.Sprintf("1 1 0:40 / /huge rw - hugetlbfs none rw,pagesize=2M,min_size=%d\n", minimum*int(page)))
}

func (m *model) file(name string, length, allocated int) {
	file := File{Path: "/huge/" + name, Object: fmt.Sprint("00:28 ", len(m.files)+1), Page: page,
		Bytes: results.Size(length) * page, AllocatedBytes: results.Size(allocated) * page}
	m.files = append(m.files, file)
}

func (m *model) IsRoot() bool                                      { return m.isRoot }
func (m *model) Files(string) ([]File, error)                      { return m.files, nil }
func (m *model) Map(string, results.Size) (uintptr, func(), error) { return 0, nil, fs.ErrPermission }
func (m *model) NodeOf(uintptr) (int, error)                       { return 0, fs.ErrPermission }

func (m *model) Stat(path string) (File, error) {
	for prefix, file := range m.byPath {
		if strings.HasPrefix(path, filepath.Join(m.root, prefix)) {
			return file, nil
		}
	}
	return File{}, fs.ErrPermission
}

func (m *model) Attach(segment int) (uintptr, func(), error) {
	m.attached = append(m.attached, segment)
	attachment := mapping{rights: "r--s", object: fmt.Sprint("00:0f ", segment), name: "/SYSV00000000 (deleted)", length: 1}
	_, lines := attachment.lines(attachedAt)
	m.write("proc/self/smaps", lines)
	return attachedAt, func() { os.Remove(filepath.Join(m.root, "proc/self/smaps")) }, nil
}

func (m *model) survey() inspected.PoolUse {
	const pool = "sys/kernel/mm/hugepages/hugepages-2048kB/"
	m.write(pool+"nr_hugepages", "1000")
	m.write(pool+"free_hugepages", fmt.Sprint(1000-m.used))
	m.write(pool+"resv_hugepages", fmt.Sprint(m.reserved))
	host := results.Host{Pools: procfs.FS(m.root).Pools(), DefaultPoolBytes: page}
	return Survey(procfs.FS(m.root), m, &host)
}

// want compares each holder, written as "kind name pages/reserved", and then its users or its command.
func (m *model) want(rows ...string) {
	m.Helper()
	var got []string
	for _, holder := range m.survey().Holders {
		row := fmt.Sprintf("%s %s %d/?", holder.Kind, holder.Name, holder.PoolPages)
		if holder.ReservedPages != nil {
			row = strings.TrimSuffix(row, "?") + fmt.Sprint(*holder.ReservedPages)
		}
		for _, user := range holder.Processes {
			row += " " + user.Name
		}
		if holder.Orphan {
			row += fmt.Sprintf(" frees %d: %s", holder.FreedPages, holder.Command)
		}
		got = append(got, row)
	}
	if strings.Join(got, "\n") != strings.Join(rows, "\n") {
		m.Errorf("got\n%s\nwant\n%s", strings.Join(got, "\n"), strings.Join(rows, "\n"))
	}
}

const anonymous = "/anon_hugepage (deleted)"

func TestPagesThatAForkSharesCountOnce(t *testing.T) {
	m := newModel(t, 9, 4)
	m.process(30, 1, mapping{"rw-p", "00:0f 5", anonymous, 10, 3, 3})
	m.process(20, 30, mapping{"rw-p", "00:0f 5", anonymous, 10, 3, 3}) // The numbers have wrapped round.
	m.want("process p20 13/4 p20 p30")
}

func TestASharedMappingHasThePagesThatEndedProcessesTouched(t *testing.T) {
	for isRoot, want := range map[bool]string{true: "process p7 50/10 p7 p8", false: "process p7 50/? p7 p8"} {
		m := newModel(t, 40, 10)
		m.isRoot = isRoot
		m.process(7, 1, mapping{"rw-s", "00:0f 5", anonymous, 50, 12, 0})
		m.process(8, 7, mapping{"rw-s", "00:0f 5", anonymous, 50, 12, 0})
		if isRoot {
			m.byPath["proc/7/map_files"] = File{Page: page, Bytes: 50 * page, AllocatedBytes: 40 * page}
		}
		m.want(want)
	}
}

func TestAReservationThatNothingHasTouchedIsFound(t *testing.T) {
	m := newModel(t, 0, 25)
	m.process(7, 1, mapping{"rw-p", "00:0f 5", anonymous, 20, 0, 0})
	m.want("process p7 20/20 p7", "unknown  5/5")
}

func TestAReservationWhoseMakerHasGoneIsNotClaimed(t *testing.T) {
	m := newModel(t, 3, 0)
	m.process(7, 1, mapping{"rw-p", "00:0f 5", anonymous, 20, 3, 0})
	m.want("process p7 3/0 p7")
}

func TestOnlyASegmentThatMayExplainThePoolIsAttached(t *testing.T) {
	m := newModel(t, 16, 4)
	m.write("proc/sysvipc/shm", "1 56 1 9 4096 0\n2 20971520 0 9 12582912 0\n3 20971520 2 9 20971520 0\n4 1 0 9 0 0\n")
	m.process(7, 1, mapping{"rw-s", "00:0f 3", "/SYSV00000000 (deleted)", 10, 0, 10})
	m.byPath["proc/self/map_files"] = File{Page: page, Bytes: 10 * page, AllocatedBytes: 6 * page}
	m.want("sysv shmid 3 10/0 p7", "sysv shmid 2 10/4 frees 10: sudo ipcrm -m 2")
	if fmt.Sprint(m.attached) != "[2]" {
		t.Errorf("it attached %v", m.attached)
	}
}

func TestASegmentThatDetachingWouldDestroyIsNotAttached(t *testing.T) {
	for forced, want := range map[string]string{"0": "[2]", "1": "[]"} {
		m := newModel(t, 0, 10)
		m.write("proc/sys/kernel/shm_rmid_forced", forced)
		m.write("proc/sysvipc/shm", fmt.Sprintf("2 %d 0 0 0 0\n", 10*int(page)))
		m.survey()
		if fmt.Sprint(m.attached) != want {
			t.Errorf("under shm_rmid_forced=%s it attached %v", forced, m.attached)
		}
	}
}

func TestAFileIsAnOrphanOnlyIfNoProcessCanBeUsingIt(t *testing.T) {
	withFiles := func() *model {
		m := newModel(t, 9, 0)
		m.mount(0)
		for i := range 5 {
			m.file(fmt.Sprint("map_", i), 1, 1)
		}
		m.file("it's; old", 4, 4)
		return m
	}
	const old = `file /huge/it's; old 4/0 frees 4: sudo rm -- '/huge/it'\''s; old'`
	withFiles().want("file /huge/map_* 5/0 frees 5: sudo find /huge -maxdepth 1 -type f -name 'map_[0-9]*' -exec rm {} +", old)

	m := withFiles()
	m.process(7, 1)
	m.write("proc/7/fd/x", "")
	err := errors.Join(os.Remove(m.root+"/proc/7/fd/x"), os.Symlink("/in/a/container/map_2", m.root+"/proc/7/fd/3"))
	if err != nil {
		t.Fatal(err)
	}
	m.byPath["proc/7/fd/3"] = m.files[2]
	m.want("file /huge/map_* 4/0 frees 4: sudo rm -- /huge/map_0 /huge/map_1 /huge/map_3 /huge/map_4", old,
		"file /huge/map_2 1/0 p7")

	m = withFiles()
	m.isRoot = false
	m.want("file /huge/map_* 5/0", "file /huge/it's; old 4/0")

	m = withFiles()
	m.write("proc/self/ns/x", "")
	if err := os.Symlink("pid:[4026532999]", m.root+"/proc/self/ns/pid"); err != nil {
		t.Fatal(err)
	}
	m.want("file /huge/map_* 5/0", "file /huge/it's; old 4/0")
}

func TestAMountKeepsItsMinimumWhateverIsRemoved(t *testing.T) {
	m := newModel(t, 3, 7)
	m.mount(10)
	m.file("a", 3, 3)
	m.want("mount /huge 7/7", "file /huge/a 3/0 frees 0: sudo rm -- /huge/a")

	m = newModel(t, 14, 0)
	m.mount(10)
	m.file("a", 14, 14)
	m.want("file /huge/a 14/0 frees 4: sudo rm -- /huge/a")
}

func TestAFilesLengthCountsOnlyIfThatBalancesTheBooks(t *testing.T) {
	for reserved, want := range map[int][]string{
		0: {"file /huge/a 2/0 frees 2: sudo rm -- /huge/a"},
		6: {"file /huge/a 8/6 frees 8: sudo rm -- /huge/a"},
		9: {"file /huge/a 2/0 frees 2: sudo rm -- /huge/a", "unknown  9/9"},
	} {
		m := newModel(t, 2, reserved)
		m.mount(0)
		m.file("a", 8, 2)
		m.want(want...)
	}
}

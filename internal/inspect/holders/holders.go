// Package holders finds out who has the pages of Linux's hugetlb pools.
//
// Start at [Survey]. It gathers objects, each of which is some memory that counts once, and then sets them against each
// pool's own counts: what the objects do not explain is a row of its own. Its own system calls go through a [Probe].
package holders

import (
	"reflect"

	"github.com/pagebench/pagebench/internal/hugetlb"
	"github.com/pagebench/pagebench/internal/inspect/inspected"
	"github.com/pagebench/pagebench/internal/sys/procfs"
	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

// Probe makes the system calls that /proc cannot stand in for. None of them takes a page from a pool.
type Probe interface {
	// IsRoot reports whether the caller may read every process.
	IsRoot() bool
	// Stat follows links. It fails for a file that is not on a hugetlbfs.
	Stat(path string) (File, error)
	// Files lists the files below a mount point. With an error, the list is only a part.
	Files(mountPoint string) ([]File, error)
	// Attach attaches a System V segment for reading, and Map maps a file so.
	Attach(segment int) (start uintptr, detach func(), err error)
	Map(path string, length results.Size) (start uintptr, unmap func(), err error)
	// NodeOf returns the node of a page, which must exist.
	NodeOf(address uintptr) (int, error)
}

// File is a file on a hugetlbfs. It need not have a name.
type File struct {
	Path   string
	Object string // the device and inode, as smaps spells them
	Page   results.Size
	// Bytes is its length, and AllocatedBytes the pages that it has.
	Bytes, AllocatedBytes results.Size
}

// survey is one reading of a host.
type survey struct {
	fs    procfs.FS
	probe Probe
	pools []results.Pool
	nodes []results.Node // empty unless there are several

	objects []*object
	byKey   map[objectKey]*object
	mounts  []*mount

	wasRead map[int]bool
	unread  []results.ProcessName
	closed  []results.ProcessName
	// seesAll stays true as long as every process with pool pages could be read.
	seesAll bool
}

// Survey reads again if a pool changes meanwhile. It updates the host's pools, so that the holders add up to them.
func Survey(fs procfs.FS, probe Probe, host *results.Host) inspected.PoolUse {
	const attempts = 3
	for attempt := 1; ; attempt++ {
		s := &survey{fs: fs, probe: probe, pools: host.Pools, byKey: map[objectKey]*object{}, wasRead: map[int]bool{}}
		if len(host.Nodes) > 1 {
			s.nodes = host.Nodes
		}
		use := s.run(host.DefaultPoolBytes)
		if attempt == attempts || reflect.DeepEqual(fs.Pools(), host.Pools) {
			return use
		}
		fs.UpdatePools(host)
	}
}

// run reads only as much as it must. The processes that have touched pages nearly always explain a pool.
func (s *survey) run(defaultPage results.Size) inspected.PoolUse {
	s.seesAll = s.probe.IsRoot() && s.fs.IsInFirstNamespace()
	use := inspected.PoolUse{Holders: []results.Holder{}, Unread: []results.ProcessName{}}
	if s.smallestPage() > 0 {
		s.readMounts(defaultPage)
		users := s.fs.PoolUsers()
		for _, user := range users {
			if user.HasPages {
				s.readMappings(user)
			}
		}
		if !s.isBalanced() || s.hasUnusedFile() {
			s.readEveryProcess(users)
		}
		s.readSegments()
		s.placeFiles()
	}
	for _, pool := range s.pools {
		use.Holders = append(use.Holders, s.holdersOf(pool)...)
	}
	use.Unread = append(use.Unread, s.unread...)
	use.Closed = append([]results.ProcessName{}, s.closed...)
	use.SeesAllProcesses = s.seesAll
	return use
}

// smallestPage returns the smallest size of which any page is taken, or 0.
func (s *survey) smallestPage() results.Size {
	for _, pool := range s.pools {
		if hugetlb.Taken(pool) > 0 {
			return pool.PageBytes
		}
	}
	return 0
}

func (s *survey) isBalanced() bool {
	for _, pool := range s.pools {
		if s.reconcile(pool).unexplained > 0 {
			return false
		}
	}
	return true
}

// placeFiles finds the nodes of the files that no process has mapped whole.
// It looks only at full ones, since a hole would be filled.
func (s *survey) placeFiles() {
	for _, o := range s.objects {
		if len(s.nodes) == 0 || o.kind != results.FileHolder || len(o.paths) == 0 || !o.isFull() || sumOf(o.nodes) == o.used {
			continue
		}
		if start, unmap, err := s.probe.Map(o.file.Path, o.file.Bytes.RoundUp(o.file.Page)); err == nil {
			s.place(o, start)
			unmap()
		}
	}
}

// place asks for the node of each page of an object that this process has mapped.
func (s *survey) place(o *object, start uintptr) {
	span := vm.SpanAt(start, results.Size(o.used)*o.page)
	o.nodes = map[int]uint64{}
	for address := span.Start; address < span.End; address += uintptr(o.page) {
		node, err := s.probe.NodeOf(address)
		if err != nil {
			return
		}
		o.nodes[node]++
	}
}

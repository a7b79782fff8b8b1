package holders

import (
	"errors"
	"fmt"
	"os"
	"path"
	"strconv"
	"strings"

	"github.com/pagebench/pagebench/internal/arith"
	"github.com/pagebench/pagebench/internal/hugetlb"
	"github.com/pagebench/pagebench/internal/sys/procfs"
	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

// view is what one process has mapped of one object, in pages.
type view struct {
	// own is mapped by no other process. untouched is what its mappings reserve beyond own and shared.
	own, shared, untouched uint64
	nodes                  map[int]uint64
}

// readMappings adds a process's hugetlb mappings.
func (s *survey) readMappings(user procfs.PoolUser) {
	s.wasRead[user.PID] = true
	process := strconv.Itoa(user.PID)
	mappings, err := s.fs.Smaps(process)
	if s.isDenied(err, user) && user.HasPages {
		s.unread = append(s.unread, user.ProcessName)
	}
	var nodesByStart map[uintptr]map[int]uint64
	if len(s.nodes) > 0 {
		nodesByStart = s.fs.PagesByNode(process)
	}
	views := map[*object]*view{}
	for _, mapping := range mappings {
		if hugetlb.Of(s.pools, mapping.KernelPage).PageBytes == 0 {
			continue
		}
		o := s.objectOf(process, mapping)
		if views[o] == nil {
			views[o] = &view{nodes: map[int]uint64{}}
		}
		views[o].add(o, mapping)
		for node, pages := range nodesByStart[mapping.Start] {
			views[o].nodes[node] += pages
		}
		if mapping.Kind&vm.Shared == 0 { // The file itself is in use too.
			s.markInUse(mapping.Object, user.ProcessName)
		}
	}
	for o, v := range views {
		o.addView(user, *v)
	}
}

// isDenied also notes that the process stays unseen. A security module may close a process even to root. If its status
// shows no pool page, that does not keep a file from being an orphan: at most it has the file open, and then keeps the data.
func (s *survey) isDenied(err error, user procfs.PoolUser) bool {
	if !errors.Is(err, os.ErrPermission) {
		return false
	}
	if user.HasPages {
		s.seesAll = false
	}
	isListed := len(s.closed) > 0 && s.closed[len(s.closed)-1] == user.ProcessName
	if s.seesAll && !isListed {
		s.closed = append(s.closed, user.ProcessName)
	}
	return true
}

func (s *survey) markInUse(file string, user results.ProcessName) {
	if o := s.byKey[objectKey{object: file}]; o != nil {
		o.addUser(user)
	}
}

func (s *survey) objectOf(process string, mapping procfs.Mapping) *object {
	device, inode, _ := strings.Cut(mapping.Object, " ")
	key := objectKey{object: mapping.Object}
	fresh := object{kind: results.ProcessHolder, page: mapping.KernelPage, device: device}
	switch {
	case mapping.Kind&vm.Shared == 0:
		key.isPrivate = true
		fresh.isUsedExact = true
		if !strings.HasPrefix(mapping.Name, "/anon_hugepage") {
			key.start = mapping.Start
		}
	case strings.HasPrefix(mapping.Name, "/SYSV"):
		key.isSegment = true
		key.namespace = s.fs.SegmentNamespace(process)
		fresh.kind = results.SegmentHolder
		fresh.segment, _ = strconv.Atoi(inode)
		fresh.name = "shmid " + inode
	case !strings.HasSuffix(mapping.Name, " (deleted)"): // Its mount is another container's.
		fresh.kind = results.FileHolder
		fresh.name = mapping.Name
	}
	o, isNew := s.object(key, fresh)
	if isNew && !key.isPrivate {
		if file, err := s.probe.Stat(s.fs.MappedFile(process, mapping)); err == nil {
			o.setFile(file)
		}
	}
	return o
}

func (v *view) add(o *object, mapping procfs.Mapping) {
	length := o.pagesIn(mapping.Size())
	resident := o.pagesIn(mapping.Hugetlb)
	reserves := !mapping.Has("nr")
	if mapping.Kind&vm.Shared != 0 {
		v.shared += resident
		first := o.pagesIn(results.Size(mapping.Offset))
		if reserves {
			o.addRange(pageRange{first, first + length})
		}
		return
	}
	own := o.pagesIn(mapping.Proportional)
	v.own += own
	v.shared += arith.SaturatingSub(resident, own)
	if reserves {
		v.untouched += arith.SaturatingSub(length, resident)
	}
}

// addRange keeps a range once, though hundreds of processes may map it.
func (o *object) addRange(added pageRange) {
	if len(o.mapped) == 0 || o.mapped[len(o.mapped)-1] != added {
		o.mapped = append(o.mapped, added)
	}
}

// addView counts shared pages once. Only the process that made a private mapping has its reservation, not its children.
func (o *object) addView(user procfs.PoolUser, v view) {
	if len(o.users) == 0 || user.PID == o.makersParent {
		o.reserved = v.untouched
		o.makersParent = user.Parent
	}
	o.addUser(user.ProcessName)
	if o.file.Page == 0 {
		o.mostShared = arith.Max(o.mostShared, v.shared)
		o.ownPages += v.own
		o.used = o.mostShared + o.ownPages
	}
	if placed := sumOf(v.nodes); placed > sumOf(o.nodes) && placed <= o.used {
		o.nodes = v.nodes
	}
}

func sumOf(nodes map[int]uint64) (pages uint64) {
	for _, onNode := range nodes {
		pages += onNode
	}
	return pages
}

// readEveryProcess finds what a status does not show: mappings that are still untouched, and files that are only open.
func (s *survey) readEveryProcess(users []procfs.PoolUser) {
	names := map[string]bool{}
	for _, o := range s.objects {
		if o.kind == results.FileHolder && len(o.users) == 0 {
			names[path.Base(o.name)] = true
		}
	}
	for _, user := range users {
		if !s.wasRead[user.PID] && s.mayMapPool(user) {
			s.readMappings(user)
		}
		s.readOpenFiles(user, names)
	}
}

// mayMapPool spares most processes the reading of smaps, which walks their page tables.
func (s *survey) mayMapPool(user procfs.PoolUser) bool {
	mappings, err := s.fs.Maps(strconv.Itoa(user.PID))
	s.isDenied(err, user)
	for _, mapping := range mappings {
		isInMemory := strings.HasPrefix(mapping.Object, "00:") && !strings.HasPrefix(mapping.Object, "00:00 ")
		if isInMemory && mapping.AlignedTo(s.smallestPage()) {
			return true
		}
	}
	return false
}

// readOpenFiles looks closer only at files of those names, and nameless ones. A file on a dead server would never answer.
func (s *survey) readOpenFiles(user procfs.PoolUser, names map[string]bool) {
	files, err := s.fs.OpenFiles(fmt.Sprint(user.PID))
	s.isDenied(err, user)
	for _, open := range files {
		if !names[path.Base(open.Name)] && !strings.HasSuffix(open.Name, " (deleted)") {
			continue
		}
		file, err := s.probe.Stat(open.Path)
		if err != nil {
			continue
		}
		device, _, _ := strings.Cut(file.Object, " ")
		o, isNew := s.object(objectKey{object: file.Object}, object{kind: results.ProcessHolder, page: file.Page, device: device})
		if isNew {
			o.setFile(file)
		}
		o.addUser(user.ProcessName)
	}
}

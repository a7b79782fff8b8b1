package procfs

import (
	"fmt"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/internal/thp"
	"github.com/pagebench/pagebench/results"
)

// The fields of /proc/PID/stat, counted from the one after the name.
const (
	statState         = 0
	statParent        = 1
	statGroup         = 2
	statSession       = 3
	statMinorFaults   = 7
	statMajorFaults   = 9
	statFirstTime     = 11 // Four times follow each other: in user mode and in the kernel, its own and its children's.
	statThreads       = 17
	statStart         = 19
	statResidentPages = 21
)

// stat returns no fields if there is no such process.
func (fs FS) stat(pid int) (name string, fields []string) {
	stat := fs.text(fmt.Sprintf("proc/%d/stat", pid))
	open := strings.IndexByte(stat, '(') // The name is in brackets, and may hold anything.
	end := strings.LastIndexByte(stat, ')')
	fields = strings.Fields(stat[end+1:])
	if len(fields) <= statResidentPages || end <= open {
		return "", nil
	}
	return stat[open+1 : end], fields
}

// Status reads the totals of a living process. One lives until its last thread has ended.
func (fs FS) Status(pid int, basePage results.Size) (vm.ProcessStatus, error) {
	const tick = 10 * time.Millisecond
	name, fields := fs.stat(pid)
	if fields == nil || fields[statState] == "Z" && count(fields[statThreads]) <= 1 {
		return vm.ProcessStatus{}, os.ErrProcessDone
	}
	status := vm.ProcessStatus{
		ResidentBytes: results.Size(count(fields[statResidentPages])) * basePage,
		StartTicks:    count(fields[statStart]),
		Faults:        count(fields[statMinorFaults]) + count(fields[statMajorFaults]),
		Name:          name,
		Parent:        int(count(fields[statParent])),
		Group:         int(count(fields[statGroup])),
		Session:       int(count(fields[statSession])),
	}
	for _, ticks := range fields[statFirstTime : statFirstTime+4] {
		status.CPUTime += time.Duration(count(ticks)) * tick
	}
	return status, nil
}

// ProcessOf returns the process that a thread belongs to, or 0 if there is no such thread.
func (fs FS) ProcessOf(thread int) int {
	return int(count(fs.table(fmt.Sprintf("proc/%d/status", thread))["Tgid"]))
}

// Children returns a function that lists the children of a process.
func (fs FS) Children() func(pid int) []int {
	if fs.exists("proc/thread-self/children") {
		return fs.listedChildren
	}
	byParent := map[int][]int{}
	for _, pid := range fs.numbered("proc", "", "") {
		if _, fields := fs.stat(int(pid)); fields != nil {
			parent := int(count(fields[statParent]))
			byParent[parent] = append(byParent[parent], int(pid))
		}
	}
	return func(pid int) []int { return byParent[pid] }
}

// listedChildren is far quicker than reading every process, where the kernel keeps the lists.
func (fs FS) listedChildren(pid int) (children []int) {
	tasks := fmt.Sprintf("proc/%d/task", pid)
	for _, thread := range fs.numbered(tasks, "", "") {
		for _, child := range strings.Fields(fs.text(fmt.Sprintf("%s/%d/children", tasks, thread))) {
			children = append(children, int(count(child)))
		}
	}
	return children
}

// Inspect reads a process's mappings, from one reading of its smaps. scan may be nil.
func (fs FS) Inspect(pid int, basePage results.Size, detail vm.Detail, scan Scanner) (results.Process, error) {
	name := strconv.Itoa(pid)
	// The link is read before and after the mappings, since the process may exec or end meanwhile.
	link := fs.path("proc/" + name + "/exe")
	executable, _ := os.Readlink(link)
	status := fs.table("proc/" + name + "/status") // It is read first, since it is empty once the process has ended.
	mappings, err := fs.Smaps(name)
	if err == nil {
		err = fs.addOldHugetlb(name, mappings, basePage)
	}
	if err != nil {
		return results.Process{}, err
	}
	if later, err := os.Readlink(link); err == nil {
		executable = later
	}
	process := results.Process{
		PID:             pid,
		Name:            fs.text("proc/" + name + "/comm"),
		Executable:      executable,
		PageTableBytes:  pageTableBytes(status),
		LockedBytes:     kibibytes(status["VmLck"]),
		LocksAll:        locksAll(mappings),
		PeakMappedBytes: kibibytes(status["VmPeak"]),
	}
	process.THPDisabled = status["THP_enabled"] == "0" && fs.exists(thp.Dir) // A kernel without THP says 0 too.
	process.Mappings = DescribeAll(mappings, basePage, fs.largestTHP(basePage))
	fs.addTmpfs(name, process.Mappings)
	if detail.Placement || detail.Density && process.LockedBytes > 0 {
		process.Limits = fs.Limits(name, fs.Pools())
	}
	if detail.Placement {
		process.Owner = fs.owner(status)
		fs.addNodes(name, status, process.Mappings)
	}
	if detail == (vm.Detail{}) || len(mappings) == 0 {
		return process, nil
	}
	return process, fs.withPageTables(name, basePage, detail.SmallTHP || detail.HeldTHP, func(tables *pageTables) error {
		tables.scan = scan
		for i := range process.Mappings {
			if err := tables.add(&process.Mappings[i], detail); err != nil {
				return err
			}
		}
		return nil
	})
}

// addTmpfs marks the shared mappings of files that are on a tmpfs. It goes by the device, since a name may be stale.
func (fs FS) addTmpfs(process string, mappings []results.Mapping) {
	var byDevice map[string]*results.Tmpfs
	for i, mapping := range mappings {
		if mapping.Kind != results.FileMapping || !mapping.Shared {
			continue
		}
		if byDevice == nil {
			byDevice = tmpfsByDevice(parseMounts(fs.text("proc/" + process + "/mountinfo")))
		}
		device, _ := nextWord(mapping.Object)
		mappings[i].Tmpfs = byDevice[device]
	}
}

// locksAll looks for the mark of mlockall, which is the only usual way for a program's code to be locked with its stack.
func locksAll(mappings []Mapping) bool {
	var stack, code bool
	for _, mapping := range mappings {
		if mapping.Has("lo") {
			stack = stack || mapping.Name == "[stack]"
			code = code || mapping.Kind&vm.Exec != 0
		}
	}
	return stack && code
}

func (fs FS) owner(status table) *results.Owner {
	const effective = 1
	users := strings.Fields(status["Uid"])
	groups := strings.Fields(status["Gid"])
	if len(users) <= effective || len(groups) <= effective {
		return nil
	}
	owner := &results.Owner{UID: uint32(count(users[effective])), Groups: []uint32{uint32(count(groups[effective]))}}
	for _, group := range strings.Fields(status["Groups"]) {
		owner.Groups = append(owner.Groups, uint32(count(group)))
	}
	for _, line := range strings.Split(fs.text("etc/passwd"), "\n") {
		fields := strings.Split(line, ":")
		if len(fields) > 2 && fields[2] == users[effective] {
			owner.Name = fields[0]
			break
		}
	}
	return owner
}

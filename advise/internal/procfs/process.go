package procfs

import (
	"fmt"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/pagebench/pagebench/advise/internal/vm"
	"github.com/pagebench/pagebench/results"
)

// The fields of /proc/PID/stat, counted from the one after the name.
const (
	statState         = 0
	statParent        = 1
	statFirstTime     = 11 // Four times follow each other: in user mode and in the kernel, its own and its children's.
	statResidentPages = 21
)

// statFields returns nil if there is no such process.
func (fs FS) statFields(pid int) []string {
	stat := fs.text(fmt.Sprintf("proc/%d/stat", pid))
	fields := strings.Fields(stat[strings.LastIndexByte(stat, ')')+1:]) // The name is in brackets, and may hold anything.
	if len(fields) <= statResidentPages {
		return nil
	}
	return fields
}

// Status reads the totals of a living process.
func (fs FS) Status(pid int, basePage results.Size) (vm.ProcessStatus, error) {
	const tick = 10 * time.Millisecond
	fields := fs.statFields(pid)
	if fields == nil || fields[statState] == "Z" {
		return vm.ProcessStatus{}, os.ErrProcessDone
	}
	status := vm.ProcessStatus{ResidentBytes: results.Size(count(fields[statResidentPages])) * basePage}
	for _, ticks := range fields[statFirstTime : statFirstTime+4] {
		status.CPUTime += time.Duration(count(ticks)) * tick
	}
	return status, nil
}

// Children returns a function that lists the children of a process.
func (fs FS) Children() func(pid int) []int {
	if fs.exists("proc/thread-self/children") {
		return fs.listedChildren
	}
	byParent := map[int][]int{}
	for _, pid := range fs.numbered("proc", "", "") {
		if fields := fs.statFields(int(pid)); fields != nil {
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

// Inspect reads a process's mappings. With detailed, it also finds where they are resident, their nodes,
// and the process's limits and owner.
func (fs FS) Inspect(pid int, basePage results.Size, detailed bool) (results.Process, error) {
	name := strconv.Itoa(pid)
	// The link is read before and after the mappings, since the process may exec or end meanwhile.
	link := fs.path("proc/" + name + "/exe")
	executable, _ := os.Readlink(link)
	mappings, err := fs.Smaps(name)
	if err != nil {
		return results.Process{}, err
	}
	if later, err := os.Readlink(link); err == nil {
		executable = later
	}
	status := fs.table("proc/" + name + "/status") // It is empty if the process has just ended.
	process := results.Process{
		PID:             pid,
		Name:            fs.text("proc/" + name + "/comm"),
		Executable:      executable,
		PageTableBytes:  pageTableBytes(status),
		LockedBytes:     kibibytes(status["VmLck"]),
		LocksAll:        locksAll(mappings),
		PeakMappedBytes: kibibytes(status["VmPeak"]),
	}
	pmdSize := results.Size(fs.number(SettingsDir + thpKey + "hpage_pmd_size"))
	if pmdSize == 0 {
		pmdSize = tableReach(basePage)
	}
	process.Mappings = describeAll(mappings, basePage, pmdSize)
	if !detailed {
		return process, nil
	}
	process.Limits = fs.Limits(name, fs.Pools())
	process.Owner = fs.owner(status)
	fs.addNodes(name, status, process.Mappings)
	return process, fs.addTouched(name, process.Mappings, basePage)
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

// tableReach is what one lowest page table maps: a page of 8-byte entries.
func tableReach(basePage results.Size) results.Size { return basePage * (basePage / 8) }

// addTouched finds the parts of each mapping that have a resident page.
func (fs FS) addTouched(process string, mappings []results.Mapping, basePage results.Size) error {
	if len(mappings) == 0 {
		return nil
	}
	return fs.withWords("proc/"+process+"/pagemap", func(pagemap *wordFile) (err error) {
		for i := 0; i < len(mappings) && err == nil; i++ {
			if mappings[i].ResidentBytes > 0 {
				mappings[i].Touched, err = touched(pagemap, mappings[i].Extent, basePage)
			}
		}
		return err
	})
}

// touched returns the parts of the range that have a resident page, each widened to what one page table maps.
func touched(pagemap *wordFile, whole results.Extent, basePage results.Size) ([]results.Extent, error) {
	var extents []results.Extent
	perTable := uint64(tableReach(basePage) / basePage)
	end := (whole.Start + uint64(whole.Bytes)) / uint64(basePage)
	for page := whole.Start / uint64(basePage); page < end; page++ {
		entry, err := pagemap.at(page, end-page)
		if err != nil {
			return nil, err
		}
		if entry&pagePresent == 0 {
			continue
		}
		start := page / perTable * perTable * uint64(basePage)
		last := len(extents) - 1
		if last >= 0 && extents[last].Start+uint64(extents[last].Bytes) == start {
			extents[last].Bytes += tableReach(basePage)
		} else {
			extents = append(extents, results.Extent{Start: start, Bytes: tableReach(basePage)})
		}
		page |= perTable - 1 // This table is counted, so go on from its last page.
	}
	return extents, nil
}

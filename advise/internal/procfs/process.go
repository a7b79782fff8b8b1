package procfs

import (
	"fmt"
	"os"
	"strconv"
	"strings"

	"github.com/pagebench/pagebench/advise/internal/vm"
	"github.com/pagebench/pagebench/results"
)

// Children returns a function that lists the children of a process.
func (fs FS) Children() func(pid int) []int {
	if fs.exists("proc/thread-self/children") {
		return fs.listedChildren
	}
	byParent := map[int][]int{}
	for _, pid := range fs.numbered("proc", "", "") {
		// The name before the state is in brackets and may hold anything.
		stat := fs.text(fmt.Sprintf("proc/%d/stat", pid))
		if fields := strings.Fields(stat[strings.LastIndexByte(stat, ')')+1:]); len(fields) > 1 {
			parent := int(count(fields[1]))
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

// Inspect reads a process's mappings.
func (fs FS) Inspect(pid int, basePage results.Size, touched bool) (results.Process, error) {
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
	usage, _ := fs.Usage(name) // A process that has just ended has none.
	process := results.Process{
		PID:            pid,
		Name:           fs.text("proc/" + name + "/comm"),
		Executable:     executable,
		PageTableBytes: usage.PageTableBytes,
	}
	pmdSize := results.Size(fs.number(SettingsDir + thpKey + "hpage_pmd_size"))
	if pmdSize == 0 {
		pmdSize = tableReach(basePage)
	}
	for _, mapping := range mappings {
		if mapping.Kind&(vm.Read|vm.Write|vm.Exec) == 0 && mapping.Resident == 0 || mapping.Name == "[vsyscall]" {
			continue
		}
		described := mapping.describe(basePage, pmdSize)
		if touched && mapping.Resident+mapping.Hugetlb > 0 {
			described.Touched, err = fs.touched(name, mapping.Span, basePage)
			if err != nil {
				return process, err
			}
		}
		process.Mappings = append(process.Mappings, described)
	}
	if touched {
		process.Limits = fs.Limits(name, fs.Pools())
	}
	return process, nil
}

// tableReach is what one lowest page table maps: a page of 8-byte entries.
func tableReach(basePage results.Size) results.Size { return basePage * (basePage / 8) }

func (m Mapping) describe(basePage, pmdSize results.Size) results.Mapping {
	described := results.Mapping{
		Extent:   results.Extent{Start: uint64(m.Start), Bytes: m.Size()},
		Name:     m.Name,
		Object:   m.Object + " " + m.Name,
		Offset:   results.Size(m.Offset),
		Shared:   m.Kind&vm.Shared != 0,
		Writable: m.Kind&vm.Write != 0,
		Data:     map[results.Pages]results.Size{},
	}
	for _, prefix := range []string{"/dev/zero", "/SYSV", "/anon_hugepage", "[anon_shmem:"} {
		described.Segment = described.Segment || described.Shared && strings.HasPrefix(m.Name, prefix)
	}
	data := m.Dirtied
	if described.Shared {
		data = m.Resident
	}
	large := data - minusOrZero(data, m.PMDMapped)
	if m.KernelPage > basePage {
		described.HugetlbPage = m.KernelPage
	}
	byPages := map[results.Pages]results.Size{
		results.Plain.Pages(basePage):       data - large,
		results.THP.Pages(pmdSize):          large,
		results.Hugetlb.Pages(m.KernelPage): m.Hugetlb,
	}
	for pages, bytes := range byPages {
		if bytes > 0 {
			described.Data[pages] = bytes
		}
	}
	return described
}

// touched returns the parts of the span that have a resident page, each widened to what one page table maps.
func (fs FS) touched(process string, span vm.Span, basePage results.Size) (extents []results.Extent, err error) {
	perTable := uint64(tableReach(basePage) / basePage)
	err = fs.withWords("proc/"+process+"/pagemap", func(pagemap *wordFile) error {
		end := uint64(span.End) / uint64(basePage)
		for page := uint64(span.Start) / uint64(basePage); page < end; page++ {
			entry, err := pagemap.at(page, end-page)
			if err != nil {
				return err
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
		return nil
	})
	return extents, err
}

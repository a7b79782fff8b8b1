package solaris

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"os"
	"strconv"

	"github.com/pagebench/pagebench/results"
)

// The flags of a mapping in /proc, which are not in the order of PROT_*.
const (
	maAccess = 0x7
	maWrite  = 0x2
	maShared = 0x8
	maAnon   = 0x40
	maShm    = 0x200
)

// infoHead is the start of psinfo_t, /proc/PID/psinfo.
type infoHead struct {
	_      [3]int32
	Parent int32
}

func (s System) Children() func(pid int) []int {
	byParent := map[int][]int{}
	entries, _ := os.ReadDir("/proc") // Without it there are no processes to see.
	for _, entry := range entries {
		var info infoHead
		pid, err := strconv.Atoi(entry.Name())
		content, _ := s.ReadProc("/proc/" + entry.Name() + "/psinfo") // It may have ended.
		if err == nil && binary.Read(bytes.NewReader(content), s.Order, &info) == nil {
			byParent[int(info.Parent)] = append(byParent[int(info.Parent)], pid)
		}
	}
	return func(pid int) []int { return byParent[pid] }
}

// Inspect joins the records into which xmap cuts a mapping wherever its page size changes.
func (s System) Inspect(pid int, _ bool) (results.Process, error) {
	entries, err := s.xmap(strconv.Itoa(pid))
	process := results.Process{PID: pid, Name: strconv.Itoa(pid), Executable: fmt.Sprintf("/proc/%d/object/a.out", pid)}
	for _, entry := range entries {
		if entry.Flags&maAccess == 0 {
			continue
		}
		next := entry.describe()
		last := len(process.Mappings) - 1
		if last < 0 || !continues(process.Mappings[last], next) {
			process.Mappings = append(process.Mappings, next)
			continue
		}
		process.Mappings[last].Bytes += next.Bytes
		for pages, amount := range next.Data {
			process.Mappings[last].Data[pages] += amount
		}
	}
	return process, err
}

func continues(earlier, next results.Mapping) bool {
	adjacent := earlier.Start+uint64(earlier.Bytes) == next.Start
	alike := earlier.Name == next.Name && earlier.Shared == next.Shared && earlier.Writable == next.Writable
	return adjacent && alike
}

func (e xmapEntry) describe() results.Mapping {
	name, _, _ := bytes.Cut(e.Name[:], []byte{0})
	mapping := results.Mapping{
		Extent:   results.Extent{Start: e.Address, Bytes: results.Size(e.Size)},
		Name:     string(name),
		Object:   string(name),
		Offset:   results.Size(e.Offset),
		Shared:   e.Flags&maShared != 0,
		Writable: e.Flags&maWrite != 0,
		Data:     map[results.Pages]results.Size{},
	}
	mapping.Segment = mapping.Shared && e.Flags&(maAnon|maShm) != 0
	switch {
	case e.Flags&maShm != 0:
		mapping.Name = fmt.Sprint("shmid ", e.SharedID)
		mapping.Object = mapping.Name
		mapping.Offset = 0
	case mapping.Segment: // It can only have been inherited, so its address names it.
		mapping.Object = fmt.Sprintf("anonymous at %#x", e.Address)
		mapping.Offset = 0
	}
	pages := e.Anonymous
	if mapping.Shared {
		pages = e.Resident
	}
	if pages > 0 && e.HardwarePage > 0 {
		mapping.Data[results.Plain.Pages(results.Size(e.HardwarePage))] = results.Size(pages) * results.Size(e.PageSize)
	}
	return mapping
}

package solaris

import (
	"fmt"
	"strconv"

	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

// Inspect joins the records into which xmap cuts a mapping wherever its page size changes.
func (s System) Inspect(pid int, _ vm.Detail) (results.Process, error) {
	name := strconv.Itoa(pid)
	entries, err := s.xmap(name)
	if err != nil {
		return results.Process{}, err
	}
	// If the process has just ended, these two stay empty, and only its name, heap and stack go unnamed.
	var info infoHead
	var status statusHead
	_ = s.readHead(name, "psinfo", &info)
	_ = s.readHead(name, "status", &status)

	process := results.Process{PID: pid, Name: cString(info.Name[:])}
	process.Executable, _ = s.ReadLink("/proc/" + name + "/path/a.out") // The system does not always know it.
	for i, entry := range entries {
		process.LockedBytes += entry.bytes(entry.Locked)
		if entry.Flags&maAccess == 0 {
			continue
		}
		if i == 0 || !entry.continues(entries[i-1], status) {
			process.Mappings = append(process.Mappings, s.newMapping(name, entry, status))
		}
		entry.addTo(&process.Mappings[len(process.Mappings)-1])
	}
	return process, nil
}

func (e xmapEntry) bytes(pages uint64) results.Size {
	return results.Size(pages) * results.Size(e.PageSize)
}

func (e xmapEntry) continues(earlier xmapEntry, status statusHead) bool {
	const compared = maAccess | maShared
	adjacent := earlier.Address+earlier.Size == e.Address
	alike := earlier.Name == e.Name && earlier.SharedID == e.SharedID && earlier.Flags&compared == e.Flags&compared
	return adjacent && alike && earlier.kind(status) == e.kind(status)
}

// kind finds the heap and the stack by address, since their flags mark only one segment of each.
func (e xmapEntry) kind(status statusHead) results.MappingKind {
	overlaps := func(base, size uint64) bool { return size > 0 && e.Address < base+size && base < e.Address+e.Size }
	switch {
	case e.Flags&maShm != 0:
		return results.SystemVMapping
	case e.Flags&maAnon == 0 && e.Flags&maExec != 0:
		return results.TextMapping
	case e.Flags&maAnon == 0:
		return results.FileMapping
	case e.Flags&maShared != 0:
		return results.SharedMapping
	case overlaps(status.HeapBase, status.HeapSize):
		return results.HeapMapping
	case overlaps(status.StackBase, status.StackSize):
		return results.StackMapping
	}
	return results.AnonymousMapping
}

// newMapping describes the mapping that starts with the record. It has no size yet.
func (s System) newMapping(process string, first xmapEntry, status statusHead) results.Mapping {
	mapping := results.Mapping{
		Extent:     results.Extent{Start: first.Address},
		Kind:       first.kind(status),
		Shared:     first.Flags&maShared != 0,
		Writable:   first.Flags&maWrite != 0,
		Unreserved: first.Flags&maNoReserve != 0,
		Executable: first.Flags&maExec != 0,
		Data:       map[results.Pages]results.Size{},
	}
	// Shared memory without a name can only have been inherited, so it has the same address in every process.
	byAddress := fmt.Sprintf("shared at %#x", first.Address)
	switch mapping.Kind {
	case results.SystemVMapping:
		mapping.Segment = true
		mapping.Name = fmt.Sprint("shmid ", first.SharedID)
		mapping.Object = mapping.Name
		if first.SharedID < 0 { // Every segment that has been removed with IPC_RMID has the id -1.
			mapping.Name = "removed segment"
			mapping.Object = byAddress
		}
	case results.SharedMapping:
		mapping.Segment = true
		mapping.Object = byAddress
	case results.HeapMapping:
		mapping.Name = "[heap]"
	case results.StackMapping:
		mapping.Name = "[stack]"
	case results.TextMapping, results.FileMapping:
		mapping.Object = cString(first.Name[:])
		mapping.Offset = results.Size(first.Offset)
		mapping.Name = mapping.Object
		if path, err := s.ReadLink("/proc/" + process + "/path/" + mapping.Object); err == nil {
			mapping.Name = path
		}
	}
	return mapping
}

// dataBytes leaves out the clean pages of a private file mapping. For anonymous memory it cannot use pr_anon,
// which does not count the pages that a fork has made copy-on-write.
func (e xmapEntry) dataBytes() results.Size {
	if e.Flags&(maShared|maAnon) != 0 {
		return e.bytes(e.Resident)
	}
	return e.bytes(e.Anonymous)
}

func (e xmapEntry) addTo(mapping *results.Mapping) {
	mapping.Bytes += results.Size(e.Size)
	mapping.ResidentBytes += e.bytes(e.Resident)
	mapping.LockedBytes += e.bytes(e.Locked)
	mapping.IsLocked = mapping.LockedBytes == mapping.Bytes
	mapping.ProportionalBytes += e.bytes(e.Anonymous)
	if e.HardwarePage > uint64(e.PageSize) {
		vm.AddLarge(mapping, results.Plain.Pages(results.Size(e.HardwarePage)), e.bytes(e.Resident))
	}
	switch {
	case e.dataBytes() == 0:
	case e.HardwarePage > 0:
		mapping.Data[results.Plain.Pages(results.Size(e.HardwarePage))] += e.dataBytes()
	case !mapping.Shared:
		// A page has no translation until this process touches it, as after a fork, and so its size is not known.
		// Shared pages in that state are left to the process that did touch them.
		mapping.Data[results.Default] += e.dataBytes()
	}
}

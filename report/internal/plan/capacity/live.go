package capacity

import (
	"slices"

	"github.com/pagebench/pagebench/internal/software"
	"github.com/pagebench/pagebench/results"
)

// Live is what only a running tree shows.
type Live struct {
	Processes []results.Process
	Entries   []Entry // largest first
	// Held is the pool pages that the tree has used or reserved, and so would have again after a restart.
	Held []Holding

	// areaOf gives the index of the area that a mapping is part of. A mapping that is in none stays on base pages.
	areaOf map[mappingID]int
	// residentOf gives, by its index, the resident memory of an area that takes only that much outside a pool.
	residentOf map[int]results.Size
}

// mappingID is a mapping's place in [Live.Processes].
type mappingID struct{ process, mapping int }

// Holding is the pool pages of one segment or file.
type Holding struct {
	Page, Bytes results.Size
	Nodes       []int
}

// FromProcesses finds the memory that could go on large pages. It counts each shared segment once.
func FromProcesses(processes []results.Process, host results.Host) Load {
	live := &Live{
		Processes:  processes,
		Held:       holdings(processes),
		areaOf:     map[mappingID]int{},
		residentOf: map[int]results.Size{},
	}
	finder := areaFinder{Live: live, host: host, smallestPage: software.DefaultPage(host), byObject: map[string]int{}}
	for i := range processes {
		finder.addProcess(i)
	}
	live.Entries = live.entries()
	return Load{Areas: finder.areas, Processes: uint64(len(processes)), Nodes: boundNodes(processes), Live: live}
}

// holdings never counts too much, because the rest of what a pool has committed is taken to be other programs'.
// So a private mapping that a fork has copied counts once, although the copy may have pages of its own.
func holdings(processes []results.Process) []Holding {
	type piece struct {
		object string
		offset results.Size
	}
	var all []Holding
	indexOf := map[string]int{}
	for _, process := range processes {
		seen := map[piece]bool{}
		own := map[string]results.Size{}
		for _, mapping := range process.Mappings {
			if mapping.HugetlbPage == 0 || seen[piece{mapping.Object, mapping.Offset}] {
				continue
			}
			seen[piece{mapping.Object, mapping.Offset}] = true
			if mapping.Unreserved {
				own[mapping.Object] += mapping.DataBytes()
			} else {
				own[mapping.Object] += mapping.Bytes
			}
			if _, known := indexOf[mapping.Object]; !known {
				indexOf[mapping.Object] = len(all)
				all = append(all, Holding{Page: mapping.HugetlbPage, Nodes: mapping.Nodes})
			}
			holding := &all[indexOf[mapping.Object]]
			holding.Bytes = max(holding.Bytes, own[mapping.Object])
		}
	}
	return all
}

// boundNodes returns the nodes that the tree's writable memory is kept to, or nil if any of it may be anywhere.
func boundNodes(processes []results.Process) []int {
	var nodes []int
	for _, process := range processes {
		for _, mapping := range process.Mappings {
			if mapping.Writable && len(mapping.Nodes) == 0 {
				return nil
			}
			nodes = union(nodes, mapping.Nodes)
		}
	}
	return nodes
}

func union(nodes, more []int) []int {
	all := slices.Concat(nodes, more)
	slices.Sort(all)
	return slices.Compact(all)
}

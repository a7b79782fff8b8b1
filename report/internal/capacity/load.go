package capacity

import (
	"cmp"
	"slices"

	"github.com/pagebench/pagebench/results"
)

// Mappings is some mappings of one size.
type Mappings struct {
	Bytes results.Size
	Count uint64
}

// Load is what is planned for.
type Load struct {
	// Shared is mapped once by all processes, and Private by each. Both go on the size being planned.
	Shared, Private []Mappings
	Processes       uint64
	// Live is set where the load was read from running processes.
	Live *Live
}

// Live is what only a running tree shows.
type Live struct {
	Processes []results.Process
	Entries   []Entry // largest first
	// Pooled is the private hugetlb mappings of all processes; they go on the planned size too.
	Pooled []Mappings
	// RestShared and RestPrivate are the resident memory that stays on base pages.
	RestShared, RestPrivate results.Size

	covered map[string]bool // by object
}

// Entry is a shared segment, or the private mappings of one name in all processes.
type Entry struct {
	Name      string
	Shared    bool
	Bytes     results.Size
	Processes int
	Data      map[results.Pages]results.Size
	// Eligible means that it goes on a pool whose pages are no larger than it, and Pooled that it is on one now.
	Eligible, Pooled bool
	PoolPage         results.Size
}

// FromProcesses counts each shared segment once.
func FromProcesses(processes []results.Process) Load {
	live := &Live{Processes: processes, covered: map[string]bool{}}
	type key struct {
		name           string
		shared, pooled bool
	}
	places := map[key]int{}
	for _, process := range processes {
		own := map[key]*Entry{}
		var order []key
		for _, mapping := range process.Mappings {
			identity := key{mapping.Name, mapping.Shared, mapping.HugetlbPage > 0}
			if mapping.Shared {
				identity.name = mapping.Object
			} else if identity.pooled {
				live.Pooled = append(live.Pooled, Mappings{mapping.Bytes, 1})
			}
			if own[identity] == nil {
				own[identity] = &Entry{
					Name:     cmp.Or(mapping.Name, "anonymous"),
					Shared:   identity.shared,
					Pooled:   identity.pooled,
					PoolPage: mapping.HugetlbPage,
					Eligible: mapping.Segment || identity.pooled,
					Data:     map[results.Pages]results.Size{},
				}
				order = append(order, identity)
			}
			own[identity].add(mapping)
		}
		for _, identity := range order {
			if _, known := places[identity]; !known {
				places[identity] = len(live.Entries)
				live.Entries = append(live.Entries, *own[identity])
				live.Entries[places[identity]].Processes = 1
			} else {
				live.Entries[places[identity]].merge(*own[identity])
			}
			live.covered[identity.name] = live.covered[identity.name] || own[identity].Eligible && identity.shared
		}
	}
	slices.SortStableFunc(live.Entries, func(a, b Entry) int { return cmp.Compare(b.Bytes, a.Bytes) })
	for _, entry := range live.Entries {
		switch {
		case entry.Eligible:
		case entry.Shared:
			live.RestShared += entry.Resident()
		default:
			live.RestPrivate += entry.Resident()
		}
	}
	return Load{Processes: uint64(len(processes)), Live: live}
}

func (e *Entry) add(mapping results.Mapping) {
	if e.Shared {
		e.Bytes = max(e.Bytes, mapping.Offset+mapping.Bytes)
	} else {
		e.Bytes += mapping.Bytes
	}
	for pages, bytes := range mapping.Data {
		e.Data[pages] += bytes
	}
}

// merge takes in another process's share. Of a shared segment, that is the same memory again.
func (e *Entry) merge(other Entry) {
	combine := func(a, b results.Size) results.Size {
		if e.Shared {
			return max(a, b)
		}
		return a + b
	}
	e.Processes++
	e.Bytes = combine(e.Bytes, other.Bytes)
	for pages, bytes := range other.Data {
		e.Data[pages] = combine(e.Data[pages], bytes)
	}
}

// Resident returns the entry's data.
func (e Entry) Resident() results.Size { return results.Mapping{Data: e.Data}.DataBytes() }

// Covers reports whether the entry would go on pages of that size.
func (e Entry) Covers(page results.Size) bool { return e.Pooled || e.Eligible && e.Bytes >= page }

// pageTables returns the worst case and what the resident ranges need, over all processes.
func (l *Live) pageTables(t tables, pages results.Pages, growth float64) (worst, expected Amount) {
	sizes := map[string]results.Size{}
	for _, process := range l.Processes {
		for _, mapping := range process.Mappings {
			sizes[mapping.Object] = max(sizes[mapping.Object], mapping.Offset+mapping.Bytes)
		}
	}
	for _, process := range l.Processes {
		var whole, touched []placed
		for _, mapping := range process.Mappings {
			entry := t.basePage
			if mapping.HugetlbPage > 0 || mapping.Shared && l.covered[mapping.Object] && sizes[mapping.Object] >= pages.Size() {
				entry = t.entrySize(pages, mapping.Shared)
			}
			whole = append(whole, placed{mapping.Extent, entry})
			for _, extent := range mapping.Touched {
				touched = append(touched, placed{extent, entry})
			}
		}
		worst = worst.Plus(t.covering(whole))
		expected = expected.Plus(t.covering(touched))
	}
	return worst.Share(1 + growth), expected.Share(1 + growth)
}

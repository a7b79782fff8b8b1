package capacity

import (
	"cmp"
	"slices"

	"github.com/pagebench/pagebench/results"
)

// Entry is a row of the list of mappings: a shared segment, or the like private mappings of all processes.
type Entry struct {
	Name      string
	Shared    bool
	Bytes     results.Size
	Processes int
	Data      map[results.Pages]results.Size
	// Area is the index of the area that it is in, or of the first of them. It is -1 if it is in none.
	Area int
}

func (l *Live) entries() []Entry {
	type key struct {
		name                   string
		shared, pooled, inArea bool
	}
	var all []Entry
	indexOf := map[key]int{}
	for p, process := range l.Processes {
		own := map[key]*Entry{}
		var order []key
		for m, mapping := range process.Mappings {
			area, inArea := l.areaOf[mappingID{p, m}]
			if !inArea {
				area = -1
			}
			identity := key{mapping.Name, mapping.Shared, mapping.HugetlbPage > 0, inArea}
			if mapping.Shared {
				identity.name = mapping.Object
			}
			if own[identity] == nil {
				name := cmp.Or(mapping.Name, "anonymous")
				own[identity] = &Entry{Name: name, Shared: mapping.Shared, Area: area, Processes: 1}
				own[identity].Data = map[results.Pages]results.Size{}
				order = append(order, identity)
			}
			own[identity].add(mapping)
		}
		for _, identity := range order {
			if index, known := indexOf[identity]; known {
				all[index].merge(*own[identity])
			} else {
				indexOf[identity] = len(all)
				all = append(all, *own[identity])
			}
		}
	}
	slices.SortStableFunc(all, func(a, b Entry) int { return cmp.Compare(b.Bytes, a.Bytes) })
	return all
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

// rest returns the resident memory that is in no area, and so stays as it is.
func (l *Live) rest() (shared, private Amount) {
	for _, entry := range l.Entries {
		switch {
		case entry.Area >= 0:
		case entry.Shared:
			shared = shared.Plus(Of(entry.Resident()))
		default:
			private = private.Plus(Of(entry.Resident()))
		}
	}
	return shared, private
}

package paste

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/pagebench/pagebench/internal/sys/procfs"
	"github.com/pagebench/pagebench/results"
)

// processes is what the text shows of processes.
type processes struct {
	listings []*listing
	// isListing means that the next mapping continues the last listing, unless its address goes back.
	isListing bool
	// rollups are whole processes. A fragment sums lines of smaps that lack the first line of their mapping.
	rollups, fragments []sum
	statuses           []status
	solaris            []*solarisListing
	// interned holds each name once, so that the mappings do not keep the lines that they came from.
	interned map[string]string
}

// listing is the mappings of one process.
type listing struct {
	pid      int
	mappings []procfs.Mapping // those that have an Rss line
	end      uintptr
	isCut    bool

	// last is held back, because the text may end inside it. The one before it had that many fields.
	last               *pastedMapping
	fieldsBefore       int
	lacksRss, lacksTHP bool
	lacksHugetlb       bool
}

// pastedMapping remembers which fields were there, because a missing one is not a zero.
type pastedMapping struct {
	procfs.Mapping
	fields                           int
	showsRss, showsTHP, showsHugetlb bool
}

// sum is the memory of some mappings of one process.
type sum struct {
	pid      int
	source   *source
	mappings int
	amounts  amounts
}

func (p *processes) endListing() { p.isListing = false }

func (p *processes) intern(name string) string {
	if _, isKept := p.interned[name]; !isKept {
		copied := strings.Clone(name)
		p.interned[copied] = copied
	}
	return p.interned[name]
}

// addSmaps takes one mapping, a rollup, or some lines of either.
func (f *found) addSmaps(r *record) {
	from := r.first.source
	// Without its first line, only the command or a field that no mapping has shows that a record is a whole process.
	isRollup := r.head != nil && r.head.Name == "[rollup]" || r.head == nil && (from.kind() == rollupFile || r.has("Pss_Anon"))
	switch {
	case isRollup:
		f.processes.rollups = append(f.processes.rollups, sum{pid: from.pid(), amounts: amounts{}}.plus(r.amounts))
	case r.head != nil:
		f.processes.addMapping(r, from.pid())
	default:
		f.processes.addFragment(r)
	}
}

func (s sum) plus(more amounts) sum {
	const most = 1 << 60 // That keeps a sum from wrapping round.
	for key, value := range more {
		if s.amounts[key] < most {
			s.amounts[key] += value
		}
	}
	s.mappings++
	return s
}

// addFragment sums the output of one command. Two commands may well show the same mappings.
func (p *processes) addFragment(r *record) {
	from := r.first.source
	if len(p.fragments) == 0 || p.fragments[len(p.fragments)-1].source != from {
		p.fragments = append(p.fragments, sum{pid: from.pid(), source: from, amounts: amounts{}})
	}
	last := &p.fragments[len(p.fragments)-1]
	*last = last.plus(r.amounts)
}

// addMapping starts the listing of another process where the addresses go back.
func (p *processes) addMapping(r *record, pid int) *listing {
	mapping := &pastedMapping{
		Mapping:      *r.head,
		fields:       len(r.amounts) + len(r.texts),
		showsRss:     r.has("Rss"),
		showsTHP:     r.has("AnonHugePages"),
		showsHugetlb: r.has("Private_Hugetlb"),
	}
	mapping.Name = p.intern(mapping.Name)
	mapping.Object = p.intern(mapping.Object)
	for key, value := range r.amounts {
		if knownFields[key].unit == inKibibytes {
			value /= uint64(results.KiB)
		}
		var digits [20]byte
		mapping.Set([]byte(key), strconv.AppendUint(digits[:0], value, 10))
	}
	if flags, isShown := r.texts["VmFlags"]; isShown {
		mapping.Set([]byte("VmFlags"), []byte(flags))
	}
	if !p.isListing || mapping.Start < p.listings[len(p.listings)-1].end {
		p.listings = append(p.listings, &listing{pid: pid, isCut: r.first.source.isCut})
		p.isListing = true
	}
	current := p.listings[len(p.listings)-1]
	current.takeLast()
	current.last = mapping
	current.end = mapping.End
	return current
}

func (l *listing) takeLast() {
	mapping := l.last
	if mapping == nil {
		return
	}
	l.last = nil
	l.fieldsBefore = mapping.fields
	if !mapping.showsRss {
		l.lacksRss = true
		return
	}
	l.lacksTHP = l.lacksTHP || !mapping.showsTHP
	l.lacksHugetlb = l.lacksHugetlb || !mapping.showsHugetlb
	l.mappings = append(l.mappings, mapping.Mapping)
}

// finish takes the last mapping, unless the text ends inside it.
func (l *listing) finish(limit func(string)) error {
	if l.last != nil && l.last.fields < l.fieldsBefore {
		limit("The text ends inside a mapping, which was left out. Any mappings after it are missing too.")
		l.last = nil
		l.isCut = true
	}
	l.takeLast()
	if l.lacksRss && len(l.mappings) > 0 {
		limit("Mappings without an Rss line were left out.")
		l.isCut = true
	}
	for _, mapping := range l.mappings {
		if mapping.Resident+mapping.Hugetlb > mapping.Size() || mapping.PMDMapped > mapping.Resident {
			return fmt.Errorf("the mapping at %x has more memory than fits in it; paste its lines unchanged", mapping.Start)
		}
	}
	return nil
}

package procfs

import (
	"strings"

	"github.com/pagebench/pagebench/internal/arith"
	"github.com/pagebench/pagebench/internal/software"
	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

// DescribeAll turns the entries of smaps into mappings. It leaves out address space that is only reserved.
func DescribeAll(entries []Mapping, basePage, pmdSize results.Size) []results.Mapping {
	mappings := make([]results.Mapping, 0, len(entries))
	program := "" // The first file is the program's own.
	for i, entry := range entries {
		if program == "" && entry.Kind&vm.Exec != 0 && !entry.Anonymous() {
			program = entry.Name
		}
		if !entry.accessible() && entry.Resident == 0 || entry.Name == "[vsyscall]" {
			continue
		}
		var below *Mapping
		if i > 0 && entries[i-1].End == entry.Start {
			below = &entries[i-1]
		}
		mappings = append(mappings, entry.describe(entry.classify(below, program), basePage, pmdSize))
	}
	return mappings
}

func (m Mapping) accessible() bool { return m.Kind&(vm.Read|vm.Write|vm.Exec) != 0 }

func hasAnyPrefix(text string, prefixes ...string) bool {
	for _, prefix := range prefixes {
		if strings.HasPrefix(text, prefix) {
			return true
		}
	}
	return false
}

// classify says what the mapping holds. below is the mapping that ends where this one starts, if any does.
func (m Mapping) classify(below *Mapping, program string) results.MappingKind {
	shared := m.Kind&vm.Shared != 0
	switch {
	case m.Name == "[heap]":
		return results.HeapMapping
	case m.Name == "[stack]":
		return results.StackMapping
	case strings.HasPrefix(m.Name, "/SYSV"):
		return results.SystemVMapping
	case shared && hasAnyPrefix(m.Name, "/dev/zero", "/anon_hugepage", "[anon_shmem:", "/memfd:"):
		return results.SharedMapping
	case hasAnyPrefix(m.Name, "/dev/zero", "/anon_hugepage"):
		return results.AnonymousMapping
	case !m.Anonymous() && m.Kind&vm.Exec != 0:
		return results.TextMapping
	case !m.Anonymous():
		return results.FileMapping
	case m.isThreadStack(below):
		return results.ThreadStackMapping
	case m.Name != "" && !strings.HasPrefix(m.Name, "[anon:"):
		return results.KernelMapping
	case below != nil && program != "" && below.Name == program && below.Kind&vm.Write != 0:
		return results.StaticMapping
	}
	return results.AnonymousMapping
}

// isThreadStack goes by the guard, since Linux has not marked such stacks since 4.5. A guard is a small
// inaccessible mapping just below the stack, or from glibc 2.42 a mark on the stack itself.
func (m Mapping) isThreadStack(below *Mapping) bool {
	const (
		largestGuard = 128 * results.KiB
		largestStack = 64 * results.MiB
	)
	hasGuardBelow := below != nil && !below.accessible() && below.Anonymous() && below.Size() <= largestGuard
	// A full arena of malloc ends in a small inaccessible rest, which looks like a guard of the next arena.
	guarded := m.Has("gu") || hasGuardBelow && !software.MayBeArena(uint64(m.Start))
	plausible := m.Kind&vm.Write != 0 && m.Size() <= largestStack
	return strings.HasPrefix(m.Name, "[stack:") || guarded && plausible
}

func (m Mapping) describe(kind results.MappingKind, basePage, pmdSize results.Size) results.Mapping {
	described := results.Mapping{
		Extent:        results.Extent{Start: uint64(m.Start), Bytes: m.Size()},
		Name:          m.Name,
		Kind:          kind,
		Object:        m.Object + " " + m.Name,
		Offset:        results.Size(m.Offset),
		Shared:        m.Kind&vm.Shared != 0,
		Writable:      m.Kind&vm.Write != 0,
		Executable:    m.Kind&vm.Exec != 0,
		Unreserved:    m.Has("nr"),
		Segment:       kind == results.SharedMapping || kind == results.SystemVMapping,
		ResidentBytes: m.Resident + m.Hugetlb,
		Advice:        m.advice(),
		Eligibility:   m.Eligibility,

		ProportionalBytes: m.Proportional,
	}
	if m.KernelPage > basePage {
		described.HugetlbPage = m.KernelPage
	}
	if m.Has("lo") {
		described.IsLocked = true
		described.LockedBytes = m.Resident
	}
	if m.Anonymous() && kind != results.KernelMapping {
		described.ForkedBytes = m.MappedTwice
	}
	if described.ResidentBytes == 0 {
		return described
	}
	described.Data = map[results.Pages]results.Size{}
	data := m.Dirtied
	if described.Shared {
		data = m.Resident
	}
	small := arith.SaturatingSubSize(data, m.PMDMapped)
	if small > 0 {
		described.Data[results.Plain.Pages(basePage)] = small
	}
	if data > small {
		described.Data[results.THP.Pages(pmdSize)] = data - small
	}
	if m.PMDMapped > 0 {
		described.Large = map[results.Pages]results.Size{results.THP.Pages(pmdSize): m.PMDMapped}
	}
	if m.Hugetlb > 0 {
		described.Data[results.Hugetlb.Pages(m.KernelPage)] = m.Hugetlb
		described.Large = map[results.Pages]results.Size{results.Hugetlb.Pages(m.KernelPage): m.Hugetlb}
	}
	return described
}

func (m Mapping) advice() results.Advice {
	switch {
	case m.flags == "":
		return ""
	case m.Has("nh"):
		return results.AdviceAgainst
	case m.Has("hg"):
		return results.AdviceFor
	}
	return results.NoAdvice
}

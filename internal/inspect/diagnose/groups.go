package diagnose

import (
	"path"
	"sort"
	"strings"

	"github.com/pagebench/pagebench/internal/inspect/inspected"
	"github.com/pagebench/pagebench/internal/software"
	"github.com/pagebench/pagebench/results"
)

// groupKey is equal for the areas of one group.
type groupKey struct {
	label     string
	diagnosis *results.Diagnosis
	sparse    bool
	alone     int // for an area that is large enough for a group of its own, its number from 1
}

// isSparse reports whether large pages would add more than half to the memory, and more than a few pages.
func (s System) isSparse(c inspected.Coverage) bool {
	return c.ExtraBytes != nil && *c.ExtraBytes > c.ResidentBytes/2 && *c.ExtraBytes > 4*s.block()
}

func (s System) group(areas []area, resident results.Size) []inspected.MappingGroup {
	var groups []inspected.MappingGroup
	indexOf := map[groupKey]int{}
	for i := range areas {
		a := &areas[i]
		if a.ResidentBytes == 0 {
			continue
		}
		isLarge := a.ResidentBytes >= resident/5 && a.ResidentBytes >= s.block()
		key := groupKey{label: a.label(isLarge), diagnosis: a.diagnosis}
		switch {
		case key.label == programText || key.label == libraryText:
			if a.diagnosis == nil || a.diagnosis.Remedy == "" {
				key.diagnosis = nil // Without a remedy of its own, code has one group, whatever part of it has large pages.
			}
		case isLarge && !a.isTooSmall():
			key.alone = i + 1
		default:
			key.sparse = s.isSparse(a.Coverage)
		}
		index, known := indexOf[key]
		if !known {
			index = len(groups)
			indexOf[key] = index
			groups = append(groups, inspected.MappingGroup{Label: key.label, Kind: a.mapping.Kind, Start: a.mapping.Start})
		}
		group := &groups[index]
		if key.label == programText {
			group.Kind = results.ProgramText
		}
		group.Mappings++
		add(&group.Coverage, a.Coverage)
		if group.Diagnosis == nil {
			group.Diagnosis = a.diagnosis
		}
	}
	for i := range groups {
		groups[i].Sparse = s.isSparse(groups[i].Coverage)
	}
	sort.SliceStable(groups, func(i, j int) bool { return groups[i].ResidentBytes > groups[j].ResidentBytes })
	return groups
}

const (
	programText   = "program text"
	libraryText   = "library text"
	smallMappings = "small mappings"
)

func (a *area) isTooSmall() bool { return a.diagnosis != nil && a.diagnosis.Cause == results.TooSmall }

// label names what the area holds. Only a large file is named by its own name.
func (a *area) label(isLarge bool) string {
	mapping := a.mapping
	switch {
	case a.isProgramText():
		return programText
	case mapping.Kind == results.TextMapping:
		return libraryText
	case mapping.Kind == results.ThreadStackMapping:
		return "thread stacks"
	case a.isTooSmall():
		return smallMappings
	case a.owner.Part == software.Arena:
		return "malloc's arenas"
	case mapping.Kind == results.SystemVMapping && strings.Contains(mapping.Name, "ISM "):
		return mapping.Name
	case mapping.Kind == results.FileMapping && isLarge:
		return path.Base(mapping.Name)
	case mapping.Tmpfs != nil:
		return "files in " + mapping.Tmpfs.MountPoint
	case strings.HasPrefix(mapping.Name, "[anon") || strings.HasPrefix(mapping.Name, "/memfd:"):
		return strings.TrimSuffix(mapping.Name, " (deleted)")
	}
	return kindLabels[mapping.Kind]
}

var kindLabels = map[results.MappingKind]string{
	results.HeapMapping:      "[heap]",
	results.StackMapping:     "[stack]",
	results.AnonymousMapping: "anonymous",
	results.StaticMapping:    "static data",
	results.FileMapping:      "mapped files",
	results.SharedMapping:    "shared memory",
	results.SystemVMapping:   "System V segment",
	results.KernelMapping:    smallMappings,
}

package diagnose

import (
	"sort"
	"strings"

	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

func (a *area) isProgramText() bool {
	return a.mapping.Kind == results.TextMapping && a.mapping.Name == a.process.Executable
}

// wholeBlocks is the code that large pages could hold, if the file were mapped at an address that suits them.
func (s System) wholeBlocks(mapping *results.Mapping) results.Size {
	return vm.SpanAt(uintptr(mapping.Offset), mapping.Bytes).Inner(s.block()).Size()
}

// textFileOf describes the code in one area.
func (s System) textFileOf(a *area) results.TextFile {
	file := results.TextFile{
		Path: a.mapping.Name, Bytes: a.Bytes, ResidentBytes: a.ResidentBytes, LargeBytes: a.LargeBytes,
		IsLibrary: !a.isProgramText(),
		IsGo:      a.isProgramText() && a.process.Software.Runtime == results.GoRuntime,
	}
	if !s.IsLinux() || s.wholeBlocks(a.mapping) == 0 {
		return file
	}
	file.Misaligned = results.Size(a.mapping.Start)%s.block() != a.mapping.Offset%s.block()
	file.InContainer = s.InContainer != nil && s.InContainer(a.process.PID, a.mapping.Name)
	switch {
	case a.LargeBytes > 0:
		file.LargeCache = results.Eligible
	case s.CachesLarge != nil:
		file.LargeCache = s.CachesLarge(a.process.PID, a.mapping.Name)
	}
	return file
}

// textFiles has the most resident first. A file that is mapped in several pieces is described by the largest.
func (s System) textFiles(areas []area) []results.TextFile {
	var pieces []*area
	for i := range areas {
		a := &areas[i]
		isCompiledAtRunTime := strings.HasPrefix(a.mapping.Name, "/memfd:")
		if a.mapping.Kind == results.TextMapping && a.ResidentBytes > 0 && !isCompiledAtRunTime {
			pieces = append(pieces, a)
		}
	}
	sort.SliceStable(pieces, func(i, j int) bool { return pieces[i].Bytes > pieces[j].Bytes })
	var files []results.TextFile
	indexOf := map[string]int{}
	for _, piece := range pieces {
		index, isKnown := indexOf[piece.mapping.Name]
		if !isKnown {
			indexOf[piece.mapping.Name] = len(files)
			files = append(files, s.textFileOf(piece))
			continue
		}
		files[index].Bytes += piece.Bytes
		files[index].ResidentBytes += piece.ResidentBytes
		files[index].LargeBytes += piece.LargeBytes
	}
	sort.SliceStable(files, func(i, j int) bool { return files[i].ResidentBytes > files[j].ResidentBytes })
	return files
}

// causeOfText is for a program's own code on Linux.
func (s System) causeOfText(a *area, file results.TextFile) results.MappingCause {
	whole := s.wholeBlocks(a.mapping)
	onlyEndsLeft := a.LargeBytes > 0 && a.ResidentBytes-a.LargeBytes <= a.Bytes-whole
	switch {
	case whole == 0 || onlyEndsLeft:
		return results.TooSmall
	case s.THPBytes == 0 && !s.Pasted:
		return results.NotPossible
	case a.process.THPDisabled:
		return results.ProcessOff
	case file.Misaligned:
		return results.Misaligned
	case file.LargeCache == results.Ineligible:
		return results.NotPossible
	}
	return results.CachedSmall
}

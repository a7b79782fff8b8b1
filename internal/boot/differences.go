package boot

import (
	"sort"

	"github.com/pagebench/pagebench/internal/hugetlb"
	"github.com/pagebench/pagebench/results"
)

// CommandLine is the name of the first source of every boot.
const CommandLine = "the kernel's command line"

// Write is a setting that one source makes at boot.
type Write struct {
	results.Setting
	Source string
}

// Host is what a boot does, and what is in force now.
type Host struct {
	DefaultPoolBytes results.Size
	Writes           []Write // in the order of the boot
	// Defaults has the value that a file starts with, where that is known.
	Defaults map[string]string
	// InForce returns the present value of a file, or "" if there is no such file.
	InForce func(file string) string
}

// Differences lists the files whose value the next boot changes, or on which the sources disagree.
func Differences(host Host) []Setting {
	byFile := map[string]*Setting{}
	for file, value := range host.Defaults {
		byFile[file] = &Setting{File: file, NextBoot: value, Sources: []Source{}}
	}
	for _, write := range host.Writes {
		if pool, isPool := hugetlb.SetBy(write.File); isPool {
			if pool.Page == 0 {
				pool.Page = host.DefaultPoolBytes
			}
			write.File = pool.File()
			forgetOverlap(byFile, pool, write.Source)
		}
		if byFile[write.File] == nil {
			byFile[write.File] = &Setting{File: write.File}
		}
		addSource(byFile[write.File], Source{Name: write.Source, Value: write.Value})
	}

	differences := []Setting{}
	for file, setting := range byFile {
		setting.InForce = host.InForce(file)
		isAbsent := setting.InForce == "" && len(setting.Sources) == 0
		if !isAbsent && (setting.InForce != setting.NextBoot || disagree(setting.Sources)) {
			differences = append(differences, *setting)
		}
	}
	sort.Slice(differences, func(i, j int) bool { return differences[i].File < differences[j].File })
	return differences
}

// forgetOverlap allows for a pool being the sum of its nodes. A write to the whole leaves the nodes' counts unknown,
// and a write to a node the whole's. The command line is the exception, because it gives both at once.
func forgetOverlap(byFile map[string]*Setting, written hugetlb.Pool, source string) {
	if source == CommandLine {
		return
	}
	for file := range byFile {
		other, isPool := hugetlb.SetBy(file)
		if isPool && other.Page == written.Page && (other.Node == hugetlb.WholeHost) != (written.Node == hugetlb.WholeHost) {
			delete(byFile, file)
		}
	}
}

// addSource moves a source to the end if it is applied a second time.
func addSource(setting *Setting, source Source) {
	var others []Source
	for _, earlier := range setting.Sources {
		if earlier.Name != source.Name {
			others = append(others, earlier)
		}
	}
	setting.Sources = append(others, source)
	setting.NextBoot = source.Value
}

func disagree(sources []Source) bool {
	for _, source := range sources {
		if source.Value != sources[0].Value {
			return true
		}
	}
	return false
}

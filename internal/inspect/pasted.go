//go:build gc

package inspect

import (
	"fmt"
	"strings"

	"github.com/pagebench/pagebench/internal/inspect/diagnose"
	"github.com/pagebench/pagebench/internal/inspect/inspected"
	"github.com/pagebench/pagebench/internal/inspect/paste"
	"github.com/pagebench/pagebench/internal/software"
)

// ExamineText is [Examine] for copies of smaps, smaps_rollup, status, meminfo and the settings of large pages, and for the
// output of pmap and numastat. It takes no fact from the host that it runs on. Each text may have up to 256 MiB.
func ExamineText(pastes ...Paste) (*inspected.Inspection, error) {
	reader := paste.NewReader()
	var names []string
	for _, text := range pastes {
		if err := reader.Read(text.Name, text.Text); err != nil {
			return nil, fmt.Errorf("%s: %w", text.Name, err)
		}
		names = append(names, text.Name)
	}
	return examineCopies(reader, strings.Join(names, ", "))
}

// ExamineFolder is [ExamineText] for a folder with copies of a Linux host's /proc and /sys, such as an unpacked sosreport.
// It reads the files of the whole host, and none of a process.
func ExamineFolder(folder string) (*inspected.Inspection, error) {
	reader := paste.NewReader()
	if err := reader.ReadFolder(folder); err != nil {
		return nil, fmt.Errorf("%s: %w", folder, err)
	}
	return examineCopies(reader, folder)
}

func examineCopies(reader *paste.Reader, name string) (*inspected.Inspection, error) {
	facts, err := reader.Facts()
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	inspection := &facts.Totals
	switch {
	case len(facts.Processes) > 0:
		inspection = pastedMappings(facts)
	case inspection.Processes == 0:
		inspection.Limits = []string{"This is for the whole host. For one process, give its number or its smaps."}
	case facts.THPDisabled && inspection.ResidentBytes != nil:
		whole := inspected.Coverage{ResidentBytes: *inspection.ResidentBytes}
		inspection.Groups = []inspected.MappingGroup{{Label: "the process", Coverage: whole, Diagnosis: diagnose.ProcessOff()}}
	}
	inspection.Pasted = true
	inspection.Host = facts.Memory
	inspection.Settings = facts.Host.Settings
	inspection.Unused = facts.Unused
	inspection.Limits = append(facts.Limits, inspection.Limits...)
	return inspection, nil
}

func pastedMappings(facts paste.Facts) *inspected.Inspection {
	for i, process := range facts.Processes {
		facts.Processes[i].Software = software.Identify(software.Launch{Process: process})
	}
	inspection := diagnose.Inspect(diagnose.System{Host: facts.Host, Pasted: true}, facts.Processes)
	if facts.IsPartial {
		inspection.Part = &inspected.PastedPart{Mappings: len(inspection.Mappings)}
	}
	if facts.HidesPages {
		inspection.LargeBytes = nil
	}
	if facts.HidesBasePage {
		inspection.BasePageBytes = 0
	}
	if inspection.Locking != nil && facts.Host.IsLinux() {
		inspection.Limits = []string{"Nor does it show whether compaction or NUMA balancing may move locked pages."}
	}
	return inspection
}

package compare

import (
	"fmt"
	"slices"

	"github.com/pagebench/pagebench/internal/doc"
	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/report/internal/compare/gate"
	"github.com/pagebench/pagebench/report/internal/run/analysis"
)

func oldToNew(change gate.Judgement) string {
	old := analysis.MemoryText(change.Key.Measure, change.Old)
	now := analysis.MemoryText(change.Key.Measure, change.New)
	if old == now {
		return now
	}
	return old + " to " + now
}

func memoryChange(change gate.Judgement) string {
	return fmt.Sprintf("The peak memory on %s changed by %s, from %s to %s; %s.",
		change.Key.Pages, valueChange(change), words.Bytes(change.Old), words.Bytes(change.New), change.Reason)
}

// memoryTable has a row for each arm of a program, and at most that many.
func memoryTable(result *gate.Result, most int) doc.Table {
	table := doc.Table{Columns: []string{"old to new, on", "peak memory", "change", "page tables", "on large pages"}}
	if result.MemoryLimit == nil {
		table.Caption = "The program's memory, which fails the gate only with --limit memory=PERCENT:"
	}
	for _, peak := range result.Memory {
		if !peak.IsPeakMemory() || len(table.Rows) == most {
			continue
		}
		cell := func(measure analysis.Measure) string {
			index := slices.IndexFunc(result.Memory, func(change gate.Judgement) bool {
				return change.Key.Arm == peak.Key.Arm && change.Key.Measure == measure
			})
			if index < 0 {
				return "unknown"
			}
			return oldToNew(result.Memory[index])
		}
		table.Rows = append(table.Rows, []string{
			string(peak.Key.Pages), oldToNew(peak), valueChange(peak), cell(analysis.PeakPageTables), cell(analysis.LargeShare),
		})
		if peak.Regressed() {
			table.Tint(2, doc.Bad)
		}
	}
	return table
}

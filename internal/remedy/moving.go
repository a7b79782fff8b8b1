package remedy

import (
	"fmt"
	"sort"

	"github.com/pagebench/pagebench/results"
)

var stateTexts = map[results.BlockState]string{
	results.Movable:        "private, nearly full and on base pages",
	results.AlreadyLarge:   "on large pages already",
	results.SparseBlock:    "in blocks that are not nearly full",
	results.LockedBlock:    "locked",
	results.SharedBlock:    "shared memory",
	results.ForkedBlock:    "still shared with a forked process",
	results.RefusedBlock:   "kept from THP by the process",
	results.SpreadBlock:    "spread over NUMA nodes, and a move would leave it on one",
	results.UserfaultBlock: "under userfaultfd",
	results.FileBlock:      "pages of files",
	results.OutsideOfBlock: "in no whole block",
}

// Left is memory of a running process that try does not move.
type Left struct {
	State results.BlockState
	Bytes results.Size
}

func (l Left) String() string {
	why, isKnown := stateTexts[l.State]
	if !isKnown {
		why = string(l.State)
	}
	return fmt.Sprintf("%s is %s", l.Bytes.Rounded(), why)
}

// LeftAlone lists what is not moved, the most first.
func LeftAlone(process results.Live) (all []Left) {
	for state, bytes := range process.Memory {
		if state != results.Movable {
			all = append(all, Left{State: state, Bytes: bytes})
		}
	}
	sort.Slice(all, func(i, j int) bool {
		return all[i].Bytes > all[j].Bytes || all[i].Bytes == all[j].Bytes && all[i].State < all[j].State
	})
	return all
}

// IsEnoughToMove reports whether moving that much would tell anything of the process: a quarter of its memory, files apart.
func IsEnoughToMove(bytes results.Size, process results.Live) bool {
	return bytes > 0 && 4*bytes >= process.ResidentBytes()-process.Memory[results.FileBlock]
}

// ObstacleToMoving says why try is no use on a process, in sentences without the last full stop. It is empty if it is.
func ObstacleToMoving(process results.Live) string {
	movable := process.Memory[results.Movable]
	isMostlyShared := 2*process.Memory[results.SharedBlock] > process.ResidentBytes()-process.Memory[results.FileBlock]
	if IsEnoughToMove(movable, process) && !isMostlyShared {
		return ""
	}
	obstacle := fmt.Sprintf("only %s of its %s could be moved and put back", movable.Rounded(), process.ResidentBytes().Rounded())
	for _, left := range LeftAlone(process) {
		if left.State == results.FileBlock {
			continue
		}
		obstacle += ": " + left.String()
		if left.State == results.RefusedBlock && process.Diagnosis != nil {
			obstacle += ". What was seen: " + process.Diagnosis.Observed
		}
		break
	}
	return obstacle
}

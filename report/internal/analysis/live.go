package analysis

import (
	"cmp"

	"github.com/pagebench/pagebench/report/internal/stats"
	"github.com/pagebench/pagebench/results"
)

// Moves sums up what was done to a running process.
type Moves struct {
	TypicalBytes       results.Size // the median of the rounds
	LongestStepSeconds float64
	Shortfall          string
	WasPutBack         bool
	Diagnosis          *results.Diagnosis // in today's words
}

func movesOf(run *results.Run) (moves Moves) {
	if run.Plan.Live == nil {
		return moves
	}
	moves.Diagnosis = reworded(run.Host, run.Plan.Live.Diagnosis)
	var moved []float64
	for _, trial := range run.Trials {
		if trial.Moving == nil {
			continue
		}
		moves.LongestStepSeconds = max(moves.LongestStepSeconds, trial.Moving.LongestStepSeconds)
		moves.Shortfall = cmp.Or(moves.Shortfall, trial.Moving.Shortfall)
		moves.WasPutBack = trial.Proof == results.ProofAfter
		if trial.Effect != "" {
			moved = append(moved, float64(trial.Moving.MovedBytes))
		}
	}
	if len(moved) > 0 {
		moves.TypicalBytes = results.Size(stats.Middle(moved))
	}
	return moves
}

// LastingMemory is the measure of what a running process would hold with THP everywhere.
var LastingMemory = Measure{results.Memory, "lasting"}

// lastingMemoryRow stands in for the peak in a limit, since moving adds next to nothing. Its ratio is NaN if that is not known.
func lastingMemoryRow(process results.Live) OverviewRow {
	row := OverviewRow{Measure: LastingMemory, Unit: results.Bytes, Ratio: stats.Unknown, Difference: stats.Unknown}
	if process.ExtraBytes != nil {
		row.Ratio.Value = 1 + float64(*process.ExtraBytes)/float64(process.ResidentBytes())
	}
	return row
}

package analysis

import (
	"cmp"

	"github.com/pagebench/pagebench/internal/interval"
	"github.com/pagebench/pagebench/report/internal/stats"
	"github.com/pagebench/pagebench/results"
)

// Moves sums up what was done to a running process.
type Moves struct {
	// These are the medians of the rounds: what was moved, its share of the data, and the zeros that splitting freed.
	TypicalBytes, FreedZeroBytes results.Size
	Share                        float64
	LongestStepSeconds           float64
	Shortfall                    string
	WasPutBack                   bool
	Diagnosis                    *results.Diagnosis // in today's words
}

func movesOf(run *results.Run) (moves Moves) {
	if run.Plan.Live == nil {
		return moves
	}
	moves.Diagnosis = reworded(run.Host, run.Plan.Live.Diagnosis)
	var moved, shares, zeros []float64
	for _, trial := range run.Trials {
		if trial.Moving == nil {
			continue
		}
		moves.LongestStepSeconds = max(moves.LongestStepSeconds, trial.Moving.LongestStepSeconds)
		moves.Shortfall = cmp.Or(moves.Shortfall, trial.Moving.Shortfall)
		moves.WasPutBack = trial.Proof == results.ProofAfter
		if trial.Effect != "" && trial.Backing != nil && trial.Backing.ResidentBytes > 0 {
			moved = append(moved, float64(trial.Moving.MovedBytes))
			shares = append(shares, min(1, float64(trial.Moving.MovedBytes)/float64(trial.Backing.ResidentBytes)))
		} else if trial.Pages == results.Default {
			zeros = append(zeros, float64(trial.Moving.FreedZeroBytes))
		}
	}
	if len(moved) > 0 {
		moves.TypicalBytes = results.Size(stats.Median(moved))
		moves.Share = stats.Median(shares)
	}
	if len(zeros) > 0 {
		moves.FreedZeroBytes = results.Size(stats.Median(zeros))
	}
	return moves
}

// LastingMemory is the measure of what a running process would hold with THP everywhere.
var LastingMemory = Measure{results.Memory, "lasting"}

// lastingMemoryRow stands in for the peak in a limit, since moving adds next to nothing. Its ratio is NaN if that is not known.
func lastingMemoryRow(process results.Live) OverviewRow {
	row := OverviewRow{Measure: LastingMemory, Unit: results.Bytes, Change: interval.NotCompared}
	if process.ExtraBytes != nil {
		row.Ratio.Value = 1 + float64(*process.ExtraBytes)/float64(process.ResidentBytes())
	}
	return row
}

package analysis

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/pagebench/pagebench/internal/interval"
	"github.com/pagebench/pagebench/internal/words"
	"github.com/pagebench/pagebench/report/internal/finding"
	"github.com/pagebench/pagebench/report/internal/stats"
	"github.com/pagebench/pagebench/results"
)

// StillWarmingCode is the code of this finding.
const StillWarmingCode finding.Code = "still-warming"

// checkWarmup sets the last window of each start of a server beside its first. The start is the unit.
func (a *Analysis) checkWarmup(run *results.Run) {
	const leastDrift = 0.02
	var logRatios []float64
	for _, trial := range run.Trials {
		if len(trial.Windows) > 1 && !slices.Contains(trial.Windows, 0) {
			logRatios = append(logRatios, math.Log(trial.Windows[len(trial.Windows)-1]/trial.Windows[0]))
		}
	}
	if len(logRatios) < stats.MinSamples || a.Plan.Server == nil {
		return
	}
	ratio := stats.MeanCI(logRatios).Map(math.Exp)
	if ratio.Low > 1+leastDrift || ratio.High < 1-leastDrift {
		name := a.UsersName(a.DecidingMeasure())
		isMetric := a.Plan.MetricPattern != ""
		a.findInTimings(stillWarming{Name: name, IsMetric: isMetric, Ratio: ratio, Warmup: a.Plan.Server.Warmup})
	}
}

// stillWarming means that the windows of a server's starts kept changing in one direction.
type stillWarming struct {
	Name     string // the user's for the metric, or empty
	IsMetric bool
	Ratio    interval.Estimate // of a start's last window over its first
	Warmup   int
}

func (stillWarming) Code() finding.Code       { return StillWarmingCode }
func (stillWarming) Urgency() finding.Urgency { return finding.Confounded }

func (f stillWarming) String() string {
	subject := "the load's time"
	if f.IsMetric {
		subject = cmp.Or(f.Name, "the metric")
	}
	return fmt.Sprintf("The figures were still drifting after the warm-up: in a start's last window, "+
		"%s was %s than in its first. Try --warmup %d.", subject, words.Level.Change(f.Ratio), 3*f.Warmup+2)
}

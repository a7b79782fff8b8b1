package workloads

import (
	"time"

	"github.com/pagebench/pagebench/results"
	"github.com/pagebench/pagebench/workloads/internal/clock"
)

// watchNoise returns a function that says what has disturbed the calling thread since, or nil if
// the system does not say.
func watchNoise(cpu int) func() *results.Noise {
	step := clock.Step()
	start := clock.Now()
	stolen := system.Stolen(cpu)
	before, beforeErr := system.ThreadUsage()
	return func() *results.Noise {
		now, err := system.ThreadUsage()
		if err != nil || beforeErr != nil {
			return nil
		}
		return &results.Noise{
			Seconds:       (clock.Now() - start).Round(time.Microsecond).Seconds(),
			StolenSeconds: (system.Stolen(cpu) - stolen).Seconds(),
			Preemptions:   now.Preemptions - before.Preemptions,
			ClockStepNs:   int64(step),
			CPUSeconds:    (now.CPUTime - before.CPUTime).Seconds(),
		}
	}
}

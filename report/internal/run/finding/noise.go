package finding

import (
	"fmt"

	"github.com/pagebench/pagebench/internal/words"
)

// Noisy is something that disturbed a run.
type Noisy int

// The disturbances.
const (
	StolenTime Noisy = iota
	Preempted
	Drifted
	CoarseClock
)

// The shares from which stolen time and drift are reported.
const (
	MostStolen = 0.05
	MostDrift  = 0.1
)

func (Noisy) Code() Code { return NoisyCode }

func (f Noisy) String() string {
	switch f {
	case StolenTime:
		return fmt.Sprintf("The hypervisor ran others for over %s of the time, which widens every interval; "+
			"try a quieter hour or a dedicated host.", words.Percent(MostStolen))
	case Preempted:
		return "Other processes kept taking the processor; stop them, or choose another with --cpu."
	case Drifted:
		return fmt.Sprintf("The host's speed drifted by over %s during the run. "+
			"Ratios are paired by round and allow for that; medians do not.", words.Percent(MostDrift))
	}
	return "The clock is too coarse for single faults and short locks; see the kernel's current_clocksource."
}

//go:build gc

package results

import (
	"errors"
	"fmt"
)

// Values outside this range, zero apart, are no measurement, and their ratios could overflow.
const (
	smallestValue = 1e-30
	largestValue  = 1e30
)

// checker refuses records that would lead to a wrong figure.
type checker struct {
	arms map[Arm]bool
	seen map[measured]bool
}

type measured struct {
	arm      Arm
	round    int
	workload Workload
	proof    Proof
}

func newChecker(header Header) (*checker, error) {
	switch {
	case header.Version < 1:
		return nil, errors.New("it has no format version")
	case header.Host.BasePageBytes == 0:
		return nil, errors.New("it has no base page size")
	case header.Plan.Rounds < 1 || header.Plan.Rounds > MaxRounds:
		return nil, fmt.Errorf("it plans %d rounds, not 1 to %d", header.Plan.Rounds, MaxRounds)
	case header.Plan.Stopping != nil && len(header.Plan.Stopping.Looks) == 0:
		return nil, errors.New("its stopping rule has no looks")
	}
	c := &checker{arms: map[Arm]bool{}, seen: map[measured]bool{}}
	for _, arm := range header.Plan.Arms {
		c.arms[arm] = true
	}
	return c, nil
}

func (c *checker) check(trial Trial) error {
	if !c.arms[trial.Arm] {
		return fmt.Errorf("the plan has no arm %q on %q of %s", trial.Region, trial.Pages, trial.RegionBytes)
	}
	if trial.Round < 1 || trial.Round > MaxRounds {
		return fmt.Errorf("its round is %d, not 1 to %d", trial.Round, MaxRounds)
	}
	for _, workload := range trial.Workloads {
		key := measured{trial.Arm, trial.Round, workload, trial.Proof}
		if c.seen[key] {
			return fmt.Errorf("it repeats %q of round %d for %q on %q", workload, trial.Round, trial.Region, trial.Pages)
		}
		c.seen[key] = true
	}
	for _, window := range trial.Windows {
		if window != 0 && (window < smallestValue || window > largestValue) {
			return fmt.Errorf("a window's value is %g", window)
		}
	}
	for _, sample := range trial.Samples {
		switch {
		case sample.Workload == "" || sample.Metric == "" || sample.Unit == "":
			return errors.New("a sample lacks its workload, metric or unit")
		case sample.Value != 0 && (sample.Value < smallestValue || sample.Value > largestValue):
			return fmt.Errorf("a sample's value is %g", sample.Value)
		case sample.Value == 0 && (sample.Unit == NsPerAccess || sample.Unit == MsPerGiB):
			return errors.New("a time is missing, or is 0")
		case sample.Obtained < 0 || sample.Obtained > 1:
			return fmt.Errorf("a sample's obtained share is %g, not 0 to 1", sample.Obtained)
		}
	}
	return nil
}

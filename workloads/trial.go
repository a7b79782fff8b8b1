package workloads

import (
	"errors"
	"fmt"
	"runtime/debug"
	"time"

	"github.com/pagebench/pagebench/advise"
	"github.com/pagebench/pagebench/internal/sys"
	"github.com/pagebench/pagebench/results"
)

// Spec describes one trial.
type Spec struct {
	Host      results.Host
	Arm       results.Arm
	Workloads []results.Workload // one of the groups that [Groups] makes
	Seed      uint64             // chooses the access orders
	CPUs      []int              // a thread runs on each; locks and syncs use the first
	Dir       string             // the folder for a file region
	Node      *int               // the NUMA node for the memory; nil for any
	// LockBytes is the part of the region that the lock workloads lock; 0 for all of it.
	LockBytes results.Size
	// FillCPUs are further processors that help to fill the region, where filling it is not timed.
	FillCPUs []int `json:",omitempty"`
	// Period is the least that a jitter workload runs, and a step of over StallLimit is a stall. 0 gives the default.
	Period     time.Duration `json:",omitempty"`
	StallLimit time.Duration `json:",omitempty"`
}

// Request returns the memory that the trial allocates.
func (s Spec) Request() advise.Request {
	return advise.Request{Region: s.Arm.Region, Pages: s.Arm.Pages, Bytes: s.Arm.RegionBytes, Dir: s.Dir, Node: s.Node}
}

// Run measures one trial in the calling process. What the system refuses is listed in the trial as
// skipped. If finished is not nil, it gets the trial so far after each workload.
func Run(spec Spec, finished func(results.Trial)) (results.Trial, error) {
	groups := Groups(spec.Workloads)
	if len(groups) != 1 || len(groups[0]) != len(spec.Workloads) {
		return results.Trial{}, fmt.Errorf("the workloads %v cannot share a trial; divide them with Groups", spec.Workloads)
	}
	if len(spec.CPUs) == 0 || spec.Host.BasePageBytes == 0 {
		return results.Trial{}, errors.New("the trial needs a processor and the facts of the host, as package bench gives them")
	}
	if Has(spec.Workloads[0], NeedsText) != (spec.Arm.Region == results.Text) {
		return results.Trial{}, errors.New("the workload itlb and the region text go only with each other")
	}
	debug.SetGCPercent(-1)
	if err := sys.Pin(spec.CPUs[0]); err != nil {
		return results.Trial{}, err
	}
	r := newRegion(spec)
	defer r.close()
	trial := results.Trial{Arm: spec.Arm}
	noiseSoFar := watchNoise(spec.CPUs[0])
	var unusable error // Set if the region could not be filled, which every later workload would meet again.
	for _, workload := range catalogue {
		if !listed(spec.Workloads, workload.name) {
			continue
		}
		err := unusable
		if err == nil {
			err = r.measure(workload)
		}
		if err == nil {
			trial.Samples = append(trial.Samples, r.samples...)
			trial.Jitter = r.steps
		} else {
			trial.Skipped = append(trial.Skipped, skip(spec.Arm, workload.name, err))
		}
		if err != nil && !r.populated {
			unusable = err
		}
		trial.Workloads = append(trial.Workloads, workload.name)
		trial.Backing = r.worst
		trial.Noise = noiseSoFar()
		if r.walksError != nil {
			trial.WalksError = r.walksError.Error()
		}
		if finished != nil {
			finished(trial)
		}
	}
	return trial, nil
}

// fixableError is a refusal with a known cause, and the shell command that fixes it if there is one.
type fixableError struct {
	cause   results.Cause
	command string
}

func (e fixableError) Error() string { return e.cause.String() }

func skip(arm results.Arm, workload results.Workload, err error) results.Skip {
	var fixable fixableError
	if errors.As(err, &fixable) {
		return results.NewSkip(arm, workload, fixable.cause, fixable.command)
	}
	return results.NewSkip(arm, workload, results.Cause{Code: results.Refused, Detail: err.Error()}, "")
}

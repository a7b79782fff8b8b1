package experiment

import (
	"time"

	"github.com/pagebench/pagebench/bench/internal/schedule"
	"github.com/pagebench/pagebench/bench/internal/supervise"
	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/results"
)

// Subject is a running process whose pages can be switched. Tests script it.
type Subject interface {
	// Switch moves its memory onto THP, or gives it its own pages again.
	Switch(ontoTHP bool) (results.Moving, error)
	// Moved reads how much of its memory is on pages that Switch made.
	Moved() (results.Size, error)
	Observe() supervise.Observation
	CPUTime() time.Duration
}

// Live times a load against one running process in each of the design's arms. It is a [schedule.Experiment].
type Live struct {
	Design
	Runner  Runner
	Subject Subject
	// Prepared is called once the load is known to work, before anything is moved. It refuses a process that is no use.
	Prepared func() (results.Moving, error)
}

// Before runs the load once on the untouched process, so that a mistake in it costs the process nothing.
func (l Live) Before() []schedule.Job {
	return []schedule.Job{func() ([]results.Trial, error) {
		if _, err := l.load(l.Arms[0]); err != nil {
			return nil, err
		}
		moving, err := l.Prepared()
		if err != nil {
			return nil, err
		}
		return []results.Trial{{Round: 1, Arm: l.Arms[len(l.Arms)-1].Name, Proof: results.ProofBefore, Moving: &moving}}, nil
	}}
}

// Turn times the load once in the arm's state.
func (l Live) Turn(name results.Arm, round schedule.Round) (jobs []schedule.Job) {
	for _, arm := range l.Arms {
		if arm.Name != name {
			continue
		}
		own := arm
		jobs = append(jobs, func() ([]results.Trial, error) {
			trial, err := l.time(own, round.Number)
			if err != nil || round.Number < 1 {
				return nil, err
			}
			return []results.Trial{trial}, nil
		})
	}
	return jobs
}

// After gives the process its own pages, and records that it has them.
func (l Live) After(lastRound int) []schedule.Job {
	return []schedule.Job{func() ([]results.Trial, error) {
		moving, err := l.Subject.Switch(false)
		if err != nil {
			return nil, err
		}
		return []results.Trial{{Round: lastRound, Arm: l.Arms[0].Name, Proof: results.ProofAfter, Moving: &moving}}, nil
	}}
}

func (l Live) load(arm Arm) (Result, error) {
	job := supervise.Job{
		Path: arm.Path, Arguments: asBytes(arm.Command), Metrics: l.Metrics, OKStatuses: l.OKStatuses, Timeout: l.Timeout,
	}
	result, err := l.Runner.Run(job, Need{Memory: vm.Request{Region: results.Mmap, Pages: results.Default}})
	if err != nil || result.Failure == nil {
		return result, err
	}
	if _, ended := l.Subject.Moved(); ended != nil { // That is then why the load failed.
		return result, ended
	}
	return result, &FailedRun{
		Failure: *result.Failure, Pages: arm.Name.Pages, okStatuses: l.OKStatuses, oomKills: result.OOMKills,
	}
}

// time proves the state before the load and after it. A sample on THP counts only if most of what was moved stayed there.
func (l Live) time(arm Arm, round int) (results.Trial, error) {
	isOnTHP := arm.Pages.Mechanism() == results.THP
	moving, err := l.Subject.Switch(isOnTHP)
	if err != nil {
		return results.Trial{}, err
	}
	observed := l.Subject.Observe()
	// Without the split it would still hold those, so they are no saving of base pages.
	observed.ResidentBytes += moving.FreedZeroBytes
	cpuBefore := l.Subject.CPUTime()
	result, err := l.load(arm)
	if err != nil {
		return results.Trial{}, err
	}
	cpu := l.Subject.CPUTime() - cpuBefore
	stillMoved, err := l.Subject.Moved()
	if err != nil {
		return results.Trial{}, err
	}

	observed.Backing.Evidence = results.Smaps
	trial := results.Trial{Round: round, Arm: arm.Name, Workloads: l.LiveWorkloads(), Backing: &observed.Backing, Moving: &moving}
	trial.Samples = append(l.timeSamples(result.Metrics, result.Wall, cpu), memorySamples(observed)...)
	obtained := arm.share(observed)
	if isOnTHP {
		isClear := float64(moving.MovedBytes) >= clearlyMore*float64(observed.Backing.ResidentBytes)
		if isClear && float64(stillMoved) >= results.MinObtained*float64(moving.MovedBytes) {
			trial.Effect = results.MoreOnPages
		} else {
			obtained = 0
		}
	}
	vouchFor(trial.Samples, obtained, results.Smaps)
	return trial, nil
}

// LiveWorkloads lists what each timed run of a [Live] records.
func (d Design) LiveWorkloads() []results.Workload {
	return append(d.commandWorkloads(), results.Memory)
}

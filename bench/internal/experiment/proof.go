package experiment

import (
	"github.com/pagebench/pagebench/bench/internal/supervise"
	"github.com/pagebench/pagebench/results"
)

// A proof is an untimed run of the program, during which its memory is watched to see whether the
// policy took effect.

const (
	// clearlyMore is how much more of the memory than the baseline's must be on a policy's pages.
	clearlyMore = 1 - results.MinObtained
	// mostLaunches is for glibc 2.36, which ignores its switch in up to a third of launches.
	mostLaunches = 6
	// mostMisses is for a busy host, on which the watcher may sleep through a short program's peak.
	mostMisses = 4
)

// watchedRun is a watched run of the program.
type watchedRun struct {
	Result
	// lapses counts the launches before this one in which glibc ignored its switch. It is 0 if glibc
	// ignored it in this one too, because the switch may then simply not reach that memory.
	lapses int
}

// watch runs a job while watching its memory. It runs it again if the watcher missed its peak,
// if its copies were not cached as asked, or if glibc may have ignored its switch.
func (e *Experiment) watch(arm *armState, job supervise.Job, glibcAdvises bool) (watchedRun, error) {
	job.Watch = true
	job.WatchDensity = !arm.program.isKnown
	misses := 0
	lapses := 0
	for {
		result, err := e.run(arm, job)
		if err != nil {
			return watchedRun{}, err
		}
		observed := result.Observed
		wasMissed := observed.Missed || observed.Backing.ResidentBytes == 0 || result.CopiesLapsed
		if wasMissed && misses+1 < mostMisses {
			misses++
			continue
		}
		if !glibcAdvises || !e.showsIgnoredSwitch(arm, observed) {
			return watchedRun{Result: result, lapses: lapses}, nil
		}
		lapses++
		if lapses == mostLaunches {
			return watchedRun{Result: result}, nil
		}
	}
}

// showsIgnoredSwitch reports whether the allocator's switch was set, and yet changed nothing.
func (e *Experiment) showsIgnoredSwitch(arm *armState, observed supervise.Observation) bool {
	rest := observed.Rest.Diagnosis
	return rest != nil && rest.SwitchIgnored && arm.share(observed) <= e.baselineShare(arm)+clearlyMore
}

// baselineShare is the part of the baseline's memory that is on the arm's pages.
func (e *Experiment) baselineShare(arm *armState) float64 {
	if arm == e.baseline {
		return 0
	}
	return arm.share(e.baseline.proof.Observed)
}

func (e *Experiment) evidenceOfProofs() results.Evidence {
	if e.Host.IsLinux() {
		return results.Smaps
	}
	return results.Xmap
}

// prove makes one proof. The trial has a skip if the policy did not take effect.
func (e *Experiment) prove(arm *armState, when results.Proof, round int) (results.Trial, error) {
	job := e.jobFor(arm)
	run, err := e.watch(arm, job, job.Policy.AdvisesThroughGlibc())
	if err != nil {
		return results.Trial{}, err
	}
	observed := run.Observed
	arm.proof = run.Result
	arm.learnFrom(observed)
	observed.Backing.Evidence = e.evidenceOfProofs()

	share := arm.share(observed)
	trial := results.Trial{
		Round: round, Arm: arm.Name, Proof: when, Backing: &observed.Backing, Lapses: run.lapses, HasSocket: observed.HasSocket,
		Text: observed.Text,
	}
	e.subject.noteProof(&trial, run.Outcome, share)
	if arm != e.baseline {
		trial.Effect = arm.effectOver(e.baseline.proof.Observed, observed)
	}
	if when == results.ProofBefore {
		arm.effect = trial.Effect
	}
	if arm.Expected.OnPages.Mechanism() == results.THP && share < results.MinObtained {
		trial.Rest = observed.Rest.Diagnosis
	}
	wasUnseen := observed.Missed && arm.pageBytes() != 0
	if wasUnseen || !trial.Counts(share) {
		cause := e.causeOf(arm, observed)
		cause.Proof = when
		trial.Effect = ""
		trial.Skipped = []results.Skip{e.skipOf(arm, cause, observed.Backing.ResidentBytes >= arm.pageBytes())}
	}
	if cause := e.textFailure(arm, run.Outcome); cause != nil {
		cause.Proof = when
		trial.Effect = ""
		trial.Skipped = []results.Skip{e.skipOf(arm, *cause, false)}
	}
	return trial, nil
}

// learnFrom keeps what any arm's proof shows of the program. A run on a pool maps more than it needs, so it sizes none.
func (arm *armState) learnFrom(observed supervise.Observation) {
	known := arm.program
	if !known.isKnown {
		known.software = observed.Software
		known.growth = observed.Growth
		known.isKnown = true
	}
	if arm.poolBytes == 0 && observed.WritableBytes > known.mostMappedBytes {
		known.mostMappedBytes = observed.WritableBytes
	}
}

// memorySamples has the peak memory and the peak page tables, where the system gave them.
func memorySamples(observed supervise.Observation) []results.Sample {
	var samples []results.Sample
	add := func(metric results.Metric, bytes results.Size) {
		if bytes > 0 {
			sample := results.Sample{Workload: results.Memory, Metric: metric, Value: float64(bytes), Unit: results.Bytes}
			samples = append(samples, sample)
		}
	}
	add(results.Resident, observed.ResidentBytes)
	add(results.PageTables, observed.PageTableBytes)
	return samples
}

package experiment

import (
	"github.com/pagebench/pagebench/bench/internal/policy"
	"github.com/pagebench/pagebench/bench/internal/schedule"
	"github.com/pagebench/pagebench/bench/internal/supervise"
	"github.com/pagebench/pagebench/internal/text"
	"github.com/pagebench/pagebench/results"
)

// programSubject is started anew for each timed run. Only its proofs watch its memory.
type programSubject struct{ *Experiment }

// ProgramWorkloads lists what each timed run of a program records.
func (d Design) ProgramWorkloads() []results.Workload {
	if d.Host.IsLinux() { // Elsewhere the count of faults leaves out those that fill anonymous pages.
		return append(d.commandWorkloads(), results.Faults)
	}
	return d.commandWorkloads()
}

// time makes one timed run. Watching would slow it, so it is credited with the share of its
// arm's proof, unless its page faults or its peak show that the policy lapsed.
func (e programSubject) time(arm *armState, round int) (results.Trial, error) {
	result, err := e.run(arm, e.jobFor(arm))
	if err != nil {
		return results.Trial{}, err
	}
	trial := results.Trial{Round: round, Arm: arm.Name, Workloads: e.ProgramWorkloads()}
	var obtained float64
	if !result.CopiesLapsed && !e.lapsed(arm, result.Outcome) {
		obtained = arm.share(arm.proof.Observed)
		trial.Effect = arm.effect
	}
	evidence := results.FaultCount
	if !e.Host.IsLinux() {
		evidence = results.Xmap // Only the proofs speak for it.
	}
	trial.Samples = e.timeSamples(result.Metrics, result.Wall, result.CPU)
	if e.Host.IsLinux() {
		faults := results.Sample{Workload: results.Faults, Metric: results.Total, Value: float64(result.Faults),
			Unit: results.Count}
		trial.Samples = append(trial.Samples, faults)
	}
	vouchFor(trial.Samples, obtained, evidence)
	return trial, nil
}

// lapsed reports whether a timed run cannot have had the large pages of its proof.
func (e programSubject) lapsed(arm *armState, timed supervise.Outcome) bool {
	base := e.Host.BasePageBytes
	if arm.pageBytes() <= base {
		return false
	}
	if arm.Collapse {
		return timed.CollapsedBytes < arm.proof.CollapsedBytes/2
	}
	// Sparse memory faults as often on any pages, but it grows on large ones. So a run that stayed
	// nearer to the baseline's peak than to the proof's did not have them.
	usualPeak := e.baseline.proof.Peak
	if arm.proof.Peak > 4*usualPeak && usualPeak > 0 && timed.Peak < (arm.proof.Peak+usualPeak)/2 {
		return true
	}
	// Dense memory takes one more fault for each base page if it loses its large pages.
	// The limit is half of those faults, beyond a tenth for noise.
	faultsSaved := arm.share(arm.proof.Observed) * float64(arm.proof.Observed.LargestBytes/base)
	return faultsSaved > 0 && float64(timed.Faults) > 1.1*float64(arm.proof.Faults)+faultsSaved/2
}

func (e programSubject) lastProofs(arm *armState, round int) []schedule.Job {
	prove := func(arm *armState, round int) (results.Trial, error) { return e.prove(arm, results.ProofAfter, round) }
	return []schedule.Job{e.job(arm, round, prove)}
}

func (programSubject) noteProof(trial *results.Trial, outcome supervise.Outcome, share float64) {
	trial.Workloads = []results.Workload{results.Memory}
	trial.Samples = memorySamples(outcome.Observed)
	vouchFor(trial.Samples, share, trial.Backing.Evidence)
}

func (e programSubject) lineJob(arm *armState, candidate policy.Policy) (job supervise.Job, steps []string) {
	job = e.jobFor(arm)
	command := e.shellCommand(candidate, arm.Command...)
	if e.Input != "" {
		command += " < " + text.QuoteOnOneLine(e.Input)
	}
	job.Policy = policy.Policy{}
	job.Path = "/bin/sh"
	job.Arguments = asBytes([]string{"sh", "-c", command})
	job.Input = nil
	if e.Prepare != "" {
		job.Prepare = []byte(e.shellCommand(candidate, "sh", "-c", e.Prepare))
		steps = append(steps, string(job.Prepare))
	}
	if e.Cleanup != "" {
		job.Cleanup = []byte(e.shellCommand(e.policyOf(arm), "sh", "-c", e.Cleanup))
	}
	return job, append(steps, command)
}

func (programSubject) serverFor(*armState) *supervise.Server   { return nil }
func (programSubject) noteLine(*armState, *results.Line)       {}
func (programSubject) poolsToTry(arm *armState) []results.Size { return []results.Size{arm.poolBytes} }

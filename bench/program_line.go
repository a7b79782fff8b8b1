package bench

import (
	"errors"
	"math"
	"os"
	"strings"

	"github.com/pagebench/pagebench/bench/internal/policy"
	"github.com/pagebench/pagebench/bench/internal/supervise"
	"github.com/pagebench/pagebench/results"
	"github.com/pagebench/pagebench/results/text"
)

// The line to apply is a shell line that gives the program an arm's pages outside pagebench. A policy sets every
// switch that might help. The line has the fewest that were seen to be enough.

// enoughOfShare is how much of the measured share a line must give.
const enoughOfShare = 0.9

// candidateLines lists parts of the arm's policy, the simplest first. Each has the arm's variant.
func (r *programRun) candidateLines(arm *programArm) []policy.Policy {
	whole := r.policyOf(arm)
	read := whole.SwitchesFor(arm.proof.Observed.Software)
	var candidates []policy.Policy
	add := func(pages results.Pages, switches ...policy.Switch) {
		candidates = append(candidates, policy.Policy{Variant: whole.Variant, Pages: pages, Switches: switches})
	}
	if len(arm.settings) > 0 || len(whole.Variant) > 0 {
		add("")
	}
	scripts := r.program.Prepare + strings.Join(r.program.Command, " ")
	readsPages := strings.Contains(scripts, policy.PagesVariable)
	if readsPages {
		add(whole.Pages)
	}
	if whole.ForbidTHP {
		candidates = append(candidates, policy.Policy{Variant: whole.Variant, ForbidTHP: true})
	}
	for _, single := range read {
		add("", single)
	}
	if len(read) > 1 {
		add("", read...)
	}
	if !readsPages {
		add(whole.Pages)
	}
	if len(read) > 0 {
		add(whole.Pages, read...)
	}
	if len(read) < len(whole.Switches) || whole.ForbidTHP {
		candidates = append(candidates, whole)
	}
	return candidates
}

// proveLine runs the candidates as a shell would, with nothing else set, until one gives the measured pages.
func (r *programRun) proveLine(arm *programArm, round int) (results.Trial, error) {
	trial := results.Trial{Round: round, Arm: arm.Arm, Proof: results.ProofOfLine, Line: new(results.Line)}
	for _, candidate := range r.candidateLines(arm) {
		prepare, command := r.shellSteps(candidate)
		job := r.jobFor(arm)
		job.Policy = policy.Policy{}
		job.Path = "/bin/sh"
		job.Arguments = asBytes([]string{"sh", "-c", command})
		job.Input = nil
		job.Prepare = []byte(prepare)
		if r.program.Cleanup != "" {
			job.Cleanup = []byte(shellCommand(r.policyOf(arm), "sh", "-c", r.program.Cleanup))
		}
		outcome, lapses, err := r.watchedRun(arm, job, candidate.AdvisesThroughGlibc())
		if errors.As(err, new(failedRun)) {
			continue // A script may need the variable that this candidate lacks.
		}
		if err != nil {
			return trial, err
		}
		share := arm.share(outcome.Observed)
		if !arm.isRepeatedBy(outcome.Observed) {
			trial.Line.Share = math.Max(trial.Line.Share, share)
			continue
		}
		trial.Lapses = lapses
		trial.Line = describeLine(candidate, share, arm.changes)
		trial.Apply = joinSteps(arm.changes, prepare, command)
		break
	}
	return trial, nil
}

// isRepeatedBy reports whether another run had the effect of the arm's proof.
func (arm *programArm) isRepeatedBy(observed supervise.Observation) bool {
	measured := arm.proof.Observed
	if arm.effect == results.MoreMemory {
		return observed.ResidentBytes > measured.ResidentBytes/2
	}
	return arm.share(observed) >= enoughOfShare*arm.share(measured)
}

func quoted(words []string) string {
	var all []string
	for _, word := range words {
		all = append(all, text.QuoteOnOneLine(word))
	}
	return strings.Join(all, " ")
}

// shellCommand runs the words under a policy.
func shellCommand(p policy.Policy, words ...string) string {
	if p.ForbidTHP {
		words = append(append([]string(nil), supervise.ForbiddingWrapper...), words...)
	}
	command := quoted(words)
	if strings.Contains(words[0], "=") && command[0] != '\'' { // The shell would take it for one more assignment.
		command = "'" + words[0] + "'" + command[len(words[0]):]
	}
	return strings.Join(append(p.Assignments(os.Environ()), command), " ")
}

// shellSteps returns the two commands of a line. The first is empty if there is nothing to prepare.
func (r *programRun) shellSteps(p policy.Policy) (prepare, command string) {
	if r.program.Prepare != "" {
		prepare = shellCommand(p, "sh", "-c", r.program.Prepare)
	}
	command = shellCommand(p, r.program.Command...)
	if r.program.Input != "" {
		command += " < " + text.QuoteOnOneLine(r.program.Input)
	}
	return prepare, command
}

func joinSteps(changes []results.Setting, prepare, command string) string {
	var steps []string
	for _, change := range changes {
		steps = append(steps, change.Command())
	}
	if prepare != "" {
		steps = append(steps, prepare)
	}
	return strings.Join(append(steps, command), " && ")
}

func describeLine(p policy.Policy, share float64, changes []results.Setting) *results.Line {
	line := &results.Line{Share: share, HostChanges: changes, ByScript: p.Pages != ""}
	for _, variable := range p.Variables(os.Environ()) {
		line.Variables = append(line.Variables, variable.Name+"="+variable.Value)
	}
	if p.ForbidTHP {
		line.Wrapper = quoted(supervise.ForbiddingWrapper)
	}
	return line
}

package experiment

import (
	"math"
	"strings"

	"github.com/pagebench/pagebench/bench/internal/policy"
	"github.com/pagebench/pagebench/bench/internal/supervise"
	"github.com/pagebench/pagebench/internal/remedy"
	"github.com/pagebench/pagebench/internal/text"
	"github.com/pagebench/pagebench/results"
)

// The line to apply is a shell line that gives the program an arm's pages outside pagebench. A policy sets every
// switch that might help. The line has the fewest that were seen to be enough.

const (
	// enoughOfShare is how much of the measured share a line must give.
	enoughOfShare = 0.9
	// nearlyEnoughOfShare is how much of it a good line may give in an unlucky launch.
	nearlyEnoughOfShare = 0.7
)

// candidateLines lists parts of the arm's policy, the simplest first. Each has the arm's variant.
func (e *Experiment) candidateLines(arm *armState) []policy.Policy {
	whole := e.policyOf(arm)
	var candidates []policy.Policy
	add := func(pages results.Pages, switches ...policy.Switch) {
		candidates = append(candidates, policy.Policy{Variant: whole.Variant, Pages: pages, Switches: switches})
	}
	_, hasSetting := e.serverSetting(arm)
	if len(arm.Settings) > 0 || arm.Expected.OwnEffect != "" || hasSetting {
		add("")
	}
	scripts := e.Prepare + arm.Server + strings.Join(arm.Command, " ")
	readsPages := strings.Contains(scripts, remedy.PagesVariable)
	if readsPages {
		add(whole.Pages)
	}
	if whole.ForbidTHP {
		candidates = append(candidates, policy.Policy{Variant: whole.Variant, ForbidTHP: true})
	}
	for _, single := range whole.Switches {
		add("", single)
	}
	if len(whole.Switches) > 1 {
		add("", whole.Switches...)
	}
	if !readsPages {
		add(whole.Pages)
	}
	if len(whole.Switches) > 0 {
		add(whole.Pages, whole.Switches...)
	}
	if whole.ForbidTHP {
		candidates = append(candidates, whole)
	}
	return candidates
}

// proveLine tries the candidates, with nothing else set, until one gives the measured pages.
func (e *Experiment) proveLine(arm *armState, round int) (results.Trial, error) {
	trial := results.Trial{Round: round, Arm: arm.Name, Proof: results.ProofOfLine, Line: new(results.Line)}
	for _, poolBytes := range e.subject.poolsToTry(arm) {
		sized := *arm
		sized.poolBytes = poolBytes
		for _, candidate := range e.candidateLines(arm) {
			isProven, err := e.tryLine(&sized, candidate, &trial)
			if isProven || err != nil {
				return trial, err
			}
		}
	}
	return trial, nil
}

// tryLine runs one candidate, and records in the trial what it showed.
func (e *Experiment) tryLine(arm *armState, candidate policy.Policy, trial *results.Trial) (isProven bool, err error) {
	job, steps := e.subject.lineJob(arm, candidate)
	run, err := e.launchLine(arm, job, candidate.AdvisesThroughGlibc())
	if isHarmlessFailure(err) {
		return false, nil // A script may need the variable that this candidate lacks.
	}
	if err != nil {
		return false, err
	}
	share := arm.share(run.Observed)
	if !arm.isRepeatedBy(run.Observed) {
		trial.Line.Share = math.Max(trial.Line.Share, share)
		return false, nil
	}
	trial.Lapses = run.lapses
	trial.Line = e.describeLine(candidate, share, run.Changes)
	trial.Apply = joinSteps(run.Changes, steps)
	e.subject.noteLine(arm, trial.Line)
	return true, nil
}

// launchLine returns the launch by which a line is judged. Launches differ: a JVM's compiler, for one, takes more base
// pages in some than in others. One unlucky launch must not add a needless switch or cost the user the line,
// so a line that just falls short is judged by the median of three.
func (e *Experiment) launchLine(arm *armState, job supervise.Job, glibcAdvises bool) (watchedRun, error) {
	first, err := e.watch(arm, job, glibcAdvises)
	if err != nil || !arm.isJustMissedBy(first.Observed) {
		return first, err
	}
	second, err := e.watch(arm, job, glibcAdvises)
	if err != nil || !arm.isRepeatedBy(second.Observed) {
		return second, err // With two short launches, the median is short whatever a third would give.
	}
	third, err := e.watch(arm, job, glibcAdvises)
	if err != nil || arm.share(third.Observed) < arm.share(second.Observed) {
		return third, err
	}
	return second, nil
}

// isRepeatedBy reports whether another run had the effect of the arm's proof.
func (arm *armState) isRepeatedBy(observed supervise.Observation) bool {
	measured := arm.proof.Observed
	if arm.effect == results.MoreMemory {
		return observed.ResidentBytes > measured.ResidentBytes/2
	}
	return arm.share(observed) >= enoughOfShare*arm.share(measured)
}

// isJustMissedBy reports whether another run fell only a little short of the share in the arm's proof.
func (arm *armState) isJustMissedBy(observed supervise.Observation) bool {
	if arm.effect == results.MoreMemory || arm.isRepeatedBy(observed) {
		return false
	}
	return arm.share(observed) >= nearlyEnoughOfShare*arm.share(arm.proof.Observed)
}

func quoted(words []string) string {
	var all []string
	for _, word := range words {
		all = append(all, text.QuoteOnOneLine(word))
	}
	return strings.Join(all, " ")
}

// shellCommand runs the words under a policy.
func (e *Experiment) shellCommand(p policy.Policy, words ...string) string {
	if p.ForbidTHP {
		words = append(append([]string(nil), supervise.ForbiddingWrapper...), words...)
	}
	command := quoted(words)
	if strings.Contains(words[0], "=") && command[0] != '\'' { // The shell would take it for one more assignment.
		command = "'" + words[0] + "'" + command[len(words[0]):]
	}
	return strings.Join(append(p.Assignments(e.Environment), command), " ")
}

func joinSteps(changes []results.Setting, commands []string) string {
	var steps []string
	for _, change := range changes {
		steps = append(steps, change.Command())
	}
	return strings.Join(append(steps, commands...), " && ")
}

func (e *Experiment) describeLine(p policy.Policy, share float64, changes []results.Setting) *results.Line {
	line := &results.Line{Share: share, HostChanges: changes, ByScript: p.Pages != ""}
	for _, variable := range p.Variables(e.Environment) {
		line.Variables = append(line.Variables, variable.Name+"="+variable.Value)
	}
	if p.ForbidTHP {
		line.Wrapper = quoted(supervise.ForbiddingWrapper)
	}
	return line
}

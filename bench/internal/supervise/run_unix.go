//go:build !windows

package supervise

import (
	"regexp"
	"syscall"

	"github.com/pagebench/pagebench/bench/internal/copies"
	"github.com/pagebench/pagebench/bench/internal/supervise/stop"
	"github.com/pagebench/pagebench/results"
)

type supervisor struct {
	Job
	// usual is the user's environment, and withPolicy that with the job's policy.
	usual, withPolicy []string
	command           step            // not yet run
	mounted           *copies.Mounted // nil if the job has no copies
	spans             *spanMeter      // nil unless the density is watched
	link              Link
	killed            *stop.KilledError
}

// Run does the job in this process, which must exist for nothing else.
func Run(job Job, environment []string, link Link) (Outcome, error) {
	command, err := job.commandStep()
	if err != nil {
		return Outcome{}, err
	}
	if err := becomeSupervisor(); err != nil {
		return Outcome{}, err
	}
	s := &supervisor{
		Job: job, usual: environment, withPolicy: job.Policy.Apply(environment), command: command, link: withOwnSignals(link),
	}
	run := s.run
	if job.Copies != nil {
		run = s.runFromCopies
	}
	if job.WatchDensity {
		s.spans = startSpanMeter()
	}
	outcome, err := run()
	if job.WatchDensity {
		s.spans.stop()
		outcome.Observed.Growth.ExtraBytes += s.spans.unread()
	}
	outcome.Killed = s.killed
	outcome.Entry = s.closeJournal()
	return outcome, err
}

func (s *supervisor) run() (Outcome, error) {
	if s.Server != nil {
		return s.runServer()
	}
	if !s.Policy.ForbidTHP {
		return s.runProgram()
	}
	allowTHP, err := forbidTHP()
	if err != nil {
		return Outcome{}, err
	}
	outcome, err := s.runProgram()
	if err != nil {
		return outcome, err
	}
	return outcome, allowTHP()
}

// runFromCopies checks how the copies are cached on both sides of the run, since a host that swaps may split their pages.
func (s *supervisor) runFromCopies() (outcome Outcome, err error) {
	s.mounted, err = copies.Mount(*s.Copies)
	if err != nil {
		return Outcome{CopyProblem: err.Error()}, nil //nolint:nilerr // The other arms can go on without copies.
	}
	wasAsAsked, err := s.mounted.IsAsAsked()
	if err == nil && s.Path != "" {
		outcome, err = s.run()
	}
	if err != nil {
		return outcome, err
	}
	isAsAsked, err := s.mounted.IsAsAsked()
	outcome.CopiesLapsed = !wasAsAsked || !isAsAsked
	return outcome, err
}

func (job Job) commandStep() (step, error) {
	command := step{name: "the command", path: job.Path, input: string(job.Input), okStatuses: job.OKStatuses}
	for _, word := range job.Arguments {
		command.words = append(command.words, string(word))
	}
	for _, pattern := range job.Metrics {
		metric, err := regexp.Compile(pattern)
		if err != nil {
			return command, err
		}
		command.metrics = append(command.metrics, metric)
	}
	return command, nil
}

// usualLimits are those of every command but --ready and --cleanup.
func (s *supervisor) usualLimits() limits { return limits{timeout: s.Timeout, interrupt: s.link.Stop} }

// prepare runs --prepare, if there is one.
func (s *supervisor) prepare() step {
	prepare := shellStep("--prepare", s.Prepare, s.withPolicy)
	if len(s.Prepare) > 0 {
		s.runStep(&prepare, s.usualLimits())
	}
	if prepare.failure == nil && isClosed(s.link.Stop) {
		prepare.failure = &Failure{Problem: "was interrupted"}
		prepare.output = new(transcript)
	}
	return prepare
}

func (s *supervisor) runProgram() (Outcome, error) {
	var outcome Outcome
	var survivors cost
	var seen *watcher
	command := s.command
	command.environment = s.withPolicy
	prepare := s.prepare()
	if prepare.failure == nil {
		seen, outcome.CollapsedBytes = s.runWatched(&command)
		survivors = survivorsCost()
	}
	cleanup := s.cleanUp()
	total, err := totalCost(costs{prepare.cost, command.cost, survivors, cleanup.cost})
	if err != nil {
		return outcome, err
	}

	outcome.Wall = command.took
	outcome.CPU = total.cpu
	outcome.Faults = total.faults
	outcome.Peak = command.cost.peak
	outcome.Failure = firstFailure(prepare, command, cleanup)
	if outcome.Failure == nil {
		outcome.Metrics, outcome.Failure = command.output.figures()
	}
	if outcome.Failure != nil || seen == nil {
		return outcome, nil
	}
	outcome.Observed, err = seen.summary()
	outcome.Observed.checkAgainst(command.cost.peak, seen.ownPeak)
	return outcome, err
}

// runWatched watches and collapses the program's memory as the job says. The watcher is nil if it is not watched.
func (s *supervisor) runWatched(command *step) (seen *watcher, collapsed results.Size) {
	var mover *collapser
	if s.Collapse {
		mover = newCollapser(descendants)
		mover.start()
	}
	if s.Watch {
		seen = newWatcher(descendants, mover, s.spans)
		seen.start(programPause)
	}
	s.runStep(command, s.usualLimits())
	if mover != nil {
		mover.stop()
		collapsed = mover.total()
	}
	if seen != nil {
		seen.stop()
		var own syscall.Rusage
		_ = syscall.Getrusage(syscall.RUSAGE_SELF, &own) // It fails only on a bad argument.
		seen.ownPeak = costOf(own).peak
	}
	return seen, collapsed
}

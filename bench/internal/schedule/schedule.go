// Package schedule runs an experiment in shuffled rounds, and decides when it is over.
//
// It serves the regions of `run` and the program of `exec` alike: it knows nothing of what is
// measured, and starts no process itself. Start at [Schedule.Run].
package schedule

import (
	"math/rand"
	"time"

	"github.com/pagebench/pagebench/results"
)

// Job is the work of one process. It returns the trials to record, which may be none.
// It may return trials together with an error.
type Job func() ([]results.Trial, error)

// Round is one turn of every arm.
type Round struct {
	Number int    // from 1; 0 or less for a warm-up
	Seed   uint64 // the same for all its arms, so that they visit the same offsets
}

// Experiment lists the jobs to do. Listing them must be cheap and change nothing, for the schedule
// also lists jobs only to count them.
type Experiment interface {
	// Before lists the jobs that come before the first round.
	Before() []Job
	// Turn lists an arm's jobs in a round. An arm that has none sits the round out.
	Turn(arm results.Arm, round Round) []Job
	// After lists the jobs that follow the last round.
	After(lastRound int) []Job
}

// Progress is how far a run has come. Total and Remaining are estimates. For a run that stops by
// itself they reach to the next look.
type Progress struct {
	Done, Total int // in jobs
	Remaining   time.Duration
}

// Schedule is how an experiment is run.
type Schedule struct {
	Plan   results.Plan // gives the arms, the seed, the rounds, the budget and the stopping rule
	Warmup int          // untimed rounds before the first
	// Undecided is asked at each look of the stopping rule for the arms that must go on.
	Undecided func() []results.Arm
	// Record gets each trial as it ends. An error from it ends the run.
	Record func(results.Trial, Progress) error
	Now    func() time.Time
}

// state is a schedule that is being run.
type state struct {
	Schedule
	experiment Experiment
	start      time.Time
	arms       []results.Arm // those that are still measured
	round      int           // the number of the last round that was begun
	done       int           // jobs
}

// Run does the experiment's jobs. It reports whether the stopping rule's time limit ended the run.
func (s Schedule) Run(experiment Experiment) (outOfTime bool, err error) {
	run := &state{Schedule: s, experiment: experiment, start: s.Now(), arms: s.Plan.Arms, round: -s.Warmup}
	if err := run.do(experiment.Before(), false); err != nil {
		return false, err
	}

	random := rand.New(rand.NewSource(int64(s.Plan.Seed)))
	for run.round < run.lastRound(0) && run.jobsPerRound() > 0 {
		if run.pastTimeLimit() {
			outOfTime = true
			break
		}
		run.round++
		round := Round{Number: run.round, Seed: random.Uint64()}
		var jobs []Job
		for _, arm := range shuffled(run.arms, random) {
			jobs = append(jobs, experiment.Turn(arm, round)...)
		}
		if err := run.do(jobs, false); err != nil {
			return false, err
		}
		if run.isLook() {
			run.arms = s.Undecided()
		}
	}
	return outOfTime, run.do(experiment.After(run.round), true)
}

// do runs the jobs in order. areLast means that no round follows them.
func (s *state) do(jobs []Job, areLast bool) error {
	for i, job := range jobs {
		trials, err := job()
		s.done++
		pending := len(jobs) - i - 1
		if !areLast {
			pending += s.jobsAfterThisRound(pending)
		}
		progress := Progress{Done: s.done, Total: s.done + pending, Remaining: s.pace() * time.Duration(pending)}
		for _, trial := range trials {
			if recordErr := s.Record(trial, progress); recordErr != nil {
				return recordErr
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// shuffled puts the regions in a random order, and the arms of each region too. The arms that are
// compared thus run next to each other, where a change in the host's speed affects them alike.
func shuffled(arms []results.Arm, random *rand.Rand) []results.Arm {
	var blocks [][]results.Arm
	places := map[results.Arm]int{}
	for _, arm := range arms {
		region := results.Arm{Region: arm.Region, RegionBytes: arm.RegionBytes}
		if _, known := places[region]; !known {
			places[region] = len(blocks)
			blocks = append(blocks, nil)
		}
		blocks[places[region]] = append(blocks[places[region]], arm)
	}
	var order []results.Arm
	for _, block := range random.Perm(len(blocks)) {
		for _, place := range random.Perm(len(blocks[block])) {
			order = append(order, blocks[block][place])
		}
	}
	return order
}

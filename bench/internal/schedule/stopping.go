package schedule

import (
	"time"

	"github.com/pagebench/pagebench/results"
)

// By default a run gives up after a minute. A large plan or a slow program would have too few rounds
// by then, so it gets about as long as ten rounds of every workload on every arm would take.
const (
	defaultLimit       = time.Minute
	defaultLimitRounds = 15
)

// MostDrift is the drift that a run on regions allows for. docs/performance.md shows how well it holds.
const MostDrift = 0.01

// NewStopping returns the rule for a run that stops by itself. A limit of 0 gives the default one.
//
// More looks would stop a little closer to the moment when the answer is known. But each takes a
// share of the chance of a false winner, and so makes every look stricter.
func NewStopping(limit time.Duration) *results.Stopping {
	looks := []int{6, 10, 15, 25, 45, 100, 400}
	if limit == 0 {
		return &results.Stopping{Looks: looks, LimitSeconds: defaultLimit.Seconds(), LimitRounds: defaultLimitRounds}
	}
	// Whatever the user's limit, fewer rounds than the first look could answer nothing.
	return &results.Stopping{Looks: looks, LimitSeconds: limit.Seconds(), LimitRounds: looks[0]}
}

func (s *state) isLook() bool { return s.Plan.Stopping != nil && s.nextLook(s.round) == s.round }

// nextLook returns the first look at or after the round.
func (s *state) nextLook(round int) int {
	for _, look := range s.Plan.Stopping.Looks {
		if look >= round {
			return look
		}
	}
	return s.Plan.Rounds
}

func (s *state) pastTimeLimit() bool {
	rule := s.Plan.Stopping
	return rule != nil && s.round >= rule.LimitRounds && s.elapsed().Seconds() >= rule.LimitSeconds
}

func (s *state) elapsed() time.Duration { return s.Now().Sub(s.start) }

// pace is the mean time of the jobs so far, or 0 before the first.
func (s *state) pace() time.Duration {
	if s.done == 0 {
		return 0
	}
	return s.elapsed() / time.Duration(s.done)
}

// jobsPerRound counts the jobs of the next round.
func (s *state) jobsPerRound() int {
	jobs := 0
	for _, arm := range s.arms {
		jobs += len(s.experiment.Turn(arm, Round{Number: s.round + 1}))
	}
	return jobs
}

// lastRound returns the most rounds that the run can have, with that many jobs of this round pending.
// Under a budget it goes by the clock alone, never by the results, and allows at least one round.
func (s *state) lastRound(pending int) int {
	budget := time.Duration(s.Plan.BudgetSeconds * float64(time.Second))
	eachRound := s.pace() * time.Duration(s.jobsPerRound())
	if budget == 0 || eachRound == 0 {
		return s.Plan.Rounds
	}
	committed := s.elapsed() + s.pace()*time.Duration(pending+len(s.experiment.After(s.round)))
	last := int64(s.round)
	if committed < budget {
		last += int64((budget - committed) / eachRound)
	}
	switch {
	case last > int64(s.Plan.Rounds):
		return s.Plan.Rounds
	case last < 1:
		return 1
	}
	return int(last)
}

// jobsAfterThisRound estimates the jobs up to the end of the run, or up to its next look.
func (s *state) jobsAfterThisRound(pending int) int {
	last := s.lastRound(pending)
	if s.Plan.Stopping != nil {
		last = s.nextLook(s.round)
	}
	return (last-s.round)*s.jobsPerRound() + len(s.experiment.After(last))
}

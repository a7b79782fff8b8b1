package schedule_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pagebench/pagebench/bench/internal/schedule"
	"github.com/pagebench/pagebench/results"
)

var (
	heapSmall = results.Arm{Region: results.Heap, Pages: "4K"}
	heapLarge = results.Arm{Region: results.Heap, Pages: "thp:2M"}
	mmapSmall = results.Arm{Region: results.Mmap, Pages: "4K"}
	mmapLarge = results.Arm{Region: results.Mmap, Pages: "thp:2M"}
	fourArms  = []results.Arm{heapSmall, heapLarge, mmapSmall, mmapLarge}
)

// script is an experiment in which every job takes a second.
type script struct {
	clock    time.Time
	proofs   int // jobs before the rounds, and as many after them
	trials   []results.Trial
	progress []schedule.Progress
}

func (s *script) job(trial results.Trial) schedule.Job {
	return func() ([]results.Trial, error) {
		s.clock = s.clock.Add(time.Second)
		return []results.Trial{trial}, nil
	}
}

func (s *script) Before() []schedule.Job {
	return slices.Repeat([]schedule.Job{s.job(results.Trial{Proof: results.ProofBefore})}, s.proofs)
}

func (s *script) Turn(arm results.Arm, round schedule.Round) []schedule.Job {
	return []schedule.Job{s.job(results.Trial{Arm: arm, Round: round.Number})}
}

func (s *script) After(lastRound int) []schedule.Job {
	return slices.Repeat([]schedule.Job{s.job(results.Trial{Proof: results.ProofAfter, Round: lastRound})}, s.proofs)
}

func (s *script) run(t *testing.T, rounds schedule.Schedule) (outOfTime bool) {
	t.Helper()
	rounds.Plan.Arms = fourArms
	rounds.Now = func() time.Time { return s.clock }
	rounds.Record = func(trial results.Trial, progress schedule.Progress) error {
		s.trials = append(s.trials, trial)
		s.progress = append(s.progress, progress)
		return nil
	}
	outOfTime, err := rounds.Run(s)
	if err != nil {
		t.Fatal(err)
	}
	return outOfTime
}

func (s *script) lastRound() int { return s.trials[len(s.trials)-1].Round }

func TestArmsThatAreComparedRunNextToEachOtherInEitherOrder(t *testing.T) {
	var s script
	s.run(t, schedule.Schedule{Plan: results.Plan{Rounds: 60, Seed: 1}})
	orders := map[string]bool{}
	for round := range slices.Chunk(s.trials, len(fourArms)) {
		if round[0].Region != round[1].Region || round[0].Pages == round[1].Pages || round[0].Round != round[3].Round {
			t.Fatalf("round = %v", round)
		}
		orders[fmt.Sprint(round[0].Arm, round[2].Arm)] = true
	}
	if len(orders) != 8 {
		t.Errorf("%d of the 8 orders were used", len(orders))
	}
}

func TestProgressCountsEveryJob(t *testing.T) {
	s := script{proofs: 2}
	s.run(t, schedule.Schedule{Plan: results.Plan{Rounds: 3}, Warmup: 1})
	const total = 2 + 4*4 + 2
	for i, got := range s.progress {
		want := schedule.Progress{Done: i + 1, Total: total, Remaining: time.Duration(total-i-1) * time.Second}
		if got != want {
			t.Errorf("job %d: %+v, want %+v", i+1, got, want)
		}
	}
	if len(s.trials) != total || s.trials[2].Round != 0 || s.lastRound() != 3 {
		t.Errorf("trials = %v", s.trials)
	}
}

func TestABudgetFitsTheRounds(t *testing.T) {
	for _, test := range []struct {
		budget             float64
		most, proofs, want int
	}{
		{budget: 35, most: results.MaxRounds, want: 8},
		{budget: 36, most: results.MaxRounds, want: 9},
		{budget: 36, most: results.MaxRounds, proofs: 2, want: 8},
		{budget: 0.1, most: results.MaxRounds, proofs: 2, want: 1},
		{budget: 3600, most: 5, want: 5},
	} {
		s := script{proofs: test.proofs}
		s.run(t, schedule.Schedule{Plan: results.Plan{Rounds: test.most, BudgetSeconds: test.budget}})
		if s.lastRound() != test.want {
			t.Errorf("%+v: %d rounds", test, s.lastRound())
		}
	}
}

func TestResultsAreSeenOnlyAtTheLooks(t *testing.T) {
	var s script
	var looks []int
	answers := [][]results.Arm{fourArms, {mmapSmall, mmapLarge}, nil}
	undecided := func() []results.Arm {
		looks = append(looks, s.lastRound())
		return answers[len(looks)-1]
	}
	rule := schedule.NewStopping(time.Hour)
	outOfTime := s.run(t, schedule.Schedule{Plan: results.Plan{Rounds: 400, Stopping: rule}, Undecided: undecided})
	if outOfTime || !slices.Equal(looks, rule.Looks[:3]) || len(s.trials) != 4*looks[1]+2*(looks[2]-looks[1]) {
		t.Errorf("looks after %v, %d trials, out of time: %t", looks, len(s.trials), outOfTime)
	}
}

func TestTheTimeLimit(t *testing.T) {
	for limit, want := range map[time.Duration]int{time.Second: 6, 30 * time.Second: 8, 0: 15, 100 * time.Second: 25} {
		var s script
		plan := results.Plan{Rounds: 400, Stopping: schedule.NewStopping(limit)}
		outOfTime := s.run(t, schedule.Schedule{Plan: plan, Undecided: func() []results.Arm { return fourArms }})
		if !outOfTime || s.lastRound() != want {
			t.Errorf("limit %s: %d rounds, want %d; out of time: %t", limit, s.lastRound(), want, outOfTime)
		}
	}
}

func TestAnErrorFromRecordEndsTheRun(t *testing.T) {
	var s script
	rounds := schedule.Schedule{
		Plan:   results.Plan{Arms: fourArms, Rounds: 5},
		Now:    func() time.Time { return s.clock },
		Record: func(results.Trial, schedule.Progress) error { return errors.New("the disk is full") },
	}
	_, err := rounds.Run(&s)
	if err == nil || !strings.Contains(err.Error(), "disk") || s.clock.Second() != 1 {
		t.Errorf("after %d jobs: %v", s.clock.Second(), err)
	}
}

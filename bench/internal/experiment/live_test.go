package experiment

import (
	"slices"
	"testing"
	"time"

	"github.com/pagebench/pagebench/bench/internal/schedule"
	"github.com/pagebench/pagebench/bench/internal/supervise"
	"github.com/pagebench/pagebench/results"
)

// scriptedSubject holds 100 MiB, of which 90 can be moved.
type scriptedSubject struct {
	moved results.Size
	cpu   time.Duration
}

func (s *scriptedSubject) Switch(ontoTHP bool) (results.Moving, error) {
	s.cpu += time.Hour // No switch may be timed.
	s.moved = 0
	if ontoTHP {
		s.moved = 90 * mib
	}
	return results.Moving{MovedBytes: s.moved}, nil
}

func (s *scriptedSubject) Moved() (results.Size, error)   { return s.moved, nil }
func (s *scriptedSubject) Observe() supervise.Observation { return holding(s.moved, onTHP).Observed }
func (s *scriptedSubject) CPUTime() time.Duration         { return s.cpu }

func TestALiveSampleCountsOnlyIfItsPagesLasted(t *testing.T) {
	subject := new(scriptedSubject)
	design := designOf(results.Default, onTHP)
	loadsOnTHP := 0
	runner := &script{design: design, answer: func(l launch) (supervise.Outcome, error) {
		if l.asked != " app" {
			t.Errorf("the load was changed: %s", l.asked)
		}
		subject.cpu += time.Second
		if subject.moved > 0 {
			loadsOnTHP++
		}
		if loadsOnTHP == 2 {
			subject.moved /= 2
		}
		return supervise.Outcome{Wall: 2 * time.Second}, nil
	}}
	var record played
	prepared := func() (results.Moving, error) {
		if len(runner.launches) != 1 {
			t.Error("the load must be tried before anything is moved")
		}
		return subject.Switch(true)
	}
	_, err := schedule.Schedule{
		Plan: results.Plan{Rounds: rounds, Arms: []results.Arm{design.Arms[0].Name, design.Arms[1].Name}}, Now: time.Now,
		Record: func(trial results.Trial, _ schedule.Progress) error {
			record.trials = append(record.trials, trial)
			return nil
		},
	}.Run(Live{Design: design, Runner: runner, Subject: subject, Prepared: prepared})
	var counted []bool
	for _, trial := range record.of(onTHP, "") {
		counted = append(counted, trial.Counts(trial.Samples[0].Obtained))
		if wall, cpu := trial.Samples[0].Value, trial.Samples[1].Value; wall != 2 || cpu != 1 {
			t.Errorf("the times are %g and %g", wall, cpu)
		}
	}
	if err != nil || !slices.Equal(counted, []bool{true, false, true}) || subject.moved != 0 {
		t.Errorf("counted %v, and %s is left on THP: %v", counted, subject.moved, err)
	}
}

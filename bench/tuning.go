package bench

import (
	"context"
	"errors"
	"sort"
	"strings"

	"github.com/pagebench/pagebench/internal/journal"
	"github.com/pagebench/pagebench/internal/sys"
	"github.com/pagebench/pagebench/internal/sys/rules"
	"github.com/pagebench/pagebench/internal/sys/vm"
	"github.com/pagebench/pagebench/internal/thp"
	"github.com/pagebench/pagebench/results"
)

// tuningError means that the host could not be given the settings or the memory that an arm needs.
type tuningError struct{ cause results.Cause }

func (e tuningError) Error() string { return e.cause.String() }

// whileTuned does the work of one process. Under TuneHost it first calls tune, whose failure it
// returns as a tuningError, and afterwards puts every setting back.
func (s *Session) whileTuned(ctx context.Context, plan *Plan, tune, work func() error) (err error) {
	if err := ctx.Err(); err != nil {
		return err
	}
	if !plan.TuneHost {
		return work()
	}
	defer func() {
		if undoErr := s.untune(); undoErr != nil {
			err = undoErr
		}
	}()
	err = tune()
	if errors.As(err, new(tuningError)) {
		return err
	}
	if err != nil {
		return tuningError{results.Cause{Code: results.Refused, Detail: err.Error()}}
	}
	return work()
}

// untune puts the settings back, and notes what became of each.
func (s *Session) untune() error {
	undone, err := s.tuner.Undo(journal.Settings)
	for _, reversal := range undone.PutBack {
		s.putBack[reversal.File] = true
	}
	for _, left := range undone.Left {
		s.say(left.String())
	}
	s.leftChanged = append(s.leftChanged, undone.Left...)
	return err
}

// sayPutBack names each setting once, at the end of a run, since a run may put one back a hundred times.
func (s *Session) sayPutBack() {
	for _, left := range s.leftChanged {
		delete(s.putBack, left.File)
	}
	var names []string
	for file := range s.putBack {
		names = append(names, strings.TrimPrefix(file, thp.SettingsDir))
	}
	sort.Strings(names)
	if len(names) > 0 {
		s.say("put back as they were: " + strings.Join(names, ", "))
	}
}

func (s *Session) tune(request vm.Request, filesystem results.Filesystem) error {
	changes, err := changesFor(request, filesystem)
	if err != nil || len(changes) == 0 {
		return err
	}
	return s.tuner.Apply(changes)
}

// changesFor goes by the host as it is now, not as it was planned for: others may use a pool too.
func changesFor(request vm.Request, filesystem results.Filesystem) ([]results.Setting, error) {
	host, err := sys.Host()
	if err != nil {
		return nil, err
	}
	obstacle := rules.ObstacleTo(request, host, filesystem)
	switch {
	case obstacle == nil:
		return nil, nil
	case len(obstacle.Changes) == 0:
		return nil, tuningError{obstacle.Cause}
	}
	return obstacle.Changes, nil
}

package session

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

// WhileTuned does the work of one process. With mayTune it first calls tune, whose failure it
// returns as a [results.Cause], and afterwards puts every setting back.
func (s *Session) WhileTuned(ctx context.Context, mayTune bool, tune, work func() error) (err error) {
	if err := ctx.Err(); err != nil {
		return err
	}
	if !mayTune {
		return work()
	}
	defer func() {
		if undoErr := s.untune(); undoErr != nil {
			err = undoErr
		}
	}()
	err = tune()
	if errors.As(err, new(results.Cause)) {
		return err
	}
	if err != nil {
		return results.Cause{Code: results.Refused, Detail: err.Error()}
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
		s.Say(left.String())
	}
	s.leftChanged = append(s.leftChanged, undone.Left...)
	return err
}

// EndRun names each setting that was put back once, since a run may put one back a hundred times. It returns the others.
func (s *Session) EndRun() (leftChanged []results.LeftSetting) {
	leftChanged = s.leftChanged
	for _, left := range leftChanged {
		delete(s.putBack, left.File)
	}
	var names []string
	for file := range s.putBack {
		names = append(names, strings.TrimPrefix(file, thp.SettingsDir))
	}
	sort.Strings(names)
	if len(names) > 0 {
		s.Say("put back as they were: " + strings.Join(names, ", "))
	}
	s.putBack = map[string]bool{}
	s.leftChanged = nil
	return leftChanged
}

// Apply changes settings until the end of [Session.WhileTuned].
func (s *Session) Apply(changes []results.Setting) error {
	if len(changes) == 0 {
		return nil
	}
	return s.tuner.Apply(changes)
}

// ChangesFor goes by the host as it is now, not as it was planned for: others may use a pool too.
func ChangesFor(request vm.Request, filesystem results.Filesystem) ([]results.Setting, error) {
	host, err := sys.Host()
	if err != nil {
		return nil, err
	}
	obstacle := rules.ObstacleTo(request, host, filesystem)
	switch {
	case obstacle == nil:
		return nil, nil
	case len(obstacle.Changes) == 0:
		return nil, obstacle.Cause
	}
	return obstacle.Changes, nil
}

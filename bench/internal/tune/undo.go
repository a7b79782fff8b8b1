package tune

import (
	"errors"
	"fmt"
	"path"
	"strings"

	"github.com/pagebench/pagebench/internal/journal"
	"github.com/pagebench/pagebench/results"
)

// Undone is what became of the changes in an entry.
type Undone struct {
	PutBack []Reversal
	Left    []results.LeftSetting
}

// Reversal is a setting that was put back.
type Reversal struct{ File, From, To string }

func (r Reversal) String() string {
	return fmt.Sprintf("put %s back from %s to %s", r.File, r.From, r.To)
}

// Undo puts back, last first, the changes in an entry. A setting that cannot be put back stays in the journal,
// and the others are still put back.
func (t Tuner) Undo(name journal.Name) (Undone, error) {
	var undone Undone
	changes, err := t.load(name)
	if err != nil {
		return undone, err
	}
	var failed []journal.Change
	var causes []string
	for i := len(changes) - 1; i >= 0; i-- {
		change := changes[i]
		if err := t.undo(change, &undone); err != nil {
			failed = append([]journal.Change{change}, failed...)
			causes = append(causes, fmt.Sprintf("cannot put %s back to %s (%v)", change.File, change.Before, err))
		}
	}
	err = t.save(name, failed)
	if len(failed) > 0 {
		err = errors.New(strings.Join(causes, "; ") + "; try `pagebench restore` as root")
	}
	return undone, err
}

func (t Tuner) undo(change journal.Change, undone *Undone) error {
	now, err := t.read(change.File)
	if err != nil || now == change.Before {
		return err
	}
	if !explains(change, now) {
		undone.Left = append(undone.Left, results.LeftSetting{
			Setting: results.Setting{File: change.File, Value: now},
			Before:  change.Before,
			Reason:  "someone else has set it since",
		})
		return nil
	}
	// Shrunk as a whole, a pool would lose pages from each node in turn, not where it gained them.
	for file, before := range change.Nodes {
		if share, err := t.read(file); err == nil && count(share) > count(before) {
			if err := t.write(file, before); err != nil {
				return err
			}
		}
	}
	// Pages that others have taken meanwhile stay theirs, as surplus pages.
	if err := t.keepingReserve(change.File, func() error { return t.write(change.File, change.Before) }); err != nil {
		return err
	}
	after, err := t.read(change.File)
	if err != nil {
		return err
	}
	if after != change.Before {
		return errors.New("it reads " + after)
	}
	undone.PutBack = append(undone.PutBack, Reversal{File: change.File, From: now, To: change.Before})
	return nil
}

// explains reports whether the change accounts for the present value.
func explains(change journal.Change, now string) bool {
	switch {
	case change.Got != "":
		return now == change.Got
	case isPool(change.File): // Killed while the pool was growing.
		return count(change.Before) <= count(now) && count(now) <= count(change.Wanted)
	}
	return now == change.Wanted || change.Wanted == ""
}

// load refuses an entry that names any other file than a page setting, because root acts on it.
func (t Tuner) load(name journal.Name) ([]journal.Change, error) {
	entry, err := t.Journal.Load(name)
	for _, change := range entry.Changes {
		files := []string{change.File}
		for file := range change.Nodes {
			files = append(files, file)
		}
		for _, file := range files {
			clean := path.Clean(file)
			if !strings.HasPrefix(clean, settingsDir) && !strings.HasPrefix(clean, nodesDir) && clean != reserveFile {
				return nil, t.Journal.Damaged(name, fmt.Errorf("%q is no page setting", file))
			}
		}
	}
	return entry.Changes, err
}

func (t Tuner) save(name journal.Name, changes []journal.Change) error {
	return t.Journal.Save(name, journal.Entry{Changes: changes})
}

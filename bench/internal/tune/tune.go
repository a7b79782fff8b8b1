// Package tune changes Linux's page settings, and can always put them back: each change is in a
// journal on disk before it is made.
// Start at [Tuner].
package tune

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"

	"github.com/pagebench/pagebench/internal/hugetlb"
	"github.com/pagebench/pagebench/internal/thp"
	"github.com/pagebench/pagebench/results"
)

// The only folders in which anything is written.
const (
	settingsDir = thp.SettingsDir
	nodesDir    = "/sys/devices/system/node/"
)

// Tuner changes the files below Root. Its caller holds the host's lock.
type Tuner struct {
	Root    string
	Journal string
}

// Apply makes the changes and reads each back. After an error too, Undo puts back what was changed.
func (t Tuner) Apply(changes []results.Setting) error {
	entries, err := t.load()
	if err != nil {
		return err
	}
	for _, change := range changes {
		before, err := t.read(change.File)
		if err != nil {
			return err
		}
		if isPool(change.File) && count(change.Value) < count(before) {
			return fmt.Errorf("%s is already %s; a pool is never shrunk", change.File, before)
		}
		entries = append(entries, entry{
			File:   change.File,
			Before: before,
			Wanted: change.Value,
			Nodes:  t.nodeShares(change.File),
		})
		if err := t.save(entries); err != nil {
			return err
		}
		writeErr := t.set(change)
		got, err := t.read(change.File)
		if err != nil {
			return err
		}
		entries[len(entries)-1].Got = got
		if err := t.save(entries); err != nil {
			return err
		}
		switch {
		case errors.Is(writeErr, syscall.EINVAL) && isPool(change.File):
			return fmt.Errorf("this kernel cannot add pages of that size while it runs (%w); "+
				"reserve them at boot with hugepagesz= and hugepages=", writeErr)
		case writeErr != nil:
			return fmt.Errorf("the kernel refused the change: %w", writeErr)
		case got != change.Value && isPool(change.File):
			return fmt.Errorf("the kernel gave %s of the %s pages written to %s: memory is too fragmented, or the processor "+
				"lacks that size; reserve them at boot with hugepagesz= and hugepages=", got, change.Value, change.File)
		case got != change.Value:
			return fmt.Errorf("%s reads %s after %s was written to it", change.File, got, change.Value)
		}
	}
	return nil
}

func (t Tuner) set(change results.Setting) error {
	write := func() error { return t.write(change.File, change.Value) }
	if !isPool(change.File) {
		return write()
	}
	return hugetlb.Fill(count(change.Value), write, func() (int64, error) {
		pages, err := t.read(change.File)
		return count(pages), err
	})
}

// Pending reports whether there is anything to undo.
func (t Tuner) Pending() bool {
	_, err := os.Stat(t.Journal)
	return err == nil
}

// Undo puts back, last first, whatever the journal holds, and says what it did. A setting that
// cannot be put back stays in the journal, and the others are still put back.
func (t Tuner) Undo() (done []string, err error) {
	entries, err := t.load()
	if err != nil || !t.Pending() {
		return nil, err
	}
	var failed []entry
	for i := len(entries) - 1; i >= 0; i-- {
		action, undoErr := t.undo(entries[i])
		if undoErr != nil {
			failed = append([]entry{entries[i]}, failed...)
			err = fmt.Errorf("cannot put %s back to %s (%w); try `pagebench restore` as root",
				entries[i].File, entries[i].Before, undoErr)
		} else if action != "" {
			done = append(done, action)
		}
	}
	saveErr := t.save(failed)
	if err == nil {
		err = saveErr
	}
	return done, err
}

func (t Tuner) undo(change entry) (string, error) {
	now, err := t.read(change.File)
	if err != nil || now == change.Before {
		return "", err
	}
	if !change.explains(now) {
		return fmt.Sprintf("left %s at %s: someone else has set it since; it was %s before the run",
			change.File, now, change.Before), nil
	}
	// Shrunk as a whole, a pool would lose pages from each node in turn, not where it gained them.
	for file, before := range change.Nodes {
		if share, err := t.read(file); err == nil && count(share) > count(before) {
			if err := t.write(file, before); err != nil {
				return "", err
			}
		}
	}
	// Pages that others have taken meanwhile stay theirs, as surplus pages.
	if err := t.write(change.File, change.Before); err != nil {
		return "", err
	}
	after, err := t.read(change.File)
	if err != nil {
		return "", err
	}
	if after != change.Before {
		return "", errors.New("it reads " + after)
	}
	return fmt.Sprintf("put %s back from %s to %s", change.File, now, change.Before), nil
}

// nodeShares reads how a pool of the whole host is spread over the nodes.
func (t Tuner) nodeShares(file string) map[string]string {
	if !isPool(file) || !strings.HasPrefix(file, settingsDir) {
		return nil
	}
	shares := map[string]string{}
	nodes, _ := os.ReadDir(filepath.Join(t.Root, nodesDir)) // A kernel without NUMA has none.
	for _, node := range nodes {
		share := nodesDir + node.Name() + "/" + strings.TrimPrefix(file, settingsDir)
		if pages, err := t.read(share); err == nil {
			shares[share] = pages
		}
	}
	return shares
}

func isPool(file string) bool { return filepath.Base(file) == "nr_hugepages" }

func count(text string) int64 {
	number, _ := strconv.ParseInt(text, 10, 64) // The kernel wrote it.
	return number
}

// read returns a setting as it would be written: the chosen word, or a pool without its surplus.
func (t Tuner) read(file string) (string, error) {
	content, err := os.ReadFile(filepath.Join(t.Root, file))
	if err != nil {
		return "", err
	}
	value := thp.Chosen(strings.TrimSpace(string(content)))
	if !isPool(file) {
		return value, nil
	}
	surplus, err := t.read(filepath.Join(filepath.Dir(file), "surplus_hugepages"))
	return strconv.FormatInt(count(value)-count(surplus), 10), err
}

func (t Tuner) write(file, value string) error {
	setting, err := os.OpenFile(filepath.Join(t.Root, file), os.O_WRONLY|os.O_TRUNC, 0)
	if err != nil {
		return err
	}
	defer setting.Close() // The kernel answers at the write.
	_, err = setting.WriteString(value + "\n")
	return err
}

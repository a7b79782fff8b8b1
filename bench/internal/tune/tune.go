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
	"github.com/pagebench/pagebench/internal/journal"
	"github.com/pagebench/pagebench/internal/thp"
	"github.com/pagebench/pagebench/results"
)

// The only places in which anything is written.
const (
	settingsDir = thp.SettingsDir
	nodesDir    = "/sys/devices/system/node/"
	reserveFile = "/proc/sys/vm/min_free_kbytes"
)

// Tuner changes the files below Root. Its caller holds the host's lock.
type Tuner struct {
	Root    string
	Journal journal.Journal
}

// Apply makes the changes and reads each back. After an error too, Undo puts back what was changed.
func (t Tuner) Apply(changes []results.Setting) error {
	entries, err := t.load(journal.Settings)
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
		entries = append(entries, journal.Change{
			File:   change.File,
			Before: before,
			Wanted: change.Value,
			Nodes:  t.nodeShares(change.File),
		})
		if err := t.save(journal.Settings, entries); err != nil {
			return err
		}
		writeErr := t.set(change)
		got, err := t.read(change.File)
		if err != nil {
			return err
		}
		entries[len(entries)-1].Got = got
		if err := t.save(journal.Settings, entries); err != nil {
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
		return t.keepingReserve(change.File, write)
	}
	return hugetlb.Fill(count(change.Value), write, func() (int64, error) {
		pages, err := t.read(change.File)
		return count(pages), err
	})
}

// keepingReserve puts vm.min_free_kbytes back after a write to a switch of THP. The kernel works that figure out anew
// at every such write, and so overrules the administrator's own.
func (t Tuner) keepingReserve(file string, write func() error) error {
	before, err := t.read(reserveFile)
	if err != nil || !strings.HasPrefix(file, thp.Dir) {
		return write()
	}
	if err := t.save(journal.Reserve, []journal.Change{{File: reserveFile, Before: before}}); err != nil {
		return err
	}
	writeErr := write()
	if _, err := t.Undo(journal.Reserve); err != nil {
		return err
	}
	return writeErr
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

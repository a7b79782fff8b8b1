// Package journal is the one record of what a run must put back: settings, moved pages and running processes.
//
// A change is written here before it is made, so that it can be undone even after kill -9. Each entry has a file of its
// own, so one that is damaged or cannot be undone blocks no other. Start at [Of].
package journal

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
)

// Journal is a folder of entries. Whoever changes it holds the host's lock.
type Journal struct {
	Dir string
	// Boot tells this boot from earlier ones, whose changes are gone.
	Boot string
}

// The folders. Root's does not outlast a reboot. An ordinary user's ignores TMPDIR, so that restore finds it from any shell.
const (
	rootsDir     = "/var/run/pagebench"
	usersDirStem = "/tmp/.pagebench-"
)

// Of returns the calling user's journal, or the one in stateDir if that is not empty.
func Of(stateDir string) Journal {
	boot, _ := os.ReadFile("/proc/sys/kernel/random/boot_id") // Without it, every boot looks the same.
	j := Journal{Dir: stateDir, Boot: strings.TrimSpace(string(boot))}
	switch {
	case stateDir != "":
	case os.Geteuid() == 0:
		j.Dir = runDir()
	default:
		j.Dir = usersDirStem + strconv.Itoa(os.Geteuid())
	}
	return j
}

// runDir prefers the newer name, since a container may not have the link from the older one.
func runDir() string {
	if _, err := os.Stat("/run"); err == nil {
		return strings.TrimPrefix(rootsDir, "/var")
	}
	return rootsDir
}

// OnHost lists the journals of root and of every user who has one.
func (j Journal) OnHost() []Journal {
	users, _ := filepath.Glob(usersDirStem + "[0-9]*") // The pattern is sound.
	var all []Journal
	for _, dir := range append(users, runDir()) {
		all = append(all, Journal{Dir: dir, Boot: j.Boot})
	}
	return all
}

// Path returns the file of an entry.
func (j Journal) Path(name Name) string { return filepath.Join(j.Dir, string(name)) }

// Names lists the entries.
func (j Journal) Names() (names []Name) {
	files, _ := os.ReadDir(j.Dir) // There may never have been one.
	for _, file := range files {
		if isEntryName(file.Name()) && file.Type().IsRegular() {
			names = append(names, Name(file.Name()))
		}
	}
	return names
}

// Has reports whether there is such an entry.
func (j Journal) Has(name Name) bool {
	_, err := os.Lstat(j.Path(name))
	return err == nil
}

// Owner returns the user who wrote an entry.
func (j Journal) Owner(name Name) (int, error) { return OwnerOf(j.Path(name)) }

// Load returns an empty entry if there is none, or if it is from an earlier boot.
func (j Journal) Load(name Name) (Entry, error) {
	var saved savedEntry
	content, err := readPlainFile(j.Path(name))
	if errors.Is(err, os.ErrNotExist) {
		return Entry{}, nil
	}
	if err == nil {
		err = json.Unmarshal(content, &saved)
	}
	if err != nil {
		return Entry{}, j.Damaged(name, err)
	}
	if saved.Boot != j.Boot {
		return Entry{}, nil
	}
	return saved.Entry, nil
}

// Damaged is the error for an entry that cannot be acted on.
func (j Journal) Damaged(name Name, cause error) error {
	return fmt.Errorf("cannot read the journal %s (%w); what it names may still be changed, so check that and then remove it",
		j.Path(name), cause)
}

type savedEntry struct {
	Boot string `json:"boot"`
	Entry
}

// Save replaces an entry in one step, and removes an empty one. It needs no fsync: a crash of the host undoes every change.
func (j Journal) Save(name Name, entry Entry) error {
	path := j.Path(name)
	draft := path + ".new"
	_ = os.Remove(draft) // Only a kill leaves one.
	if entry.isEmpty() {
		if !j.Has(name) {
			return nil
		}
		return os.Remove(path)
	}
	content, err := json.Marshal(savedEntry{Boot: j.Boot, Entry: entry})
	if err == nil {
		err = j.Prepare()
	}
	if err == nil {
		err = os.WriteFile(draft, content, 0o600) // A process's addresses are a secret of its own.
	}
	if err == nil {
		err = os.Rename(draft, path)
	}
	if err != nil {
		return fmt.Errorf("cannot write the journal: %w", err)
	}
	return nil
}

// Prepare makes the folder. It refuses one in /tmp that another user made first, who could then replace its files.
func (j Journal) Prepare() error {
	if os.Mkdir(j.Dir, 0o755) == nil {
		return os.Chmod(j.Dir, 0o755) // Whatever the umask, every user must be able to see that there are entries.
	}
	owner, err := OwnerOf(j.Dir)
	if err == nil && strings.HasPrefix(j.Dir, usersDirStem) && owner != os.Geteuid() {
		return fmt.Errorf("%s belongs to another user; set PAGEBENCH_STATE_DIR to a folder of your own", j.Dir)
	}
	return err
}
